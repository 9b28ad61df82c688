import { execFileSync } from "node:child_process";
import { MAIN, ROOT } from "../../tests/support/cli.ts";
import { percentile } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";

const IMPORT = 'const began = performance.now(); await import("holdpoint/sdk"); console.log(performance.now() - began)';

/** Each in a new process. `start` has nothing configured, and so starts a Redis of its own. */
export async function startup(size: Size): Promise<Rows> {
  const node = (...args: string[]): string => execFileSync(process.execPath, args, { cwd: ROOT, encoding: "utf8" });
  const timers: Record<string, () => Promise<number>> = {
    "`holdpoint --help`": () => took(async () => node(MAIN, "--help")),
    "Importing `holdpoint/sdk`": async () => Number(node("--input-type=module", "--eval", IMPORT)),
    "`holdpoint start` until ready": () => Rig.with((rig) => took(() => rig.service("start", {}))),
  };
  const rows = [["Start-up", "Median", "Slowest"]];
  for (const [what, timer] of Object.entries(timers)) {
    const samples: number[] = [];
    while (samples.length < size(11)) samples.push(await timer());
    rows.push([what, ...[50, 100].map((percent) => `${percentile(samples, percent).toFixed(0)} ms`)]);
  }
  return rows;
}

async function took(job: () => Promise<unknown>): Promise<number> {
  const began = performance.now();
  await job();
  return performance.now() - began;
}
