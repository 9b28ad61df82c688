import { structuredPatch } from "diff/lib/patch/create.js";
import { formatCount } from "../../../shared/base/text/wording.ts";

/** The search for the shortest diff takes the square of this. */
const MAX_EDITS = 3000;
/** Room for a hunk's context, also where a run of equal lines lets the hunk lie a little further on. */
const MARGIN_LINES = 100;
const LINE_ENDS = { LF: /(?<!\r)\n/, CRLF: /\r\n/, CR: /\r(?!\n)/ };

/** As `unifiedDiff`, but line ends that are the same throughout each text do not mark every line as changed. */
export function diffTexts(before: string, after: string): string {
  if (findLineEnds(before) === "mixed" || findLineEnds(after) === "mixed") return unifiedDiff(before, after);
  return unifiedDiff(before.replace(/\r\n?/g, "\n"), after.replace(/\r\n?/g, "\n"));
}

/** "LF", "CRLF", "CR" or "mixed". Undefined if it has none. */
export function findLineEnds(text: string): string | undefined {
  if (!text.includes("\r")) return text.includes("\n") ? "LF" : undefined;
  const used = Object.entries(LINE_ENDS).filter(([, pattern]) => pattern.test(text));
  return used.length > 1 ? "mixed" : used[0]?.[0];
}

export function countLines(diff: string, sign: "+" | "-"): string {
  return formatCount(diff.split("\n").filter((line) => line.startsWith(sign)).length, "line");
}

export function describeLineCounts(diff: string): string {
  return `adds ${countLines(diff, "+")} and removes ${countLines(diff, "-")}`;
}

/** Unified-diff hunks without the file header; empty if the texts are equal. */
export function unifiedDiff(before: string, after: string, firstLine = 1): string {
  const { head, tail } = findSharedEnds(before, after);
  const [from, to] = [before.slice(head, before.length - tail), after.slice(head, after.length - tail)];
  const skipped = firstLine - 1 + countLineBreaks(before, head);
  const patch = structuredPatch("", "", from, to, "", "", { context: 3, maxEditLength: MAX_EDITS });
  if (!patch) return wholeReplacement(before, after);
  return patch.hunks
    .flatMap((hunk) => [
      header(skipped + hunk.oldStart, hunk.oldLines, skipped + hunk.newStart, hunk.newLines),
      hunk.lines,
    ])
    .flat()
    .join("\n");
}

/** How many characters of whole lines both texts begin and end with, but for a margin. They need not be compared again. */
function findSharedEnds(a: string, b: string): { head: number; tail: number } {
  const shortest = Math.min(a.length, b.length);
  let [head, tail] = [0, 0];
  while (head < shortest && a.charCodeAt(head) === b.charCodeAt(head)) head++;
  while (tail < shortest - head && a.charCodeAt(a.length - 1 - tail) === b.charCodeAt(b.length - 1 - tail)) tail++;
  let [start, end] = [head, a.length - tail];
  for (let line = 0; line < MARGIN_LINES; line++) {
    start = start < 2 ? 0 : a.lastIndexOf("\n", start - 2) + 1;
    end = a.indexOf("\n", end) + 1 || a.length;
  }
  return { head: start, tail: a.length - end };
}

function countLineBreaks(text: string, end: number): number {
  let count = 0;
  for (let at = text.indexOf("\n"); at >= 0 && at < end; at = text.indexOf("\n", at + 1)) count++;
  return count;
}

/** A diff that removes every old line and adds every new one. It is correct, but not the shortest. */
function wholeReplacement(before: string, after: string): string {
  const [removed, added] = [splitLines(before), splitLines(after)];
  const marked = (sign: string, line: string): string =>
    sign + (line.endsWith("\n") ? line.slice(0, -1) : `${line}\n\\ No newline at end of file`);
  return [header(1, removed.length, 1, added.length)]
    .concat(
      removed.map((line) => marked("-", line)),
      added.map((line) => marked("+", line)),
    )
    .join("\n");
}

function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

/** By the format's custom, an empty range names the line before it. */
function header(oldStart: number, oldLines: number, newStart: number, newLines: number): string {
  return `@@ -${oldLines ? oldStart : oldStart - 1},${oldLines} +${newLines ? newStart : newStart - 1},${newLines} @@`;
}
