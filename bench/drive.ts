import { randomUUID } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { AT_ONCE, type Submit } from "./stacks/stack.ts";
import { ANSWER, type Bank } from "./work.ts";

/** Long enough for every stack to have finished with the pause. */
const THINKING_MS = 20;

interface Watching {
  calls?: number;
  /** Awaited before each decision. */
  paused?(call: number): Promise<unknown>;
  /** Gets the milliseconds from each stored decision to the tool's start. */
  timed?(ms: number): void;
}

/** Approves a task to its end. Throws unless each call ran once, after its approval, and the answer is right. */
export async function runOne(submit: Submit, bank: Bank, { calls = 1, paused, timed }: Watching = {}): Promise<void> {
  const id = randomUUID();
  const starts: number[] = [];
  bank.on(id, (at) => starts.push(at));
  const nextRest = await submit({ id, calls });
  let rest = await nextRest();
  for (let call = 0; "approve" in rest; call++) {
    await paused?.(call);
    if (starts.length !== call) throw new Error(`${id} ran ${starts.length} calls on ${call} approvals.`);
    const started = timed && new Promise<number>((resolve) => bank.once(id, resolve));
    await rest.approve();
    const storedAt = performance.now();
    // The approver does not look at the run meanwhile, since it shares the worker's thread.
    if (started) timed((await started) - storedAt);
    rest = await nextRest();
  }
  bank.removeAllListeners(id);
  if (rest.answer !== ANSWER || starts.length !== calls)
    throw new Error(`${id} ran ${starts.length} calls, and ended: ${rest.answer}`);
}

/** Does `job` that many times, `atOnce` at a time. Gives how many it did in a second. */
export async function rate(times: number, job: () => Promise<unknown>, atOnce = AT_ONCE): Promise<number> {
  const began = performance.now();
  let left = times;
  const lane = async (): Promise<void> => {
    while (left-- > 0) await job();
  };
  await Promise.all(Array.from({ length: atOnce }, lane));
  return times / ((performance.now() - began) / 1000);
}

/** From a stored decision to the tool's start, one run at a time. */
export async function latencies(submit: Submit, bank: Bank, runs: number): Promise<number[]> {
  const samples: number[] = [];
  await rate(
    runs,
    () => runOne(submit, bank, { paused: () => sleep(THINKING_MS), timed: (ms) => samples.push(ms) }),
    1,
  );
  return samples;
}

export function percentile(samples: number[], percent: number): number {
  return samples.toSorted((a, b) => a - b)[Math.ceil((samples.length * percent) / 100) - 1] ?? Number.NaN;
}
