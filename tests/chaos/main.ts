import { randomInt } from "node:crypto";
import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { Command, InvalidArgumentError, Option } from "commander";
import { ROOT } from "../support/cli.ts";
import { programs } from "../support/needs.ts";
import { runChaos } from "./chaos.ts";
import { FAULT_NAMES } from "./faults.ts";
import { checkGuard, GUARDS } from "./preload.mjs";
import { report } from "./report.ts";
import { launchOf } from "./service.ts";
import { startStage } from "./stage.ts";

const PROGRESS_EVERY_MS = 15_000;

function whole(text: string) {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Give a whole number from 1 up.");
  return Number(text);
}

function built(folder: string) {
  const checkout = resolve(process.env.INIT_CWD ?? ".", folder);
  if (existsSync(join(checkout, "package.json")) && existsSync(launchOf({ checkout }).main)) return checkout;
  throw new InvalidArgumentError('Give a checkout of Holdpoint in which "npm ci" and "npm run build" have run.');
}

const program = new Command("npm run chaos --")
  .description("Runs tasks through two bots and three workers while things break, and checks Holdpoint's promises.")
  .option("--runs <number>", "the least number of runs", whole, 1000)
  .option("--seed <number>", "decides the tasks, the votes and the order of faults (default: random)", whole)
  .option("--patience <seconds>", "the longest wait for a fault to strike or a run to end", whole, 120)
  .option("--checkout <folder>", "test another built checkout in place of this one", built)
  .option("--older <folder>", "a built checkout of an earlier release, for the fault older-release", built)
  .addOption(new Option("--faults <name...>", "deal only these").choices(FAULT_NAMES))
  .addOption(new Option("--without <guard>", "switch a guard off").choices([...Object.keys(GUARDS), "persistence"]))
  .parse();
const { runs, seed = randomInt(1, 1e6), patience, checkout = ROOT, older, without } = program.opts();
const faults = program.opts().faults ?? FAULT_NAMES.filter((name) => older || name !== "older-release");

if (!programs["redis-server"]) program.error("The harness needs redis-server on the PATH.");
if (faults.includes("older-release") && !older) program.error("The fault older-release needs --older <folder>.");
try {
  // Another checkout need only have the guard that is switched off.
  for (const name of Object.keys(GUARDS)) if (checkout === ROOT || name === without) checkGuard(checkout, name);
} catch (error) {
  program.error(error.message);
}

console.log(`Seed ${seed}, at least ${runs} runs${without ? `, without the guard "${without}"` : ""}.`);
const folder = mkdtempSync(join(tmpdir(), "holdpoint-chaos-"));
const stage = await startStage(folder, { checkout, older, without });
async function end(code: number) {
  await stage.close();
  if (code === 0) rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  else console.log(`The processes' logs, the tool's log and the audit trail are in ${folder}`);
  process.exit(code);
}
for (const signal of ["SIGINT", "SIGTERM"] as const) process.on(signal, () => end(128 + constants.signals[signal]));
process.on("uncaughtException", (error) => {
  console.error(error);
  void end(2);
});

const seconds = () => Math.round(performance.now() / 1000);
let shownAt = performance.now();
const options = { runs, seed, faults, patienceMs: patience * 1000 };
const outcome = await runChaos(stage, options, (given, struck) => {
  if (performance.now() - shownAt < PROGRESS_EVERY_MS) return;
  shownAt = performance.now();
  console.log(`${seconds()} s: ${given} runs, ${struck} faults`);
});
const { text, failures } = report(outcome, options);
console.log(
  `\n${text}\n\n${failures.length > 0 ? `FAILED in ${seconds()} s: ${failures.join("; ")}.` : `Passed in ${seconds()} s.`}`,
);
await end(failures.length > 0 ? 1 : 0);
