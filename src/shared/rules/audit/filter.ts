import type { AuditLine } from "./entry.ts";

/** An entry must fit every part that is set. */
export interface AuditFilter {
  since?: number;
  until?: number;
  /** Whole names, or their part before the dot. */
  events?: string[];
  run?: string;
  approval?: string;
  /** A Slack id or an email. */
  person?: string;
  tool?: string;
  /** Words that must all be somewhere in it. */
  text?: string;
}

export function matchesAuditFilter(
  line: AuditLine,
  { since, until, events, run, approval, person, tool, text }: AuditFilter,
): boolean {
  const at = Date.parse(line.at);
  const same = (wanted: string | undefined, ...values: unknown[]): boolean =>
    !wanted || values.some((value) => typeof value === "string" && value.toLowerCase() === wanted.toLowerCase());
  const mentions = (words: string): boolean => {
    const all = JSON.stringify({ ...line, detail: { ...line.detail, receipt: undefined } }).toLowerCase();
    return words
      .toLowerCase()
      .split(/\s+/)
      .every((word) => all.includes(word));
  };
  return (
    at >= (since ?? -Infinity) &&
    at < (until ?? Infinity) &&
    (!events || events.some((name) => same(name, line.event, line.event.split(".")[0]))) &&
    same(run, line.run_id) &&
    same(approval, line.approval_id) &&
    same(person, line.by?.id, line.by?.email) &&
    same(tool, line.detail?.tool) &&
    (!text || mentions(text))
  );
}
