import { describe, expect, test } from "vitest";
import { DELETE, deleting, Q1, untilCard } from "../support/bot.ts";
import type { Fault } from "../support/slack/faults.ts";
import { createWorld, startWorld } from "../support/world.ts";
import { CONNECT, CONTENT, dmTo, watchChannel } from "./shared-channels.setup.ts";

describe("in a channel that is shared with another organisation", () => {
  test("a rule's channel gets no content either, though the task came from elsewhere", async () => {
    const world = await startWorld({ policy: deleting("channel: C0CONNECT") });
    const seen = watchChannel(world, "C0CONNECT");
    await untilCard(world);
    expect(seen()).toContain("A decision is needed");
    expect(seen()).not.toMatch(CONTENT);
    await Promise.all(["U0ANA", "U0BEN"].map((user) => dmTo(world, user, /q1_sales/)));
  });

  test("a question and a result for review go by DM", async () => {
    const world = await startWorld({ model: true, policy: "rules: [{ tool: read_file, review_result: true }]" });
    const { slack, model } = world;
    model.script(
      { calls: [{ tool: "ask_human", args: { question: "Which sales?", options: ["Q1", "Q2"] } }] },
      { calls: [{ tool: "read_file", args: { path: Q1 } }] },
    );
    const seen = watchChannel(world, "C0CONNECT");
    await slack.mention({ user: "U0ASKER", text: "show me a report", ...CONNECT });
    await slack.click({ user: "U0ASKER", message: await dmTo(world, "U0ASKER", /Which sales/), button: "Q1" });
    await dmTo(world, "U0ANA", /Review this result/);
    expect(seen()).not.toMatch(CONTENT);
  });

  test("the operator can allow it", async () => {
    const world = await startWorld({ env: { HOLDPOINT_ALLOW_SHARED_CHANNELS: "C0OTHER, C0CONNECT" } });
    const { message } = await untilCard(world, DELETE, CONNECT);
    expect([message.channel, world.slack.textOf(message)]).toEqual(["C0CONNECT", expect.stringContaining(Q1)]);
  });

  test("doctor says so of a channel that is named for cards", async () => {
    const world = await createWorld({ policy: deleting("channel: C0CONNECT") });
    expect((await world.cli(["doctor"])).stdout).toMatch(/ext-partner.*shared.*HOLDPOINT_ALLOW_SHARED_CHANNELS/s);
  });
});

describe("a channel that is shared while a card waits in it", () => {
  test("loses the card and the task at once if Slack announces it", async () => {
    const world = await startWorld();
    const { slack } = world;
    const { runId, asked } = await untilCard(world);
    await world.status(runId, /Waiting/);
    slack.channels.C0GENERAL.is_ext_shared = true;
    await slack.event({ type: "channel_shared", channel: "C0GENERAL", connected_team_id: "T0OTHER" });
    await Promise.all([
      world.card(asked, /A decision is needed/),
      dmTo(world, "U0ANA", /q1_sales/),
      dmTo(world, "U0ASKER", /q1 sales/),
    ]);
    expect(slack.messages({ channel: "C0GENERAL" }).map(slack.textOf).join()).not.toMatch(/sales/);
  });
});

describe("when Slack does not say whether a channel is shared", () => {
  test.each<[string, Fault]>([
    ["it keeps failing", { kind: "http" }],
    ["the app lacks the scope", { kind: "error", error: "missing_scope" }],
  ])("because %s, the content goes by DM", async (_, fault) => {
    const world = await startWorld();
    world.slack.fail("conversations.info", fault, { times: Infinity });
    const seen = watchChannel(world, "C0GENERAL");
    await untilCard(world);
    expect(seen()).not.toMatch(CONTENT);
    await dmTo(world, "U0ANA", /q1_sales/);
  });

  test("one failure does not cost an ordinary channel its card", async () => {
    const world = await startWorld();
    world.slack.fail("conversations.info", { kind: "http" });
    const { message } = await untilCard(world);
    expect([message.channel, world.slack.textOf(message)]).toEqual(["C0GENERAL", expect.stringContaining(Q1)]);
  });

  test.each([false, true])("a mention in a group DM tells it (shared: %s)", async (is_ext_shared) => {
    const world = await startWorld();
    const { slack } = world;
    slack.options.scopes = slack.options.scopes.filter((scope) => !scope.startsWith("mpim:"));
    const members = [slack.botUserId, "U0ASKER", "U0ANA"];
    slack.channels.C0GROUP = { name: "mpdm-asker--ana-1", members, is_mpim: true, is_ext_shared };
    const seen = watchChannel(world, "C0GROUP");
    await slack.mention({ user: "U0ASKER", text: DELETE, channel: "C0GROUP" });
    await dmTo(world, "U0BEN", /q1_sales/);
    expect(seen().includes("Approve")).toBe(!is_ext_shared);
  });
});
