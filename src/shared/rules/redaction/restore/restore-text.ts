import type { Masker } from "../masker.ts";
import { MARKS, markOf, type Range, REDACTED, replaceSpans, type Span, withMarks } from "../scan/marks.ts";
import { align } from "./align-items.ts";

/** What is wrong with an edit, as the end of a sentence that starts with the field's name. */
export class EditProblem extends Error {}

/** A mark in a masked or edited string. */
interface Slot extends Range {
  mark: string;
  /** The rest of its line, up to the marks beside it: before, a line break, after. */
  context: string;
}

/** A mark that the approver was shown, and what it stands for. A mark that was in the true text has no span. */
interface Source extends Slot {
  value: string;
  span?: Span;
}

/** `edited` with each mark replaced by what it stood for in `original`, the string under `key`. */
export function restoreText(edited: string, original: string, masker: Masker, key?: string): string {
  const spans = masker.spans(original, key);
  const shown = withMarks(original, spans);
  if (edited === shown) return original;
  const sources = sourcesOf(original, shown, spans);
  const slots = slotsIn(edited);
  const pairs = [...new Set(slots.map(({ mark }) => mark))]
    .flatMap((mark) =>
      pair(
        slots.filter((slot) => slot.mark === mark),
        sources.filter((source) => source.mark === mark),
      ),
    )
    .sort((a, b) => a.start - b.start);
  const kept = new Set(pairs.map(({ source }) => source));
  if (sources.some((source) => source.span?.cause === "field" && !kept.has(source))) {
    throw new EditProblem(`holds a redacted value, which cannot be changed or removed. Put its ${REDACTED} back.`);
  }

  const restoredSpans: Span[] = [];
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
    throw new EditProblem("would show a hidden value. Leave the text right beside each mark as it was.");
  }
  return restored;
}

type Pair = Range & { source: Source };

function pair(slots: Slot[], sources: Source[]): Pair[] {
  const mark = slots[0]?.mark;
  if (slots.length > sources.length) throw new EditProblem(copied(mark));
  const places = align(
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
    throw new EditProblem(`has changed too much to tell which ${mark} is which. Change less of the text around them.`);
  });
}

export function copied(mark: string | undefined): string {
  return `has a ${mark} that was not there. A hidden value cannot be moved or copied: put the mark back, or remove it.`;
}

function slotsIn(text: string): Slot[] {
  const between = text.split(MARKS);
  return [...text.matchAll(MARKS)].map(({ 0: mark, index }, at) => {
    const [before = "", after = ""] = [between[at], between[at + 1]];
    const context = `${before.slice(before.lastIndexOf("\n") + 1)}\n${after.split("\n", 1)[0]}`;
    return { start: index, end: index + mark.length, mark, context };
  });
}

function sourcesOf(original: string, shown: string, spans: Span[]): Source[] {
  const spansByPlace = new Map<number, Span>();
  let shift = 0;
  for (const span of spans) {
    const quote = span.bare ? 1 : 0;
    spansByPlace.set(span.start + shift + quote, span);
    shift += markOf(span).length + 2 * quote - (span.end - span.start);
  }
  return slotsIn(shown).map((slot) => {
    const span = spansByPlace.get(slot.start);
    return { ...slot, span, value: span ? original.slice(span.start, span.end) : slot.mark };
  });
}

/** A number or an object in JSON was shown as a string, and loses those quotes again. */
function withQuotes(edited: string, each: Pair): Pair {
  const isQuoted = edited[each.start - 1] === '"' && edited[each.end] === '"';
  return each.source.span?.bare && isQuoted ? { ...each, start: each.start - 1, end: each.end + 1 } : each;
}

/** Some values are hidden only for their surroundings, as in `password=…`. The next card must hide them as well. */
function staysHidden(restored: Span[], hidden: Span[]): boolean {
  let at = 0;
  return restored.every((span) => {
    while ((hidden[at]?.end ?? Number.POSITIVE_INFINITY) < span.end) at++;
    const cover = hidden[at];
    if (!cover || cover.start > span.start) return false;
    if (span.cause === "field") return cover.cause === "field" && cover.start === span.start && cover.end === span.end;
    return span.cause !== "value" || markOf(cover) === REDACTED;
  });
}
