import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { startTimers } from "../../shared/operations/timers/timers.ts";
import { RECEIPT_STEP, runReceiptStep } from "../demo/receipt-step.ts";
import { type DemoContext, formatNarration, runDemoStep } from "../demo/run-step.ts";
import { DEMO_POLICY, DEMO_STEPS } from "../demo/steps.ts";
import { loadConfig } from "../settings/config.ts";
import { Terminal } from "../terminal/terminal.ts";
import { CleanupStack } from "../wiring/cleanup-stack.ts";
import { openCoreServices } from "../wiring/core-services.ts";
import { logAbovePrompt } from "../wiring/logging.ts";
import { createStopSignal } from "../wiring/signals.ts";

const NEXT_COMMANDS = [
  ["holdpoint start", "give tasks of your own, and review them in a browser"],
  ["holdpoint init", "set up Slack, a model and your own policy"],
];

/**
 * It takes no `CommandContext`, so no variable and no `.env` can connect it to the user's Redis, files, Slack or model.
 */
export async function demoCommand(): Promise<number> {
  const cleanup = new CleanupStack();
  const stop = createStopSignal();
  try {
    const folder = mkdtempSync(join(tmpdir(), "holdpoint-demo-"));
    cleanup.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
    const terminal = cleanup.add(new Terminal(process.stdin, process.stdout));
    const interactive = Boolean(process.stdin.isTTY && process.stdout.isTTY);
    if (interactive) terminal.listen();
    terminal.say(terminal.colors.bold("A tour of Holdpoint"));
    terminal.say(
      formatNarration({ terminal }, [
        "The queue, the agent, the tools and the signatures are the real ones. They work on sample data in a folder that is thrown away, with a keyword planner in place of a model.",
        interactive ? "You are the approver." : "Nobody is at a terminal, so the tour decides by itself.",
      ]),
    );

    writeFileSync(join(folder, "policy.yaml"), DEMO_POLICY);
    const config = loadConfig(
      { env: { HOLDPOINT_POLICY: "policy.yaml", LOG_LEVEL: "error" }, cwd: folder },
      { worker: true },
    );
    const core = await openCoreServices(config, { log: logAbovePrompt(terminal), memory: "own" }, cleanup);
    core.outbox.startSweeping();
    cleanup.add(await startTimers(core.store, core.patient, core.log));
    await (await import("../wiring/worker.ts")).openWorker(core, cleanup);
    await runTour({ core, terminal, folder, workspace: join(config.settings.dataDir, "workspace"), interactive, stop });
    return stop.aborted ? Number(stop.reason) : 0;
  } finally {
    await cleanup.close();
  }
}

async function runTour(tour: DemoContext): Promise<void> {
  const { terminal, interactive, stop } = tour;
  const { bold, dim } = terminal.colors;
  let number = 0;
  /** False if the person has left. */
  const beginStep = async ({ title, story }: { title: string; story: string }): Promise<boolean> => {
    if (interactive && !stop.aborted) {
      terminal.say();
      const line = await terminal.ask(dim("Enter goes on, q ends the tour: "), stop);
      if (line === undefined || /^q(uit)?$/i.test(line)) return false;
    }
    if (stop.aborted) return false;
    terminal.say(`\n${dim(`── ${++number} of ${DEMO_STEPS.length + 1} ──`)} ${bold(title)}`);
    terminal.say(formatNarration(tour, [story]));
    return true;
  };

  const approvals: string[] = [];
  for (const each of DEMO_STEPS) {
    if (!(await beginStep(each))) return;
    approvals.push(...(await runDemoStep(tour, each)));
  }
  if (!(await beginStep(RECEIPT_STEP))) return;
  await runReceiptStep(tour, approvals);
  terminal.say(`\n${bold("That was the tour.")} From here:`);
  terminal.show(drawColumns(NEXT_COMMANDS.map(([command = "", does = ""]) => [`  ${bold(command)}`, does])).join("\n"));
}
