import { describe, expect, test } from "vitest";
import { Q1, waitingAfterRestart } from "./main.setup.ts";

describe.each(["socket", "http"] as const)("over %s, with every process killed while the card waits", (transport) => {
  test("Approve deletes the file once, settles the card, and answers in the thread", async () => {
    const { world, runId, approval, card } = await waitingAfterRestart(transport);
    await world.slack.click({ user: "U0ANA", message: card, button: "Approve" });

    const [answer] = await world.answer(runId);
    expect(world.slack.textOf(answer)).toContain(`Deleted ${Q1}`);
    expect(answer.thread_ts).toBe((await world.status(runId, /Done/)).ts);
    expect(card.thread_ts).toBe(answer.thread_ts);
    expect(world.file(Q1)).toBeUndefined();
    expect((await world.trace(runId)).filter(({ type }) => type === "claim")).toHaveLength(1);

    const settled = await world.card(approval, /Done\./);
    expect(world.slack.textOf(settled)).toMatch(/Approved\*? by @Ana · .* at \d+:\d\d/);
    expect(world.slack.buttonsOf(settled)).toEqual(["Undo"]);
    expect(world.cards(approval)).toHaveLength(1);
  });
});
