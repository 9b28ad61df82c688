import { describe, expect, test } from "vitest";
import { DELETE, deleting, Q1, untilCard, waitingOn } from "../support/bot.ts";
import type { Fault } from "../support/slack/faults.ts";
import { createWorld, startWorld, until, type World } from "../support/world.ts";

const CONNECT = { channel: "C0CONNECT" };
/** In the task, the arguments, the preview and the answer. */
const CONTENT = /q1|sales/i;

/** From now on, gathers every version of every message that all in the channel can read, with its notification text. */
function watchChannel({ slack }: World, channel: string) {
  const seen: string[] = [];
  slack.watch((message) => {
    if (message.channel === channel && !message.visibleTo && message.user === slack.botUserId)
      seen.push(JSON.stringify([message.text, message.blocks], (key, value) => (key === "block_id" ? "" : value)));
  });
  // An id is random, and may spell anything.
  return () => seen.join("\n").replace(/(run|apr)_\w+/g, "");
}

const dmTo = ({ slack }: World, user: string, pattern: RegExp) =>
  until(() => slack.dms(user).find((dm) => pattern.test(slack.textOf(dm))), `a DM to ${user} like ${pattern}`);

describe("in a channel that is shared with another organisation", () => {
  test("a run says only how it stands, and its card, reminder and answer go by DM", async () => {
    const world = await startWorld({ policy: deleting("remind_after: 1s") });
    const seen = watchChannel(world, "C0CONNECT");
    const { runId } = await untilCard(world, DELETE, CONNECT);
    await until(() => seen().includes("A decision is needed"));
    expect(seen()).not.toMatch(CONTENT);
    await dmTo(world, "U0BEN", /Still waiting/);
    await world.slack.click({ user: "U0ANA", message: await dmTo(world, "U0ANA", /q1_sales/), button: "Approve" });
    const [answer] = await world.answer(runId);
    expect([answer?.channel, world.slack.textOf(answer)]).toEqual(["D0ASKER", expect.stringContaining(Q1)]);
    await until(() => /Done/.test(seen()) && /settled/.test(seen()));
    expect(seen()).not.toMatch(CONTENT);
  });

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
  test("gets nothing more from the moment of the invitation", async () => {
    const { world, slack, runId, asked, message } = await waitingOn({ tool: "delete_file", args: { path: Q1 } });
    await world.status(runId, /Waiting/);
    slack.channels.C0GENERAL.is_pending_ext_shared = true;
    const seen = watchChannel(world, "C0GENERAL");
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    expect((await world.answer(runId))[0]?.channel).toBe("D0ASKER");
    await world.card(asked, /settled/);
    expect(seen()).not.toMatch(CONTENT);
  });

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
    const members = [slack.botUserId, "U0ASKER", "U0ANA"];
    slack.channels.C0GROUP = { name: "mpdm-asker--ana-1", members, is_mpim: true, is_ext_shared };
    const seen = watchChannel(world, "C0GROUP");
    await slack.mention({ user: "U0ASKER", text: DELETE, channel: "C0GROUP" });
    await dmTo(world, "U0BEN", /q1_sales/);
    expect(seen().includes("Approve")).toBe(!is_ext_shared);
  });
});
