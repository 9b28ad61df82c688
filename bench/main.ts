import { cpus, totalmem } from "node:os";
import { Argument, Command } from "commander";
import { backup } from "./measures/backup.ts";
import { clicks } from "./measures/clicks.ts";
import { growth } from "./measures/growth.ts";
import { hook } from "./measures/hook.ts";
import { input } from "./measures/input.ts";
import { memory } from "./measures/memory.ts";
import { paused } from "./measures/paused.ts";
import { race } from "./measures/race.ts";
import { rehearsal } from "./measures/rehearsal.ts";
import { scaling } from "./measures/scaling.ts";
import { slack } from "./measures/slack.ts";
import { startup } from "./measures/startup.ts";
import type { Size } from "./rig.ts";

const MEASURES = { race, growth, paused, memory, input, rehearsal, slack, clicks, scaling, startup, hook, backup };

const program = new Command("npm run bench --")
  .description("Measures Holdpoint beside its peers, and prints Markdown. It needs redis-server and Postgres.")
  .addArgument(new Argument("[measures...]").choices(Object.keys(MEASURES)).default(Object.keys(MEASURES), "all"))
  .option("--quick", "a hundredth of the work, to see that it runs; the figures mean nothing")
  .parse();

const size: Size = program.opts().quick ? (count) => Math.ceil(count / 100) : (count) => count;
console.log(
  `${cpus().length} × ${cpus()[0]?.model}, ${(totalmem() / 2 ** 30).toFixed(0)} GiB, Node ${process.version}`,
);
for (const name of program.processedArgs[0] as (keyof typeof MEASURES)[]) {
  const [head = [], ...rows] = await MEASURES[name](size);
  console.log(`\n${[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")}`);
}
