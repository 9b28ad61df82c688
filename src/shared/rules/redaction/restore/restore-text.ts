import type { Masker } from "../masker.ts";
import {
  formatMark,
  type HiddenSpan,
  MARK_PATTERN,
  REDACTED,
  replaceSpans,
  replaceWithMarks,
  type TextRange,
} from "../scan/marks.ts";
import { alignItems } from "./align-items.ts";

/** What is wrong with an edit, as the end of a sentence that starts with the field's name. */
export class TextRestoreError extends Error {}

/** A mark in a masked or edited string. */
interface MarkPosition extends TextRange {
  mark: string;
  /** The rest of its line, up to the marks beside it: before, a line break, after. */
  context: string;
}

/** A mark that the approver was shown, and what it stands for. A mark that was in the true text has no span. */
interface OriginalMark extends MarkPosition {
  value: string;
  span?: HiddenSpan;
}

/** `edited` with each mark replaced by what it stood for in `original`, the string under `key`. */
export function restoreText(edited: string, original: string, masker: Masker, key?: string): string {
  const spans = masker.spans(original, key);
  const shown = replaceWithMarks(original, spans);
  if (edited === shown) return original;
  const sources = findOriginalMarks(original, shown, spans);
  const slots = findMarks(edited);
  const pairs = [...new Set(slots.map(({ mark }) => mark))]
    .flatMap((mark) =>
      pairMarks(
        slots.filter((slot) => slot.mark === mark),
        sources.filter((source) => source.mark === mark),
      ),
    )
    .sort((a, b) => a.start - b.start);
  const kept = new Set(pairs.map(({ source }) => source));
  if (sources.some((source) => source.span?.cause === "field" && !kept.has(source))) {
    throw new TextRestoreError(`holds a redacted value, which cannot be changed or removed. Put its ${REDACTED} back.`);
  }

  const restoredSpans: HiddenSpan[] = [];
  let shift = 0;
  const restored = replaceSpans(
    edited,
    pairs.map((each) => withQuotes(edited, each)),
    ({ start, end, source }) => {
      if (source.span)
        restoredSpans.push({ ...source.span, start: start + shift, end: start + shift + source.value.length });
      shift += source.value.length - (end - start);
      return source.value;
    },
  );
  if (!staysHidden(restoredSpans, masker.spans(restored, key))) {
    throw new TextRestoreError("would show a hidden value. Leave the text right beside each mark as it was.");
  }
  return restored;
}

type PairedMark = TextRange & { source: OriginalMark };

function pairMarks(slots: MarkPosition[], sources: OriginalMark[]): PairedMark[] {
  const mark = slots[0]?.mark;
  if (slots.length > sources.length) throw new TextRestoreError(describeCopiedMark(mark));
  const places = alignItems(
    slots.map(({ context }) => context),
    sources.map(({ context }) => context),
  );
  // Where all stand for the same value, it does not matter which is which.
  const taken = new Set(places);
  const spare =
    new Set(sources.map(({ value }) => value)).size === 1 ? sources.filter((_, at) => !taken.has(at)).reverse() : [];
  return slots.map(({ start, end }, at) => {
    const source = sources[places[at] ?? -1] ?? spare.pop();
    if (source) return { start, end, source };
    throw new TextRestoreError(
      `has changed too much to tell which ${mark} is which. Change less of the text around them.`,
    );
  });
}

export function describeCopiedMark(mark: string | undefined): string {
  return `has a ${mark} that was not there. A hidden value cannot be moved or copied: put the mark back, or remove it.`;
}

function findMarks(text: string): MarkPosition[] {
  const between = text.split(MARK_PATTERN);
  return [...text.matchAll(MARK_PATTERN)].map(({ 0: mark, index }, at) => {
    const [before = "", after = ""] = [between[at], between[at + 1]];
    const context = `${before.slice(before.lastIndexOf("\n") + 1)}\n${after.split("\n", 1)[0]}`;
    return { start: index, end: index + mark.length, mark, context };
  });
}

function findOriginalMarks(original: string, shown: string, spans: HiddenSpan[]): OriginalMark[] {
  const spansByPlace = new Map<number, HiddenSpan>();
  let shift = 0;
  for (const span of spans) {
    const quote = span.bare ? 1 : 0;
    spansByPlace.set(span.start + shift + quote, span);
    shift += formatMark(span).length + 2 * quote - (span.end - span.start);
  }
  return findMarks(shown).map((slot) => {
    const span = spansByPlace.get(slot.start);
    return { ...slot, span, value: span ? original.slice(span.start, span.end) : slot.mark };
  });
}

/** A number or an object in JSON was shown as a string, and loses those quotes again. */
function withQuotes(edited: string, each: PairedMark): PairedMark {
  const isQuoted = edited[each.start - 1] === '"' && edited[each.end] === '"';
  return each.source.span?.bare && isQuoted ? { ...each, start: each.start - 1, end: each.end + 1 } : each;
}

/** Some values are hidden only for their surroundings, as in `password=…`. The next card must hide them as well. */
function staysHidden(restored: HiddenSpan[], hidden: HiddenSpan[]): boolean {
  let at = 0;
  return restored.every((span) => {
    while ((hidden[at]?.end ?? Number.POSITIVE_INFINITY) < span.end) at++;
    const cover = hidden[at];
    if (!cover || cover.start > span.start) return false;
    if (span.cause === "field") return cover.cause === "field" && cover.start === span.start && cover.end === span.end;
    return span.cause !== "value" || formatMark(cover) === REDACTED;
  });
}
