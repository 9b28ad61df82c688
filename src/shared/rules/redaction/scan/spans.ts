import { formatMark, type HiddenSpan, MARK_PATTERN, replaceSpans, type TextRange } from "./marks.ts";

/** Stands in, character for character, for what is already hidden. Unicode reserves it for such internal use. */
export const COVERED = "\ufdd0";

const MAX_PASSES = 8;
/** One pass over a longer text takes most of the time that a worker can spare. */
export const LONG_TEXT = 2 ** 20;

/**
 * What to hide in `text`, in order and without overlaps. Where the spans from `find` overlap, the first one wins.
 *
 * A mark can bring something new to light, such as a token that was glued to a hidden value. So `find` runs until it
 * finds no more, which is what makes masking twice the same as masking once. A very long text gets one pass.
 */
export function collectSpans(
  text: string,
  find: (text: string) => HiddenSpan[],
  isKept?: (at: number) => boolean,
): HiddenSpan[] {
  let working = text.replace(MARK_PATTERN, (mark) => COVERED.repeat(mark.length));
  let all: HiddenSpan[] = [];
  for (let pass = 0; pass < (text.length > LONG_TEXT ? 1 : MAX_PASSES); pass++) {
    const fresh = uncoveredParts(working, find(working), isKept);
    if (fresh.length === 0) break;
    all = all.concat(fresh);
    working = replaceSpans(working, fresh, ({ start, end }) => COVERED.repeat(end - start));
  }
  return mergeAdjacentSpans(all.sort((a, b) => a.start - b.start));
}

function uncoveredParts(text: string, spans: HiddenSpan[], isKept?: (at: number) => boolean): HiddenSpan[] {
  if (spans.length === 0) return spans;
  const taken = new Uint8Array(text.length);
  const parts: HiddenSpan[] = [];
  for (const { start, end, cause } of spans) {
    let part: HiddenSpan | undefined;
    for (let at = start; at < end; at++) {
      if (taken[at] || text[at] === COVERED || isKept?.(at)) {
        part = undefined;
        continue;
      }
      taken[at] = 1;
      if (!part) {
        part = { start: at, end: at, cause };
        parts.push(part);
      }
      part.end++;
    }
  }
  return parts.sort((a, b) => a.start - b.start);
}

function mergeAdjacentSpans(spans: HiddenSpan[]): HiddenSpan[] {
  const result: HiddenSpan[] = [];
  for (const span of spans) {
    const last = result.at(-1);
    if (last?.end !== span.start || formatMark(last) !== formatMark(span)) result.push(span);
    else Object.assign(last, { end: span.end, cause: span.cause === "field" ? "field" : last.cause });
  }
  return result;
}

/** Each line without its line end. */
export function findLineRanges(text: string): TextRange[] {
  const lines: TextRange[] = [];
  let start = 0;
  for (const { 0: lineEnd, index } of text.matchAll(/\r\n?|\n/g)) {
    lines.push({ start, end: index });
    start = index + lineEnd.length;
  }
  lines.push({ start, end: text.length });
  return lines;
}

/** The range without the white space at its ends. */
export function trimRange(text: string, { start, end }: TextRange): TextRange {
  const whole = text.slice(start, end);
  const from = end - whole.trimStart().length;
  return { start: from, end: from + whole.trim().length };
}
