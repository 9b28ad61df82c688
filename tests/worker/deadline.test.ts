import { afterEach, expect, test, vi } from "vitest";
import { RunRecorder } from "../../src/worker/recorder/recorder.ts";
import { call, createAgent, DONE, Q1, startAgent, transfer, turn } from "../support/agent.ts";

const policy = "rules: [{ tool: [bank__transfer, read_file], require_approval: true, timeout: 1h }]";

afterEach(() => void vi.restoreAllMocks());

/** Moves the clock on by an hour, from where it runs on. */
function passTheDeadline() {
  const now = Date.now;
  vi.spyOn(Date, "now").mockImplementation(() => now() + 3_600_000);
}

async function expectNotRun(agent, { runId, approval }) {
  expect(await agent.ended(runId)).toMatchObject({
    status: "expired",
    answer: expect.stringMatching(/approved, but.*deadline.*This was not run/),
  });
  expect(agent.transfers()).toEqual([]);
  const { aftermath, execution } = await agent.latest(approval);
  expect([aftermath.type, JSON.parse(execution.payload).outcome]).toEqual(["not_run", "not_run"]);
}

test.each([transfer(), call("read_file", { path: Q1 })])(
  "an approved $tool does not start after its approval's deadline",
  async (planned) => {
    const agent = await createAgent({ bank: true, policy });
    const first = await agent.start();
    const paused = await agent.waiting(turn(planned, transfer({ amount: 6 })), DONE);
    await first.stop();
    await agent.approve(paused.approval);
    passTheDeadline();
    await agent.start();

    await expectNotRun(agent, paused);
    expect(await agent.outcomes(paused.runId)).toEqual(["expired", "skipped"]);
    expect(await agent.steps(paused.runId, "claim")).toEqual([]);
  },
);

test("a call is not sent if the deadline passes while it is being claimed", async () => {
  const agent = await startAgent({ bank: true, policy });
  const paused = await agent.waiting(turn(transfer()), DONE);
  const { claim } = RunRecorder.prototype;
  vi.spyOn(RunRecorder.prototype, "claim").mockImplementationOnce(function (...args) {
    return claim.apply(this, args).finally(passTheDeadline);
  });
  await agent.approve(paused.approval);
  await expectNotRun(agent, paused);
  expect(await agent.steps(paused.runId, "release")).toHaveLength(1);
});
