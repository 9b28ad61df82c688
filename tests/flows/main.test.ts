import { describe, expect, test } from "vitest";
import { createWorld } from "../support/world.ts";

const Q1 = "reports/q1_sales.csv";

describe.each(["socket", "http"] as const)("over %s, with every process killed while the card waits", (transport) => {
  async function waitingAfterRestart() {
    const world = await createWorld({ slack: transport });
    const first = await Promise.all([world.spawn("bot"), world.spawn("worker")]);
    const runId = await world.task("delete the q1 sales file");
    const approval = await world.approval(runId);
    const card = await world.card(approval);
    expect(world.slack.textOf(card)).toContain(`Delete the file ${Q1}`);
    expect(world.file(Q1)).toContain("January");

    await Promise.all(first.map((service) => service.kill()));
    await Promise.all([world.spawn("bot"), world.spawn("worker")]);
    return { world, runId, approval, card };
  }

  test("Approve deletes the file once, settles the card, and answers in the thread", async () => {
    const { world, runId, approval, card } = await waitingAfterRestart();
    await world.slack.click({ user: "U0ANA", message: card, button: "Approve" });

    const [answer] = await world.answer(runId);
    expect(world.slack.textOf(answer)).toContain(`Deleted ${Q1}`);
    expect(answer.thread_ts).toBe((await world.status(runId, /Done/)).ts);
    expect(card.thread_ts).toBe(answer.thread_ts);
    expect(world.file(Q1)).toBeUndefined();
    expect((await world.trace(runId)).filter(({ type }) => type === "claim")).toHaveLength(1);

    const settled = await world.card(approval, /Done\./);
    expect(world.slack.textOf(settled)).toMatch(/Approved\*? by @Ana · .* at \d+:\d\d/);
    expect(world.slack.buttonsOf(settled)).toEqual([]);
    expect(world.cards(approval)).toHaveLength(1);
  });

  test("Deny keeps the file, and ends the run with that answer", async () => {
    const { world, runId, approval, card } = await waitingAfterRestart();
    await world.slack.click({ user: "U0BEN", message: card, button: "Deny" });

    const [answer] = await world.answer(runId);
    expect(world.slack.textOf(answer)).toBe(`Ben denied it. This was not run: Delete the file ${Q1}.`);
    expect((await world.ended(runId)).status).toBe("denied");
    expect(world.file(Q1)).toContain("January");
    expect(world.slack.buttonsOf(await world.card(approval, /Denied\*? by @Ben/))).toEqual([]);
  });
});
