import { expect, test } from "vitest";
import { TooManyRuns } from "../../src/shared/rules/runs/task.ts";
import { BEN, call, createAgent, DONE, Q1, startAgent, turn } from "../support/agent.ts";
import { taskOf } from "../support/openai-stand-in.ts";
import { until } from "../support/world.ts";

const deletion = turn(call("delete_file", { path: Q1 }));

test("racing tasks cannot pass a person's limit, which holds nobody else back and counts no waiting run", async () => {
  const agent = await createAgent({ env: { HOLDPOINT_MAX_RUNS_PER_PERSON: "3" } });
  const tries = await Promise.allSettled(Array.from({ length: 20 }, () => agent.give()));
  const taken = tries.flatMap((each) => (each.status === "fulfilled" ? each.value : []));
  expect(taken).toHaveLength(3);
  for (const { reason } of tries.filter((each) => each.status === "rejected")) {
    expect(reason).toBeInstanceOf(TooManyRuns);
    expect(reason.message).toMatch(/You have 3 runs queued or running.*HOLDPOINT_MAX_RUNS_PER_PERSON/);
  }
  taken.push(await agent.give("Mine.", BEN));

  agent.model.respondWith(() => deletion);
  await agent.start();
  for (const runId of taken) await agent.approval(runId);
  await agent.approval(await agent.give());
});

test("a resume does not wait while slow starts fill every slot", async () => {
  const agent = await startAgent({ env: { HOLDPOINT_CONCURRENCY: "2" } });
  const { runId, approval } = await agent.waiting(deletion);
  agent.model.respondWith((request) => (taskOf(request) === "Slow." ? { hang: true } : DONE));
  const flood = await Promise.all([1, 2, 3, 4].map(() => agent.give("Slow.", BEN)));
  await until(() => agent.model.requests.length === 3);

  await agent.approve(approval);
  expect((await agent.ended(runId)).status).toBe("completed");
  const states = await Promise.all(flood.map(async (id) => (await agent.run(id)).state.status));
  expect(states.sort()).toEqual(["queued", "queued", "running", "running"]);
  for (const id of flood) await agent.cancel(id, BEN);
});

test("someone's first task starts before the backlog of another", async () => {
  const agent = await createAgent({ env: { HOLDPOINT_CONCURRENCY: "1" } });
  agent.model.respondWith(() => DONE);
  for (const task of ["Flood 1", "Flood 2", "Flood 3"]) await agent.give(task, BEN);
  await agent.give("Mine");
  await agent.start();
  await agent.idle();
  expect(agent.model.requests.map(taskOf)).toEqual(["Flood 1", "Mine", "Flood 2", "Flood 3"]);
});

test("a call with 900,000 values is refused before anyone is asked, and the model can go on", async () => {
  const agent = await startAgent({ bank: true });
  const account = Array.from({ length: 900_000 }, (_, at) => at);
  const runId = await agent.plan(turn(call("bank__balance", { account })), DONE);
  expect((await agent.ended(runId)).status).toBe("completed");
  expect(agent.told()).toMatchObject([{ outcome: "invalid_arguments", content: expect.stringMatching(/250,000/) }]);
});
