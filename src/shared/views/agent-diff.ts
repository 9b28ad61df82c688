import { diffArrays } from "diff/lib/diff/array.js";
import { escapeInvisible } from "../base/text/visible.ts";

/** The search for the shortest diff takes the square of this. */
const MAX_EDITS = 1000;

/** A text as it is, and as it may be shown. */
export interface MaskedText {
  value: string;
  shown: string;
}

/**
 * Every line of both texts, each behind `-`, `+` or a space. The true lines are compared, so that a secret which changes
 * does not look as if it stayed.
 */
export function diffLines(before: MaskedText, after: MaskedText): string[] {
  const written = [before.value, after.value].filter(Boolean);
  const lineEnd = written.some((text) => /(?<!\r)\n/.test(text)) ? "\n" : "\r\n";
  const dropsLast = written.every((text) => text.endsWith("\n"));
  const split = (text: string): string[] => {
    const lines = text === "" ? [] : text.split(lineEnd);
    return dropsLast && lines.at(-1) === "" ? lines.slice(0, -1) : lines;
  };
  const [old, now] = [split(before.value), split(after.value)];
  const [oldShown, nowShown] = [split(before.shown), split(after.shown)];
  const linesUp = old.length === oldShown.length && now.length === nowShown.length;
  const changes = linesUp ? diffArrays(old, now, { maxEditLength: MAX_EDITS }) : undefined;
  const mark = (sign: string, lines: string[]): string[] => lines.map((line) => sign + showExactly(line));
  if (!changes) return [...mark("-", oldShown), ...mark("+", nowShown)];
  return changes.flatMap(({ added, removed, count }) => {
    const [gone, kept] = [added ? [] : oldShown.splice(0, count), removed ? [] : nowShown.splice(0, count)];
    return removed ? mark("-", gone) : mark(added ? "+" : " ", kept);
  });
}

/** The changed lines of a diff, with one unchanged line on each side. */
export function keepChangedLines(lines: string[]): string[] {
  const isNear = (at: number): boolean => [at - 1, at, at + 1].some((each) => /^[+-]/.test(lines[each] ?? ""));
  return lines.flatMap((line, at) =>
    isNear(at) ? line : at > 0 && isNear(at - 1) && at < lines.length - 1 ? "@@" : [],
  );
}

/** To a shell or a compiler, a carriage return before a line's end is a character like any other. */
export function showExactly(text: string): string {
  return escapeInvisible(text.replaceAll("\r", "⟨U+000D⟩"));
}
