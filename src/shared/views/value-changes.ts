import type { Json } from "../base/json.ts";
import { clip } from "../base/text/clip.ts";
import {
  findJsonDifferences,
  type JsonDifference,
  type JsonSource,
  readJsonSource,
} from "../base/text/json-differences.ts";
import { findTextDifferences, type Range } from "../base/text/text-differences.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import { MARK_PATTERN } from "../rules/redaction/scan/marks.ts";

/** A value, or the part of one that changes, as it is shown. A side that is not known is undefined. */
export interface ValueChange {
  /** Where it is inside a JSON value, such as `.items[2].price`. */
  path?: string;
  before?: string;
  after?: string;
}

/** Values up to this length are shown whole. */
const SHORT = 80;
/** The characters shown on each side of a change in a longer text. */
const CONTEXT = 24;
const MAX_EXCERPT = 2000;
const ABSENT = "⟨absent⟩";
const SPACE_SIGNS: Record<string, string> = { " ": "␣", "\t": "⇥", "\n": "↵", "\r": "␍" };

/** Text that could be taken for another value, for the end of one, or for our own words. */
const AMBIGUOUS = /^$|^(?:null|true|false)$|^["\s⟨]|\s$|[\n\r\t→·]/i;

/** Text stands bare unless it would then be misread, so NULL, "NULL" and "" all differ. */
export function formatCell(cell: Json): string {
  if (cell === null) return "NULL";
  return escapeInvisible(typeof cell === "string" && !AMBIGUOUS.test(cell) ? cell : JSON.stringify(cell));
}

/** What differs between two values that are masked already. Of long ones, only the parts that differ are shown. */
export function describeValueChanges(before: Json, after: Json): ValueChange[] {
  if (typeof before !== "string" || typeof after !== "string") {
    const isMistakable = formatCell(before) === formatCell(after) && before !== after;
    const format = (cell: Json): string => (isMistakable ? JSON.stringify(cell) : formatCell(cell));
    return [{ before: format(before), after: format(after) }];
  }
  if (before === after) {
    const shown = before.length <= SHORT ? formatCell(before) : `…${before.match(MARK_PATTERN)?.[0] ?? ""}…`;
    return [{ before: shown, after: shown }];
  }
  const [old, now] = [readJsonSource(before), readJsonSource(after)];
  const inJson = old && now ? findJsonDifferences(old, now).filter(({ path }) => path.length > 0) : [];
  return inJson.length > 0 ? inJson.flatMap(describeJsonChange) : describeTextChanges(before, after, formatCell);
}

function describeJsonChange({ path: steps, before, after }: JsonDifference): ValueChange[] {
  const path = escapeInvisible(steps.map(formatStep).join(""));
  const [old, now] = [before, after].map((side) => side?.node.value as unknown);
  if (typeof old === "string" && typeof now === "string" && old !== now) {
    const quote = (text: string): string => escapeInvisible(JSON.stringify(text));
    return describeTextChanges(old, now, quote).map((change) => ({ path, ...change }));
  }
  const format = (side: JsonSource | undefined): string =>
    side ? escapeInvisible(clip(side.text.replace(/\s*[\r\n]\s*/g, " "), MAX_EXCERPT)) : ABSENT;
  return [{ path, before: format(before), after: format(after) }];
}

function formatStep(step: string | number): string {
  if (typeof step === "number") return `[${step}]`;
  if (!/^[\p{L}\d_$…-]+$/u.test(step)) return `[${JSON.stringify(step)}]`;
  return `.${step}`;
}

function describeTextChanges(before: string, after: string, format: (text: string) => string): ValueChange[] {
  const pairs: [string, string][] =
    Math.max(before.length, after.length) <= SHORT
      ? [[before, after]]
      : findTextDifferences(before, after).map((each) => [excerpt(before, each.before), excerpt(after, each.after)]);
  return pairs.map(([old, now]) => {
    const isSpaceOnly = old.replace(/\s/g, "") === now.replace(/\s/g, "");
    const show = (text: string): string =>
      format(isSpaceOnly ? text.replace(/[ \t\n\r]/g, (space) => SPACE_SIGNS[space] ?? space) : text);
    return { before: show(old), after: show(now) };
  });
}

/** A range with a little of what is around it. It does not end inside a mark, a surrogate pair or a short word. */
function excerpt(text: string, { start, end }: Range): string {
  let [from, to] = [Math.max(0, start - CONTEXT), Math.min(text.length, end + CONTEXT)];
  from -= /(?:\[masked: [\w ]*|[^\s,;"]{1,12})$/.exec(text.slice(Math.max(0, from - 30), from))?.[0].length ?? 0;
  to += /^(?:[\w ]{0,20}\]|[^\s,;"]{1,12})/.exec(text.slice(to, to + 30))?.[0].length ?? 0;
  const shown = text.slice(from, to).replace(/^[\udc00-\udfff]|[\ud800-\udbff]$/g, "");
  return clip(`${from > 0 ? "…" : ""}${shown}${to < text.length ? "…" : ""}`, MAX_EXCERPT);
}
