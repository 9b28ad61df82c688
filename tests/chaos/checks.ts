import type { AuditLine } from "../../src/shared/rules/audit/entry.ts";
import type { Evidence } from "./evidence.ts";
import { APPROVERS, callIn, callsOf, OVERSIZED, QUORUM, taskIn } from "./plan.ts";
import type { Lapse } from "./stage.ts";

/** The harness learns of a kill a moment after it. */
const NOTICED_WITHIN_MS = 2000;

/** Each check lists what it finds wrong. */
const CHECKS = {
  "unapproved executions": unapproved,
  "denials that lost": lostDenials,
  "double executions": doubled,
  "acknowledged tasks lost": lostTasks,
  "acknowledged votes lost": lostVotes,
  "runs stuck": stuck,
  "runs that failed": failedRuns,
  "needless unknown outcomes": needlessUnknowns,
  "needless second approvals": (evidence: Evidence) =>
    eventsOf(evidence, "call.stale").map(({ run_id, detail }) => `${run_id}: ${detail?.why}`),
  "decided cards with live buttons": liveButtons,
  "faults in the audit trail": auditFaults,
  "refused tasks that ran": refusedButRun,
  "messages posted twice": ({ messages }: Evidence) => repeats(messages.map(({ marker }) => marker)),
  "crashes and malformed requests": ({ mishaps }: Evidence) => mishaps,
  "changes not made once, or not undone": lapsesOf("changes not made once, or not undone"),
  "outcomes not looked up": notLookedUp,
  "oversized calls not refused": lapsesOf("oversized calls not refused"),
  "processes blocked": ({ blocks }: Evidence) => blocks,
  "unclear replies from a full Redis": lapsesOf("unclear replies from a full Redis"),
  "calls not sent to a slow server": lapsesOf("calls not sent to a slow server"),
  "processes that ignored SIGTERM": lapsesOf("processes that ignored SIGTERM"),
};

type Findings = Record<keyof typeof CHECKS, string[]>;

export function check(evidence: Evidence) {
  return Object.fromEntries(Object.entries(CHECKS).map(([name, find]) => [name, find(evidence)])) as Findings;
}

export const eventsOf = ({ audit }: Evidence, ...events: string[]) =>
  audit.filter((line) => events.includes(line.event));
const changeOf = (line: AuditLine) => (line.detail?.args as { change?: string } | undefined)?.change;
const endedTasks = (evidence: Evidence) =>
  eventsOf(evidence, "run.ended")
    .map((end) => taskIn(`${end.detail?.task}`))
    .filter(Number.isInteger);

function repeats(names: string[]) {
  const seen = new Set<string>();
  return names.filter((name) => seen.has(name) || !seen.add(name));
}

/** Enough approvers must really have clicked on one card before the call ran, and no denial may have won on it. */
function unapproved(evidence: Evidence) {
  const denials = eventsOf(evidence, "approval.decided").filter(({ detail }) => detail?.verdict === "denied");
  const denied = new Set(denials.map((line) => line.approval_id));
  return evidence.executions.flatMap(({ tool, change, at }) => {
    if (change === OVERSIZED) return [];
    const planned = callIn(evidence.seed, change);
    if (planned?.tool !== tool) return `${change} ran through ${tool}, which nobody proposed`;
    const ayes = evidence.clicks.filter(
      (click) =>
        click.change === change &&
        click.at <= at &&
        ["Approve", "Run again"].includes(click.button) &&
        APPROVERS.includes(click.user) &&
        !denied.has(click.approvalId),
    );
    const votersOn = (id: string) => new Set(ayes.filter((aye) => aye.approvalId === id).map(({ user }) => user)).size;
    const most = Math.max(0, ...ayes.map(({ approvalId }) => votersOn(approvalId)));
    return most >= QUORUM[planned.tool] ? [] : `${change} ran with ${most} of ${QUORUM[planned.tool]} approvals`;
  });
}

/** Once a Deny is acknowledged, only the votes that were already on their way can still approve. */
function lostDenials(evidence: Evidence) {
  const approvals = eventsOf(evidence, "approval.decided").filter(({ detail }) => detail?.verdict === "approved");
  const approved = new Set(approvals.map((line) => line.approval_id));
  return evidence.clicks.flatMap(({ button, approvalId, user, change, acknowledgedAt }) => {
    if (button !== "Deny" || acknowledgedAt === undefined || !approved.has(approvalId)) return [];
    const earlier = evidence.clicks.filter(
      (aye) => aye.approvalId === approvalId && aye.button === "Approve" && aye.at < acknowledgedAt,
    );
    const voters = APPROVERS.filter((approver) => earlier.some((aye) => aye.user === approver));
    const quorum = QUORUM[callIn(evidence.seed, change)?.tool ?? "gated"];
    return voters.length >= quorum ? [] : `${change} was approved after ${user}'s Deny was acknowledged`;
  });
}

/** People say "Run again" only when the tool's log lacks the call, so no second line is ever excused. */
function doubled({ executions }: Evidence) {
  return repeats(executions.map(({ change }) => change));
}

function lostTasks(evidence: Evidence) {
  const ended = new Set(endedTasks(evidence));
  return [...evidence.tasks].flatMap(([task, answer]) =>
    answer === "acknowledged" && !ended.has(task) ? `ticket ${task} has no run that ended` : [],
  );
}

/** A vote is either counted, or refused on the record, as when another came first. */
function lostVotes(evidence: Evidence) {
  // A vote that waited behind a Deny has had its answer once that Deny has won.
  const denials = eventsOf(evidence, "approval.decided").filter(({ detail }) => detail?.verdict === "denied");
  const denied = new Set(denials.map((line) => line.approval_id));
  const overruled = eventsOf(evidence, "approval.deferred").filter((line) => denied.has(line.approval_id));
  const votes = [...eventsOf(evidence, "approval.voted", "approval.refused"), ...overruled];
  const heard = new Set(votes.map((line) => `${line.approval_id} ${line.by?.id}`));
  return evidence.clicks
    .filter(({ answer, approvalId, user }) => answer === "acknowledged" && !heard.has(`${approvalId} ${user}`))
    .map(({ approvalId, user, button }) => `${user}'s "${button}" on ${approvalId}`);
}

function stuck(evidence: Evidence) {
  const ended = new Set(eventsOf(evidence, "run.ended").map((line) => line.run_id));
  const markers = new Set(evidence.messages.map(({ marker }) => marker));
  return eventsOf(evidence, "task.submitted").flatMap(({ run_id }) => {
    if (!ended.has(run_id)) return `${run_id} has not ended, after ${describeProgress(evidence, run_id)}`;
    return markers.has(`${run_id}/answer/0`) ? [] : `${run_id} has no answer in Slack`;
  });
}

/** The logs of a test's run are removed with its folder, so the finding itself must say where the run stands. */
function describeProgress(evidence: Evidence, runId: string) {
  const lines = evidence.audit.filter(({ run_id }) => run_id === runId);
  const approvalId = lines.findLast(({ approval_id }) => approval_id)?.approval_id;
  const cards = evidence.messages.filter(({ marker }) => marker.startsWith(`${approvalId}/card`));
  const clicks = evidence.clicks.filter((click) => click.approvalId === approvalId);
  return `${lines.map(({ event }) => event).join(", ")} (cards: ${cards.length}, clicks: ${clicks.length})`;
}

/** No fault that the harness deals is a reason to give a run up. */
function failedRuns(evidence: Evidence) {
  return eventsOf(evidence, "run.ended")
    .filter(({ detail }) => detail?.status !== "completed" && detail?.status !== "denied")
    .map(({ run_id, detail }) => `${run_id} ${detail?.status}`);
}

/** An outcome is rightly unknown only if something was killed or frozen between the claim and the question. */
function needlessUnknowns(evidence: Evidence) {
  return eventsOf(evidence, "approval.opened")
    .filter(({ detail }) => detail?.kind === "unknown_outcome")
    .filter((opened) => {
      const askedAt = Date.parse(opened.at);
      const claims = evidence.claims.filter(({ runId, at }) => runId === opened.run_id && at <= askedAt);
      return !claims.some(({ at, outages }) =>
        outages.some(({ from, to }) => to >= at - NOTICED_WITHIN_MS && from <= askedAt + NOTICED_WITHIN_MS),
      );
    })
    .map(({ run_id }) => `${run_id}`);
}

/** Redis is never restored here, and nobody else touches what the bundled tools change. */
function notLookedUp(evidence: Evidence) {
  return eventsOf(evidence, "approval.opened")
    .filter(({ detail }) => detail?.kind === "unknown_outcome" && /^[a-z]+(_[a-z]+)?$/.test(`${detail.tool ?? ""}`))
    .map(({ run_id, detail }) => `${run_id}: ${detail?.tool}`);
}

function lapsesOf(name: Lapse["check"]) {
  return ({ lapses }: Evidence) => lapses.filter(({ check }) => check === name).map(({ text }) => text);
}

function liveButtons(evidence: Evidence) {
  const decided = new Set(eventsOf(evidence, "approval.decided").map((line) => line.approval_id));
  return evidence.messages
    .filter(({ marker, buttons }) => buttons.some((label) => label !== "Undo") && decided.has(marker.split("/")[0]))
    .map(({ marker }) => marker);
}

/** It must verify, and also be true: each execution was claimed, and a completed run made all of its calls. */
function auditFaults(evidence: Evidence) {
  if (evidence.auditFault) return [evidence.auditFault];
  const callOf = (line: AuditLine) => `${line.run_id} ${line.detail?.call_id}`;
  const changes = new Map(eventsOf(evidence, "call.judged").map((line) => [callOf(line), changeOf(line)]));
  const claimed = new Set(eventsOf(evidence, "call.claimed").map((line) => changes.get(callOf(line))));
  const executed = new Set(evidence.executions.map(({ change }) => change));
  const due = eventsOf(evidence, "run.ended")
    .filter(({ detail }) => detail?.status === "completed" && Number.isInteger(taskIn(`${detail.task}`)))
    .flatMap(({ detail }) => callsOf(evidence.seed, taskIn(`${detail?.task}`)));
  return [
    ...[...executed].filter((change) => !claimed.has(change)).map((change) => `${change} ran, and has no claim`),
    ...due.filter(({ change }) => !executed.has(change)).map(({ change }) => `${change} never ran in a completed run`),
    ...repeats(endedTasks(evidence).map(String)).map((task) => `ticket ${task} ended twice`),
  ];
}

function refusedButRun(evidence: Evidence) {
  return endedTasks(evidence)
    .filter((task) => evidence.tasks.get(task) === "refused")
    .map((task) => `ticket ${task}`);
}
