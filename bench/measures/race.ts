import { apart } from "../apart.ts";
import { latencies, percentile, rate, runOne } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { STACKS, type StackName } from "../stacks/index.ts";
import { AT_ONCE, type Stores } from "../stacks/stack.ts";
import { Bank } from "../work.ts";

interface Turn {
  /** When each run ended, but for those that warmed the process up. */
  ends: number[];
  /** From decision to tool, in those runs, and in others that were made one at a time. */
  busy: number[];
  idle: number[];
}

/** Approved runs a second, in one process and in two, and the time from a stored decision to the tool's start. */
export async function race(size: Size): Promise<Rows> {
  const results = (Object.keys(STACKS) as StackName[]).map((name) => ({
    name,
    one: [] as number[],
    two: [] as number[],
    busy: [] as number[],
    idle: [] as number[],
  }));
  for (let round = 0; round < size(3); round++) {
    for (const { name, one, two, busy, idle } of results) {
      const take = (processes: number, timedRuns: number): Promise<Turn[]> =>
        Rig.with(async (rig) => {
          const work = { runs: 10 + size(990), atOnce: AT_ONCE / processes, timedRuns };
          return Promise.all(
            (await rig.stores(processes)).map((stores) => apart(import.meta.url, turn, name, stores, work)),
          );
        });
      const alone = await take(1, size(400));
      one.push(perSecond(alone));
      busy.push(...alone.flatMap((each) => each.busy));
      idle.push(...alone.flatMap((each) => each.idle));
      two.push(perSecond(await take(2, 0)));
    }
  }
  const spread = (rates: number[]): string => {
    const [least, median, most] = [1, 50, 100].map((percent) => percentile(rates, percent).toFixed(0));
    return `${median} (${least}–${most})`;
  };
  return [
    [
      "Stack",
      "Runs a second, one process",
      "Two processes",
      `Decision to tool, ${AT_ONCE} at once: p50, p99`,
      "One at a time",
    ],
    ...results.map(({ name, one, two, busy, idle }) => [
      ...[STACKS[name].title, spread(one), spread(two)],
      ...[busy, idle].map(
        (times) => `${[50, 99].map((percent) => percentile(times, percent).toFixed(1)).join(", ")} ms`,
      ),
    ]),
  ];
}

/** Counted while all of the processes were at work. */
function perSecond(turns: Turn[]): number {
  const from = Math.max(...turns.map(({ ends }) => Math.min(...ends)));
  const to = Math.min(...turns.map(({ ends }) => Math.max(...ends)));
  return turns.flatMap(({ ends }) => ends.filter((at) => at > from && at <= to)).length / ((to - from) / 1000);
}

export async function turn(
  name: StackName,
  stores: Stores,
  work: { runs: number; atOnce: number; timedRuns: number },
): Promise<Turn> {
  const bank = new Bank();
  const { submit, close } = await (await STACKS[name].load()).open(bank, stores);
  const [ends, busy] = [[] as number[], [] as number[]];
  const run = (): Promise<unknown> =>
    runOne(submit, bank, { timed: (ms) => busy.push(ms) }).then(() => ends.push(Date.now()));
  await rate(2 * work.runs + work.atOnce, run, work.atOnce);
  const counted = (all: number[]): number[] => all.slice(work.runs, 2 * work.runs);
  const result = { ends: counted(ends), busy: counted(busy), idle: await latencies(submit, bank, work.timedRuns) };
  await close();
  return result;
}
