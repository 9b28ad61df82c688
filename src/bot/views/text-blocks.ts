import type { KnownBlock } from "@slack/types";
import { clip } from "../../shared/base/text/clip.ts";
import type { PreviewFact, TextBlock } from "../../shared/views/text-blocks.ts";
import { fallback, footnote, paragraph, plainFootnote, preformatted, type RichPart, time, words } from "./blocks.ts";

/** What an exhibit costs in JSON, beside its words. */
const OVERHEAD = 220;
const MAX_LABEL = 100;
const MIN_ROW = 160;

/** Slack's limits count the JSON, in which a quote or a line end takes two characters. */
export function cost(text: string): number {
  return JSON.stringify(text).length;
}

export function drawExhibit({ label, text, block }: TextBlock): RichPart[] {
  if (block) return [paragraph(words(label, { bold: true })), preformatted(text)];
  return [paragraph(words(`${label}: `, { bold: true }), words(text, { code: true }))];
}

/** As much of the exhibits as fits in `size` characters of JSON, with at most `lines` lines of each. */
export function fitExhibits(exhibits: TextBlock[], size: number, lines: number): { parts: RichPart[]; cut: boolean } {
  const parts: RichPart[] = [];
  let left = size;
  let cut = false;
  for (const [at, exhibit] of exhibits.entries()) {
    const label = clip(exhibit.label, MAX_LABEL);
    left -= OVERHEAD + cost(label);
    if (left < 60)
      return { parts: [...parts, paragraph(words(`… and ${exhibits.length - at} more`, { italic: true }))], cut: true };
    const room = Math.min(left, Math.max(size / 2, 60));
    const text = shorten(exhibit.table ? shareAmongRows(exhibit.text, room) : exhibit.text, room, lines);
    left -= cost(text);
    cut ||= text !== exhibit.text || label !== exhibit.label;
    parts.push(...drawExhibit({ ...exhibit, label, text }));
  }
  return { parts, cut };
}

/** The starts of several rows tell more than all of the first. */
function shareAmongRows(text: string, room: number): string {
  if (cost(text) <= room) return text;
  const rows = text.split("\n");
  return rows.map((row) => shorten(row, Math.max(MIN_ROW, room / rows.length - 4))).join("\n");
}

export function shorten(text: string, size: number, lines = Infinity): string {
  const all = text.slice(0, size + 1).split("\n");
  // A last line end does not make one more line.
  const tooLong = all.length > lines && all.slice(lines).some((line) => line !== "");
  let kept = tooLong ? `${all.slice(0, lines).join("\n")}\n…` : clip(text, Math.floor(size));
  while (cost(kept) > size + 2) kept = clip(kept, Math.floor(kept.length * 0.9));
  return kept;
}

export function drawFacts(facts: PreviewFact[]): KnownBlock[] {
  const texts = facts.flatMap(({ label, value }) => (typeof value === "string" ? [`${label}: ${value}`] : []));
  const times = facts.flatMap(({ label, value }) =>
    typeof value === "string" ? [] : [`${fallback(clip(label, 40))}: ${time(value.time)}`],
  );
  const blocks = [...(texts.length > 0 ? [plainFootnote(texts.join(" · "))] : []), ...times.slice(0, 3).map(footnote)];
  const elements = blocks.flatMap((block) => (block.type === "context" ? block.elements : []));
  return elements.length > 0 ? [{ type: "context", elements }] : [];
}
