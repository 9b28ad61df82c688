import { setTimeout as sleep } from "node:timers/promises";
import { check } from "./checks.ts";
import { gather } from "./evidence.ts";
import { LANES, LAST_FAULTS } from "./faults.ts";
import { playModel } from "./model.ts";
import { People } from "./people.ts";
import { type Random, seeded } from "./random.ts";
import type { Fault } from "./scene.ts";
import type { Stage } from "./stage.ts";
import { after, waitFor } from "./wait.ts";

/** Five processes that start at once on a busy machine can take longer than anything that they then do. */
const START_MS = 120_000;

export interface Options {
  runs: number;
  seed: number;
  /** The names of the faults to deal. */
  faults: string[];
  /** The longest wait for a fault's chance to strike, a run's answer, the calm at the end. */
  patienceMs: number;
}

export type Outcome = Awaited<ReturnType<typeof runChaos>>;

/** Gives tasks and deals faults until there have been enough runs and every fault has had its turn, and then checks. */
export async function runChaos(stage: Stage, options: Options, progress: (runs: number, faults: number) => void) {
  const { runs, seed, patienceMs } = options;
  const [dealt, enough, over] = [new AbortController(), new AbortController(), new AbortController()];
  const people = new People(stage, seed, over.signal);
  const model = playModel(stage.model, seed);
  const allReady = () =>
    waitFor(() => stage.services.every(({ ready }) => ready), after(Math.max(patienceMs, START_MS), over.signal));
  if (!(await allReady())) throw new Error("The bots and workers did not start. Their logs say how far they came.");

  const struck = new Map(options.faults.map((name) => [name, 0]));
  const untried = new Set(options.faults.filter((name) => !(name in LAST_FAULTS)));
  async function attempt(name: string, strike: Fault, random: Random, giveUp: AbortSignal) {
    if (await strike({ stage, people, model, random, giveUp })) struck.set(name, (struck.get(name) ?? 0) + 1);
    untried.delete(name);
  }

  async function deal({ runsApart, faults }: (typeof LANES)[number], lane: number) {
    const deck = Object.entries(faults).filter(([name]) => struck.has(name));
    for (let round = 0; deck.length > 0; round++) {
      for (const [name, strike] of seeded(seed, `lane ${lane} ${round}`).shuffled(deck)) {
        const random = seeded(seed, `${name} ${round}`);
        // The first round has no gaps, so that a short run soon has every kind.
        const due = people.acknowledged + (round === 0 ? 0 : random.between(1, 2 * runsApart));
        await waitFor(() => people.acknowledged >= due, dealt.signal);
        await sleep(random.between(0, 500));
        if (dealt.signal.aborted || (round > 0 && people.acknowledged >= runs)) return;
        await attempt(name, strike, random, after(patienceMs, dealt.signal));
      }
    }
  }

  async function callTime() {
    for (let seen = -1, movedAt = 0; people.acknowledged < runs || untried.size > 0; await sleep(100)) {
      if (people.acknowledged > seen) [seen, movedAt] = [people.acknowledged, performance.now()];
      if (performance.now() - movedAt > 2 * patienceMs) break;
      progress(
        people.acknowledged,
        [...struck.values()].reduce((sum, count) => sum + count, 0),
      );
    }
    dealt.abort();
  }

  async function dealAll() {
    await Promise.all([...LANES.map(deal), callTime()]);
    for (const [name, strike] of Object.entries(LAST_FAULTS))
      if (struck.has(name)) await attempt(name, strike, seeded(seed, name), after(START_MS + patienceMs));
    enough.abort();
  }

  // Slack takes about one post a second in a channel, so it takes many channels to keep the workers busy.
  const requesters = Array.from({ length: Math.min(Math.max(runs / 2, 8), 48) }, (_, number) => number);
  await Promise.all([...requesters.map((number) => people.request(number, enough.signal, patienceMs)), dealAll()]);

  const calm = after(patienceMs, over.signal);
  await allReady();
  for (;;) {
    // An export while calls are still being made would not match the tool's log.
    const executions = stage.executions().length;
    await sleep(2000);
    const evidence = await gather(stage, people, seed);
    const findings = check(evidence);
    const mendable = [
      "runs stuck",
      "acknowledged tasks lost",
      "acknowledged votes lost",
      "decided cards with live buttons",
    ] as const;
    const settled = evidence.executions.length === executions && mendable.every((name) => findings[name].length === 0);
    if (!settled && !calm.aborted) continue;
    over.abort();
    return { evidence, findings, struck };
  }
}
