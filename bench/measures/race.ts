import { apart } from "../apart.ts";
import { latencies, percentile, rate, runOne } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { STACKS, type StackName } from "../stacks/index.ts";
import type { Stores } from "../stacks/stack.ts";
import { Bank } from "../work.ts";

interface Turn {
  perSecond: number;
  latencies: number[];
}

/** Approved runs a second, and the time from a stored decision to the tool's start. */
export async function race(size: Size): Promise<Rows> {
  const turns = new Map(Object.keys(STACKS).map((name) => [name as StackName, [] as Turn[]]));
  for (let round = 0; round < size(3); round++) {
    for (const [name, own] of turns) {
      own.push(
        await Rig.with(async (rig) => apart(import.meta.url, turn, name, await rig.stores(), size(1000), size(300))),
      );
    }
  }
  const rows = [...turns].map(([name, own]) => {
    const [rates, all] = [own.map(({ perSecond }) => perSecond), own.flatMap(({ latencies }) => latencies)];
    const [least, median, most] = [1, 50, 100].map((percent) => percentile(rates, percent).toFixed(0));
    return [
      STACKS[name].title,
      `${median} (${least}–${most})`,
      ...[50, 99].map((percent) => `${percentile(all, percent).toFixed(1)} ms`),
    ];
  });
  return [["Stack", "Approved runs a second", "Decision to tool, p50", "p99"], ...rows];
}

export async function turn(name: StackName, stores: Stores, runs: number, timedRuns: number): Promise<Turn> {
  const bank = new Bank();
  const { submit, close } = await (await STACKS[name].load()).open(bank, stores);
  const warmUpOrMeasure = (): Promise<number> => rate(runs, () => runOne(submit, bank));
  await warmUpOrMeasure();
  const result = { perSecond: await warmUpOrMeasure(), latencies: await latencies(submit, bank, timedRuns) };
  await close();
  return result;
}
