import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startTimers } from "../../shared/operations/approvals/timers.ts";
import { PROOF, showProof } from "../demo/receipt-step.ts";
import { guide, type Tour, visit } from "../demo/run-step.ts";
import { POLICY, STOPS } from "../demo/steps.ts";
import { loadConfig } from "../settings/config.ts";
import { drawColumns } from "../terminal/draw-columns.ts";
import { Terminal } from "../terminal/terminal.ts";
import { Closers } from "../wiring/cleanup-stack.ts";
import { openCore } from "../wiring/core-services.ts";
import { logAbove } from "../wiring/logging.ts";
import { stopRequested } from "../wiring/signals.ts";

const NEXT = [
  ["holdpoint start", "give tasks of your own, and review them in a browser"],
  ["holdpoint init", "set up Slack, a model and your own policy"],
];

/** It is given no surroundings, so no variable and no `.env` can lead it to the user's Redis, files, Slack or model. */
export async function demo(): Promise<number> {
  const closers = new Closers();
  const stop = stopRequested();
  try {
    const folder = mkdtempSync(join(tmpdir(), "holdpoint-demo-"));
    closers.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    const terminal = closers.add(new Terminal(process.stdin, process.stdout));
    const attended = Boolean(process.stdin.isTTY && process.stdout.isTTY);
    if (attended) terminal.listen();
    terminal.say(terminal.colors.bold("A tour of Holdpoint"));
    terminal.say(
      guide({ terminal }, [
        "The queue, the agent, the tools and the signatures are the real ones. They work on sample data in a folder that is thrown away, with a keyword planner in place of a model.",
        attended ? "You are the approver." : "Nobody is at a terminal, so the tour decides by itself.",
      ]),
    );

    writeFileSync(join(folder, "policy.yaml"), POLICY);
    const config = loadConfig(
      { env: { HOLDPOINT_POLICY: "policy.yaml", LOG_LEVEL: "error" }, cwd: folder },
      { worker: true },
    );
    const core = await openCore(config, { log: logAbove(terminal), memory: "own" }, closers);
    core.outbox.startSweeping();
    closers.add(await startTimers(core.store, core.patient, core.log));
    await (await import("../wiring/worker.ts")).openWorker(core, closers);
    await lead({ core, terminal, folder, workspace: join(config.settings.dataDir, "workspace"), attended, stop });
    return stop.aborted ? Number(stop.reason) : 0;
  } finally {
    await closers.close();
  }
}

async function lead(tour: Tour): Promise<void> {
  const { terminal, attended, stop } = tour;
  const { bold, dim } = terminal.colors;
  let number = 0;
  /** False if the person has left. */
  const arrive = async ({ title, story }: { title: string; story: string }): Promise<boolean> => {
    if (attended && !stop.aborted) {
      terminal.say();
      const line = await terminal.ask(dim("Enter goes on, q ends the tour: "), stop);
      if (line === undefined || /^q(uit)?$/i.test(line)) return false;
    }
    if (stop.aborted) return false;
    terminal.say(`\n${dim(`── ${++number} of ${STOPS.length + 1} ──`)} ${bold(title)}`);
    terminal.say(guide(tour, [story]));
    return true;
  };

  const approvals: string[] = [];
  for (const each of STOPS) {
    if (!(await arrive(each))) return;
    approvals.push(...(await visit(tour, each)));
  }
  if (!(await arrive(PROOF))) return;
  await showProof(tour, approvals);
  terminal.say(`\n${bold("That was the tour.")} From here:`);
  terminal.show(drawColumns(NEXT.map(([command = "", does = ""]) => [`  ${bold(command)}`, does])).join("\n"));
}
