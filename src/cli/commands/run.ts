import { setTimeout as sleep } from "node:timers/promises";
import { printJson } from "../../shared/base/json.ts";
import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { loadTrace } from "../../shared/operations/runs/load-runs.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { startTimers } from "../../shared/operations/timers/timers.ts";
import { LOCAL_OWNER, localOwner } from "../../shared/rules/people/person.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { hasWorkers } from "../../shared/store/queue/worker-heartbeat.ts";
import { buildRunReport } from "../../shared/views/run-report.ts";
import { runUndoStatus } from "../../shared/views/undo-status.ts";
import { RunFollower } from "../prompt/run-follower.ts";
import { createLocalReviewClient } from "../review/local-client.ts";
import { describeWaiting, reviewApproval } from "../review/review-approval.ts";
import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { listUnusedFiles } from "../settings/unused-files.ts";
import { drawAnswer } from "../terminal/draw-answer.ts";
import { drawApproval } from "../terminal/draw-approval.ts";
import { drawUndoStatus } from "../terminal/draw-undo.ts";
import { detectColors, detectWidth, Terminal } from "../terminal/terminal.ts";
import { wrapProse } from "../terminal/wrap.ts";
import { CleanupStack } from "../wiring/cleanup-stack.ts";
import { type CoreServices, openCoreServices } from "../wiring/core-services.ts";
import { logAbovePrompt } from "../wiring/logging.ts";
import { createStopSignal } from "../wiring/signals.ts";

/** One task, from the queue to its end. Only the answer goes to standard output. Exits with 0 if the run completed. */
export function runCommand(context: CommandContext, task: string, options: { json?: boolean }): Promise<number> {
  const submission = { task, requester: localOwner, isMember: true, origin: { via: "terminal" } } as const;
  return followNewRun(context, (core) => submitTask(core.store, core.policy.current(), submission), options);
}

/** Follows the run that `start` makes to its end, with approvals at the terminal, and prints its answer. */
export async function followNewRun(
  context: CommandContext,
  start: (core: CoreServices) => Promise<Run>,
  { json = false },
): Promise<number> {
  const config = loadConfig(context, { worker: true });
  const cleanup = new CleanupStack();
  const stop = createStopSignal();
  try {
    const terminal = cleanup.add(new Terminal(process.stdin, process.stderr));
    if (!config.settings.script) terminal.listen();
    const log = process.stderr.isTTY ? logAbovePrompt(terminal) : { stream: process.stderr, quiet: true };
    const core = await openCoreServices(config, { log, memory: "own" }, cleanup);
    for (const warning of listUnusedFiles(config.settings, { worker: true })) core.log.warn(warning);
    const { id, planner } = await start(core);
    const offline = !planner && !config.settings.model && !(await hasWorkers(core.store.redis));
    if (offline) terminal.say(terminal.colors.dim("Offline keyword planner. Set OPENAI_API_KEY to use a model."));
    core.outbox.startSweeping();
    cleanup.add(await startTimers(core.store, core.patient, core.log));
    const finished = new AbortController();
    const working = startWorkerIfNoneRuns(core, id, cleanup, finished.signal);
    const ended = await Promise.race([
      followRunToEnd(core, id, terminal, stop),
      working.then(() => new Promise<never>(() => {})),
    ]);
    finished.abort();
    await working;

    const answer = hasEnded(ended.state) ? ended.state.answer : "";
    if (!json && process.stdout.isTTY) terminal.say();
    const text = json
      ? printJson(buildRunReport(ended, await loadTrace(core.store, ended)), 2)
      : wrapProse(drawAnswer(answer, detectColors(process.stdout)), detectWidth(process.stdout));
    process.stdout.write(`${text}\n`);
    const undo = runUndoStatus(ended, Date.now());
    if (undo) terminal.say(terminal.colors.dim(drawUndoStatus(undo, `holdpoint undo ${id}`)));
    if (ended.state.status === "completed") return 0;
    return stop.aborted ? Number(stop.reason) : 1;
  } finally {
    await cleanup.close();
  }
}

/** Leaves the run to the worker services if any use this Redis. Otherwise starts a worker for this run only. */
async function startWorkerIfNoneRuns(
  core: CoreServices,
  runId: string,
  cleanup: CleanupStack,
  finished: AbortSignal,
): Promise<void> {
  while (await hasWorkers(core.store.redis).catch(() => true)) {
    await sleep(500, undefined, { signal: finished }).catch(() => {});
    if (finished.aborted) return;
  }
  await (await import("../wiring/worker.ts")).openWorker(core, cleanup, { onlyRun: runId });
}

/** The run does not outlive the command: if it is interrupted, or nobody is left who could decide, it is cancelled. */
async function followRunToEnd(core: CoreServices, runId: string, terminal: Terminal, stop: AbortSignal): Promise<Run> {
  const follower = new RunFollower(core, terminal, runId);
  let cancelled = false;
  for (;;) {
    const run = await follower.next(cancelled ? undefined : stop);
    if (run && hasEnded(run.state)) return run;
    if (run && isPaused(run.state)) continue;
    const decide = core.settings.script ? decideByScript : decideAtTerminal;
    const goesOn =
      run?.state.status === "waiting" && !cancelled && (await decide(core, run.state.approvalId, terminal, stop));
    if (goesOn) continue;
    cancelled = true;
    await cancelRun(core.store, runId, localOwner, []);
  }
}

async function decideAtTerminal(
  core: CoreServices,
  approvalId: string,
  terminal: Terminal,
  stop: AbortSignal,
): Promise<boolean> {
  const view = await reviewApproval(createLocalReviewClient(core), approvalId, terminal, stop);
  if (view.settlement || stop.aborted) return true;
  const others = view.approvers.some((name) => name !== LOCAL_OWNER);
  terminal.say(
    others ? describeWaiting(view) : "No decision was given. In a script, set HITL_AUTO_APPROVE or HITL_AUTO_DENY.",
  );
  return others;
}

/**
 * Votes as the local owner, under the policy. A script may not answer a question, or repeat a call whose outcome is
 * unknown.
 */
async function decideByScript(core: CoreServices, approvalId: string, terminal: Terminal): Promise<boolean> {
  const type = core.settings.script ?? "deny";
  const name = `HITL_AUTO_${type.toUpperCase()}`;
  const client = createLocalReviewClient(core, "script");
  const view = await client.getView(approvalId);
  terminal.show(`\n${drawApproval(view, terminal)}`);
  if (view.settlement) return true;
  const needsPerson = type === "approve" && (view.kind === "question" || view.kind === "unknown_outcome");
  const [problem] = needsPerson ? [{ message: "This takes a person." }] : await client.submit(view, { type });
  terminal.say(
    problem
      ? `${name} does not count here. ${problem.message}`
      : `${type === "approve" ? "Approved" : "Denied"} by ${name}.`,
  );
  const after = await client.getView(approvalId);
  if (!problem && !after.settlement) terminal.say(describeWaiting(after));
  return !problem;
}
