import { formatTime } from "../base/text/time.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import type { Pause, PauseReport, ResumeResult } from "../rules/runs/pause.ts";

const MAX_LISTED_CALLS = 10;

export const PAUSE_EFFECT = "No call that changes something starts until an admin resumes. Reads and votes go on.";

/** For whoever waits for a call that is ready to start. */
export const CALL_WAITS = "Holdpoint is paused, so the call has not started. It goes on when an admin resumes.";

export const ONLY_ADMINS_PAUSE = "Only admins can pause and resume Holdpoint. The policy's admins says who they are.";

export function describePause({ by, at }: Pause): string {
  return `${escapeInvisible(by.name)} paused Holdpoint at ${formatTime(at)}. ${PAUSE_EFFECT}`;
}

/** The answer to whoever pauses, a line at a time. */
export function describePauseReport(report: PauseReport): string[] {
  const first = report.isNew ? `Holdpoint is paused. ${PAUSE_EFFECT}` : describePause(report.pause);
  return [first, ...describeWhatMayStillChange(report)];
}

export function describeWhatMayStillChange({
  underWay,
  olderProcesses,
}: Pick<PauseReport, "underWay" | "olderProcesses">): string[] {
  const { length } = underWay;
  const calls = [
    length === 0
      ? "No worker has a call under way."
      : `${countCalls(length)} began before the pause, and may still take effect:`,
    ...underWay.slice(0, MAX_LISTED_CALLS).map(({ runId, title }) => `• ${escapeInvisible(title)} (${runId})`),
    ...(length > MAX_LISTED_CALLS ? [`• and ${length - MAX_LISTED_CALLS} more`] : []),
  ];
  const warning = describeOlderProcesses(olderProcesses);
  if (!warning) return calls;
  // Only this version's workers say what they have under way.
  return length === 0 ? [warning] : [...calls, warning];
}

export function describeOlderProcesses(hosts: string[] | undefined): string | undefined {
  if (!hosts)
    return "Redis does not list its clients, so check for yourself that no bot or worker has an older version, which would ignore a pause.";
  if (hosts.length === 0) return undefined;
  const [who, them] =
    hosts.length === 1 ? ["1 bot or worker has", "it"] : [`${hosts.length} bots or workers have`, "them"];
  return `${who} an older version, which ignores a pause and still lets calls start. Stop or upgrade ${them} (connected from ${[...new Set(hosts)].join(", ")}).`;
}

export function describeResume(result: ResumeResult): string {
  if (result.status !== "resumed")
    return result.status === "not_paused"
      ? "Holdpoint is not paused."
      : "Holdpoint was paused after you asked to resume, so it stays paused.";
  const { waiting } = result;
  if (waiting === 0) return "Holdpoint has resumed. No call was waiting.";
  return `Holdpoint has resumed. ${countCalls(waiting)} waited, and will go on after the usual checks.`;
}

export function countCalls(count: number): string {
  return `${count.toLocaleString("en")} ${count === 1 ? "call" : "calls"}`;
}
