import { describe, expect, test } from "vitest";
import { Q1, waitingAfterRestart } from "./main.setup.ts";

describe.each(["socket", "http"] as const)("over %s, with every process killed while the card waits", (transport) => {
  test("Deny keeps the file, and ends the run with that answer", async () => {
    const { world, runId, approval, card } = await waitingAfterRestart(transport);
    await world.slack.click({ user: "U0BEN", message: card, button: "Deny" });

    const [answer] = await world.answer(runId);
    expect(world.slack.textOf(answer)).toBe(`Ben denied it. This was not run: Delete the file ${Q1}.`);
    expect((await world.ended(runId)).status).toBe("denied");
    expect(world.file(Q1)).toContain("January");
    expect(world.slack.buttonsOf(await world.card(approval, /Denied\*? by @Ben/))).toEqual([]);
  });
});
