import { expect, test } from "vitest";
import { parseCommand } from "../../../src/shared/rules/runs/command.ts";
import { Q1 } from "../../support/agent.ts";
import { startWorld } from "../../support/world.ts";

test.each(["pause the newsletter", "resume the import", "pause run_123", "paused"])("“%s” is a task", (task) => {
  expect(parseCommand(task)).toEqual({ type: "task", task });
});

test("an admin pauses in Slack: reads and votes go on, and the approved call runs after resume", async () => {
  const world = await startWorld();
  const type = async (user, text) => (await world.slack.command({ user, channel: "C0GENERAL", text })).body.text;
  const metrics = async () => (await fetch(`${world.url}/metrics`)).text();
  expect(await type("U0ASKER", "pause")).toMatch(/^Only admins/);
  expect(await type("U0ANA", "Pause.")).toMatch(/^Holdpoint is paused/);

  const runId = await world.task("delete the q1 sales file");
  const approval = await world.approval(runId);
  await world.slack.click({ user: "U0BEN", message: await world.card(approval), button: "Approve" });
  await world.card(approval, /Approved.*Holdpoint is paused, so the call has not started/s);
  await world.status(runId, /Paused.*when an admin resumes/s);
  expect(await world.ended(await world.task(`read ${Q1}`))).toMatchObject({ answer: expect.stringMatching(/January/) });
  expect(await metrics()).toMatch(/^holdpoint_paused 1$.*^holdpoint_paused_calls 1$/ms);
  expect(await type("U0ASKER", "resume")).toMatch(/^Only admins/);
  expect(world.file(Q1)).toBeDefined();

  expect(await type("U0BEN", "resume")).toMatch(/resumed\. 1 call waited/);
  expect((await world.ended(runId)).status).toBe("completed");
  expect(world.file(Q1)).toBeUndefined();
  await world.card(approval, /Done\./);
  expect(await metrics()).toMatch(/^holdpoint_paused 0$.*^holdpoint_paused_calls 0$/ms);
  const entries = (await world.audit()).filter(({ event }) => /pause|claimed/.test(event));
  expect(entries.map(({ event, by }) => [event, by?.id])).toEqual([
    ["pause.started", "U0ANA"],
    ["call.paused", undefined],
    ["pause.ended", "U0BEN"],
    ["call.claimed", undefined],
  ]);
});
