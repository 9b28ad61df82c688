import { describe, expect, test } from "vitest";
import { DELETE, deleting, Q1, untilCard, waitingOn } from "../support/bot.ts";
import { startWorld, until } from "../support/world.ts";
import { CONNECT, CONTENT, dmTo, watchChannel } from "./shared-channels.setup.ts";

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
});
