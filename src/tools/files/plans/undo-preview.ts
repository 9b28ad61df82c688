import { formatCount, formatList } from "../../../shared/base/text/wording.ts";
import type { Preview, PreviewPart } from "../../../shared/rules/calls/preview.ts";
import { LIMITS } from "../../common/limits.ts";
import type { Step } from "../steps/step.ts";
import { decodeContent } from "../workspace/content.ts";
import { describeTree, type Entry } from "../workspace/entry.ts";
import { CONTENT_WITHHELD } from "../workspace/withheld-content.ts";
import { diffTexts } from "./diff.ts";

export interface Reversal {
  step: Step;
  /** What has changed at its path since the call that it reverses. */
  conflict: "content" | "mode" | undefined;
  /** The policy forbids showing what is there. */
  withheld?: boolean;
}

const VERBS = {
  present: { move: "moves", restore: "restores", delete: "deletes" },
  past: { move: "moved", restore: "restored", delete: "deleted" },
};
const MOST_NAMED = 3;
const MOST_WARNINGS = 20;

export function summariseReversals(reversals: Reversal[], tense: keyof typeof VERBS): string {
  const verbs = VERBS[tense];
  const clauses = reversals.map(({ step: { path, to, before, after } }) => {
    if (to !== undefined) return `${verbs.move} ${path} back to ${to}`;
    return after.length > 0
      ? `${verbs.restore} ${describeTree(path, after)}`
      : `${verbs.delete} ${describeTree(path, before)}`;
  });
  return `${formatList(clauses, MOST_NAMED).replace(/^./, (first) => first.toUpperCase())}.`;
}

export function warnOfConflicts(reversals: Reversal[]): string[] {
  const warnings = reversals.filter(({ conflict }) => conflict).map(describeConflict);
  const others = reversals.filter(({ conflict }) => conflict).slice(MOST_WARNINGS);
  if (others.length === 0) return warnings;
  return [...warnings.slice(0, MOST_WARNINGS), `The same holds for ${formatCount(others.length, "more path")}.`];
}

function describeConflict({ step: { path, to, before, after }, conflict }: Reversal): string {
  if (to !== undefined) return `${path} has changed since it was moved. It goes back with those changes.`;
  if (before.length === 0) return `${path} has been deleted or moved since. The undo brings it back.`;
  if (conflict === "mode") return `The permissions of ${path} have changed since. The undo discards that change.`;
  return `${path} has changed since. The undo ${after.length > 0 ? "overwrites" : "deletes"} those later changes.`;
}

/** A diff that does not fit is named and left out, since an undo cannot be made smaller. Conflicts come first. */
export function describeReversals(reversals: Reversal[]): Pick<Preview, "summary" | "facts" | "parts"> {
  const parts: PreviewPart[] = [];
  const unshown: string[] = [];
  let room: number = LIMITS.diffLength;
  const replacing = reversals.filter(
    ({ step: { to, before, after }, conflict }) =>
      to === undefined && before[0] && before[0].type !== "folder" && (conflict || after.length > 0),
  );
  for (const { step, conflict, withheld } of replacing.sort((a, b) => Number(!a.conflict) - Number(!b.conflict))) {
    if (withheld) continue;
    const [now, restored] = [readText(step.before[0]), readText(step.after[0])];
    const text = now === undefined || restored === undefined ? undefined : diffTexts(now, restored);
    if (text === undefined || text.length > room) unshown.push(step.path);
    else if (text) {
      room -= text.length;
      parts.push({ type: "diff", label: conflict ? `${step.path}, which has changed since` : step.path, text });
    }
  }
  const facts = replacing.some(({ withheld }) => withheld) ? [CONTENT_WITHHELD] : [];
  if (unshown.length > 0) facts.push({ label: "Binary or too long to compare", value: formatList(unshown) });
  return { summary: summariseReversals(reversals, "present"), facts, parts };
}

function readText(entry: Entry | undefined): string | undefined {
  if (entry?.type !== "file") return entry ? "(a link)\n" : "";
  const { whole, decoded } = decodeContent(entry);
  return whole ? decoded?.text : undefined;
}
