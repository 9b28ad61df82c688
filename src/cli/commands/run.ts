import { setTimeout as sleep } from "node:timers/promises";
import { printJson } from "../../shared/base/json.ts";
import { startTimers } from "../../shared/operations/approvals/timers.ts";
import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { loadTrace } from "../../shared/operations/runs/load-runs.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { LOCAL_OWNER, localOwner } from "../../shared/rules/people/person.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { hasWorkers } from "../../shared/store/queue/worker-heartbeat.ts";
import { buildRunReport } from "../../shared/views/run-report.ts";
import { Follower } from "../prompt/run-follower.ts";
import { localDesk } from "../review/local-client.ts";
import { review, waitingLine } from "../review/review-approval.ts";
import { loadConfig } from "../settings/config.ts";
import type { Surroundings } from "../settings/settings.ts";
import { drawAnswer } from "../terminal/draw-answer.ts";
import { drawApproval } from "../terminal/draw-approval.ts";
import { colorsFor, Terminal, widthOf } from "../terminal/terminal.ts";
import { wrapProse } from "../terminal/wrap.ts";
import { Closers } from "../wiring/cleanup-stack.ts";
import { type Core, openCore } from "../wiring/core-services.ts";
import { logAbove } from "../wiring/logging.ts";
import { stopRequested } from "../wiring/signals.ts";

/** One task, from the queue to its end. Only the answer goes to standard output. Exits with 0 if the run completed. */
export async function run(surroundings: Surroundings, task: string, { json = false }): Promise<number> {
  const config = loadConfig(surroundings, { worker: true });
  const closers = new Closers();
  const stop = stopRequested();
  try {
    const terminal = closers.add(new Terminal(process.stdin, process.stderr));
    if (!config.settings.script) terminal.listen();
    const log = process.stderr.isTTY ? logAbove(terminal) : { stream: process.stderr, quiet: true };
    const core = await openCore(config, { log, memory: "own" }, closers);
    const submission = { task, requester: localOwner, isMember: true, origin: { via: "terminal" } } as const;
    const { id } = await submitTask(core.store, core.policy.current(), submission);
    const offline = !config.settings.model && !(await hasWorkers(core.store.redis));
    if (offline) terminal.say(terminal.colors.dim("Offline keyword planner. Set OPENAI_API_KEY to use a model."));
    core.outbox.startSweeping();
    closers.add(await startTimers(core.store, core.patient, core.log));
    const finished = new AbortController();
    const working = workUnlessOthersDo(core, id, closers, finished.signal);
    const ended = await Promise.race([
      seeThrough(core, id, terminal, stop),
      working.then(() => new Promise<never>(() => {})),
    ]);
    finished.abort();
    await working;

    const answer = hasEnded(ended.state) ? ended.state.answer : "";
    if (!json && process.stdout.isTTY) terminal.say();
    const text = json
      ? printJson(buildRunReport(ended, await loadTrace(core.store, ended)), 2)
      : wrapProse(drawAnswer(answer, colorsFor(process.stdout)), widthOf(process.stdout));
    process.stdout.write(`${text}\n`);
    if (ended.state.status === "completed") return 0;
    return stop.aborted ? Number(stop.reason) : 1;
  } finally {
    await closers.close();
  }
}

/** Where worker services use this Redis, the run is theirs. Otherwise this process works on it, and on no other. */
async function workUnlessOthersDo(core: Core, runId: string, closers: Closers, finished: AbortSignal): Promise<void> {
  while (await hasWorkers(core.store.redis).catch(() => true)) {
    await sleep(500, undefined, { signal: finished }).catch(() => {});
    if (finished.aborted) return;
  }
  await (await import("../wiring/worker.ts")).openWorker(core, closers, runId);
}

/** The run does not outlive the command: if it is interrupted, or nobody is left who could decide, it is cancelled. */
async function seeThrough(core: Core, runId: string, terminal: Terminal, stop: AbortSignal): Promise<Run> {
  const follower = new Follower(core, terminal, runId);
  let cancelled = false;
  for (;;) {
    const run = await follower.next(cancelled ? undefined : stop);
    if (run && hasEnded(run.state)) return run;
    const decide = core.settings.script ? byScript : byPerson;
    const goesOn =
      run?.state.status === "waiting" && !cancelled && (await decide(core, run.state.approvalId, terminal, stop));
    if (goesOn) continue;
    cancelled = true;
    await cancelRun(core.store, runId, localOwner, []);
  }
}

async function byPerson(core: Core, approvalId: string, terminal: Terminal, stop: AbortSignal): Promise<boolean> {
  const view = await review(localDesk(core), approvalId, terminal, stop);
  if (view.settlement || stop.aborted) return true;
  const others = view.approvers.some((name) => name !== LOCAL_OWNER);
  terminal.say(
    others ? waitingLine(view) : "No decision was given. In a script, set HITL_AUTO_APPROVE or HITL_AUTO_DENY.",
  );
  return others;
}

/** A script votes as the local owner, under the policy. It is no judge of a question, or of what may already have run. */
async function byScript(core: Core, approvalId: string, terminal: Terminal): Promise<boolean> {
  const type = core.settings.script ?? "deny";
  const name = `HITL_AUTO_${type.toUpperCase()}`;
  const desk = localDesk(core, "script");
  const view = await desk.view(approvalId);
  terminal.show(`\n${drawApproval(view, terminal)}`);
  if (view.settlement) return true;
  const beyondIt = type === "approve" && (view.kind === "question" || view.kind === "unknown_outcome");
  const [problem] = beyondIt ? [{ message: "This takes a person." }] : await desk.act(view, { type });
  terminal.say(
    problem
      ? `${name} does not count here. ${problem.message}`
      : `${type === "approve" ? "Approved" : "Denied"} by ${name}.`,
  );
  const after = await desk.view(approvalId);
  if (!problem && !after.settlement) terminal.say(waitingLine(after));
  return !problem;
}
