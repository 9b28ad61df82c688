import { HoldpointError } from "../../shared/base/errors.ts";
import { oneLine } from "../../shared/base/text/clip.ts";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { loadPause } from "../../shared/operations/pause/load-pause.ts";
import { pauseCalls } from "../../shared/operations/pause/pause.ts";
import { resumeCalls } from "../../shared/operations/pause/resume.ts";
import { cancelRun } from "../../shared/operations/runs/cancel-run.ts";
import { listRecentRuns } from "../../shared/operations/runs/load-runs.ts";
import { submitTask } from "../../shared/operations/runs/submit-task.ts";
import { listStanding, OPERATOR, revokeStanding } from "../../shared/operations/standing/manage-standing.ts";
import { RUNS } from "../../shared/operations/tables.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { type Command, parseCommand } from "../../shared/rules/runs/command.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { describePauseReport, describeResume } from "../../shared/views/pause.ts";
import { CANCEL_MESSAGES, runStatusLabel } from "../../shared/views/run-status.ts";
import { buildStandingView, REVOKE_MESSAGES } from "../../shared/views/standing.ts";
import { runUndoStatus } from "../../shared/views/undo-status.ts";
import { createLocalReviewClient } from "../review/local-client.ts";
import { describeWaiting, reviewApproval } from "../review/review-approval.ts";
import { drawAnswer } from "../terminal/draw-answer.ts";
import { drawStandingList } from "../terminal/draw-standing.ts";
import { drawUndoStatus } from "../terminal/draw-undo.ts";
import type { Terminal } from "../terminal/terminal.ts";
import type { CoreServices } from "../wiring/core-services.ts";
import { RunFollower } from "./run-follower.ts";
import { showSignInLink } from "./sign-in-link.ts";
import { startLocalUndo } from "./start-undo.ts";
import { suggestTask } from "./suggest-task.ts";

interface PromptContext {
  core: CoreServices;
  terminal: Terminal;
  stop: AbortSignal;
}

const COMMANDS = [
  ["pending", "goes through what waits for your decision"],
  ["status [run]", "lists your latest runs, or shows one"],
  ["cancel <run>", "stops a run"],
  ["pause", "stops every call that changes something"],
  ["resume", "lets them go on"],
  ["undo <run>", "asks to reverse what a run changed"],
  ["standing [revoke <id>]", "lists the standing approvals, or ends one"],
  ["login", "prints a link that signs you in to the pages"],
  ["exit", "stops Holdpoint, as Ctrl-C does"],
];

/** Takes tasks and decisions from the local owner, until they leave or `stop` fires. */
export async function runTaskPrompt(session: PromptContext): Promise<void> {
  const { core, terminal, stop } = session;
  const { bold, dim, red, yellow } = terminal.colors;
  const waiting = (await createLocalReviewClient(core).listInbox()).length;
  if (waiting > 0)
    terminal.say(`${waiting === 1 ? "An approval waits" : "Approvals wait"} for you. Type ${bold("pending")}.`);
  const { task, aboutSamples } = suggestTask(core.settings);
  if (aboutSamples) terminal.say(dim(aboutSamples));
  terminal.say(dim(`Type a task, such as “${task}”, or help.`));
  for (;;) {
    terminal.say();
    const pause = await loadPause(core.store).catch(() => undefined);
    if (pause) terminal.say(yellow(`Holdpoint is paused. Type ${bold("resume")} to let calls go on.`));
    const line = await terminal.ask(bold("task> "), stop);
    if (line === undefined || /^(exit|quit)$/i.test(line)) return;
    try {
      if (line) await handlePromptCommand(parseCommand(line.replace(/^\/agent\b\s*/, "")), session);
    } catch (err) {
      if (err instanceof HoldpointError) terminal.say(red(escapeInvisible(err.message)));
      else core.log.error({ err }, "That did not work.");
    }
  }
}

async function handlePromptCommand(command: Command, session: PromptContext): Promise<void> {
  const { core, terminal } = session;
  const { store, policy } = core;
  switch (command.type) {
    case "task": {
      const submission = {
        task: command.task,
        requester: localOwner,
        isMember: true,
        origin: { via: "terminal" },
      } as const;
      return followRun(
        new RunFollower(core, terminal, (await submitTask(store, policy.current(), submission)).id),
        session,
      );
    }
    case "pending":
      return reviewInbox(session);
    case "status":
      return showStatus(command.runId, session);
    case "cancel":
      if (!command.runId) return terminal.say("Say which run to cancel. status lists yours.");
      return terminal.say(CANCEL_MESSAGES[await cancelRun(store, command.runId, localOwner, policy.current().admins)]);
    case "pause":
      return terminal.say(describePauseReport(await pauseCalls(store, localOwner)).join("\n"));
    case "resume":
      return terminal.say(describeResume(await resumeCalls(store, localOwner)));
    case "undo":
      if (!command.subject) return terminal.say("Say which run to undo. status lists yours.");
      return followRun(new RunFollower(core, terminal, (await startLocalUndo(core, command.subject)).id), session);
    case "standing":
      if (command.revoke)
        return terminal.say(REVOKE_MESSAGES[await revokeStanding(store, policy.current(), command.revoke, OPERATOR)]);
      return terminal.say(
        drawStandingList((await listStanding(store, policy.current(), OPERATOR)).map(buildStandingView)),
      );
    case "login":
      return showSignInLink(core, terminal);
    case "help":
      return showHelp(session);
  }
}

function showHelp({ core, terminal }: PromptContext): void {
  const { bold, dim } = terminal.colors;
  const { task, aboutSamples } = suggestTask(core.settings);
  const rows = [["<task>", `starts a run, such as: ${task}`], ...COMMANDS];
  terminal.say(drawColumns(rows.map(([name = "", does = ""]) => [bold(name), does])).join("\n"));
  if (aboutSamples) terminal.say(`\n${dim(aboutSamples)}`);
}

/** Follows a run until it ends, or waits for somebody else. */
async function followRun(follower: RunFollower, { core, terminal, stop }: PromptContext): Promise<void> {
  for (let run = await follower.next(stop); run; run = await follower.next(stop)) {
    if (hasEnded(run.state)) return showAnswer(run, terminal);
    if (isPaused(run.state))
      return terminal.say(`Type ${terminal.colors.bold(`status ${run.id}`)} to see how it goes.`);
    if (run.state.status !== "waiting") continue;
    const view = await reviewApproval(createLocalReviewClient(core), run.state.approvalId, terminal, stop);
    if (view.settlement) continue;
    if (stop.aborted || terminal.hasEnded) return;
    const { bold } = terminal.colors;
    return terminal.say(
      view.offers.length > 0
        ? `Left for later. Type ${bold("pending")} to come back to it.`
        : `${describeWaiting(view)} Type ${bold(`status ${run.id}`)} to see how it goes.`,
    );
  }
}

async function reviewInbox(session: PromptContext): Promise<void> {
  const { core, terminal, stop } = session;
  const client = createLocalReviewClient(core);
  const waiting = await client.listInbox();
  if (waiting.length === 0) terminal.say("Nothing is waiting for you.");
  for (const { id, runId } of waiting.toReversed()) {
    const follower = runId ? await new RunFollower(core, terminal, runId).skipAhead() : undefined;
    const { settlement } = await reviewApproval(client, id, terminal, stop);
    if (settlement && follower) await followRun(follower, session);
    if (stop.aborted || terminal.hasEnded) return;
  }
}

async function showStatus(runId: string | undefined, { core: { store }, terminal }: PromptContext): Promise<void> {
  const runs = runId ? [(await store.get(RUNS, runId)) ?? []].flat() : await listRecentRuns(store, localOwner, 10);
  const rows = runs.map((run) => [
    terminal.colors.dim(run.id),
    runStatusLabel(run),
    oneLine(escapeInvisible(run.task), 60),
  ]);
  terminal.show(drawColumns(rows).join("\n") || (runId ? CANCEL_MESSAGES.unknown_run : "You have no runs yet."));
  if (runId && runs[0]) showAnswer(runs[0], terminal);
}

function showAnswer(run: Run, terminal: Terminal): void {
  if (hasEnded(run.state)) terminal.say(`\n${drawAnswer(run.state.answer, terminal.colors)}`);
  const undo = runUndoStatus(run, Date.now());
  if (undo) terminal.say(terminal.colors.dim(drawUndoStatus(undo, `undo ${run.id}`)));
}
