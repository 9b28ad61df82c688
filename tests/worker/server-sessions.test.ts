import { expect, test } from "vitest";
import { createAgent, DONE, openQueue, transfer, turn } from "../support/agent.ts";
import { previewOf, purge, select, show, startCrm } from "./server-sessions.setup.ts";

test("when the process dies, no call that was planned before is sent, and the next card warns", async () => {
  const crm = await startCrm("stdio");
  const { runId, approval } = await crm.waiting(turn(select("alpha"), purge, show, purge), turn(purge));
  process.kill(crm.events("select")[0].pid, "SIGKILL");
  await expect.poll(crm.processes).toEqual([]);
  await crm.approve(approval);

  const second = await crm.approval(runId, approval);
  expect(await crm.outcomes(runId)).toEqual(["ok", "tool_error", "skipped", "skipped"]);
  expect([crm.events("purge"), crm.events("show")]).toEqual([[], []]);
  expect(previewOf(second)).toEqual([
    'Lost with an earlier session of crm, so nothing that they selected applies: tool: "select", arguments: {"project":"alpha"}',
  ]);
});

test("a replay is audited, and does not repeat a call that the policy has come to deny", async () => {
  const crm = await startCrm("stdio", { replay: ["select"] });
  const first = await crm.pause("alpha");
  await crm.approve(first.approval);
  await crm.ended(first.runId);
  expect((await crm.audit()).filter(({ event }) => event === "call.replayed")).toMatchObject([
    { runId: first.runId, detail: { tool: "crm__select" } },
  ]);

  const second = await crm.pause("beta");
  crm.setPolicy("rules: [{ tool: crm__select, deny: true }]");
  await crm.approve(second.approval);
  await crm.ended(second.runId);
  expect(crm.projects("select")).toEqual(["alpha", "alpha", "beta"]);
  expect(crm.projects("purge")).toEqual(["alpha"]);
});

test("several jobs for one run do not take its session from one another", async () => {
  const agent = await createAgent({ bank: true });
  const first = await agent.start("worker");
  const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
  await first.stop();
  await agent.approve(approval);
  const resume = { name: "resume", data: { subject: runId }, opts: { removeOnComplete: true } };
  await openQueue(agent.store.redis, "resumes").addBulk(Array(5).fill(resume));
  await agent.start("worker");

  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok"]);
  expect(agent.transfers()).toHaveLength(1);
});
