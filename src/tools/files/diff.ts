import { structuredPatch } from "diff";

/** The search for the shortest diff takes the square of this. */
const MAX_EDITS = 3000;

/** Unified-diff hunks without the file header; empty if the texts are equal. */
export function unifiedDiff(before: string, after: string): string {
  const patch = structuredPatch("", "", before, after, "", "", { context: 3, maxEditLength: MAX_EDITS });
  if (!patch) return wholeReplacement(before, after);
  return patch.hunks
    .flatMap((hunk) => [header(hunk.oldStart, hunk.oldLines, hunk.newStart, hunk.newLines), hunk.lines])
    .flat()
    .join("\n");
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
