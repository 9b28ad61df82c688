import type { KnownBlock } from "@slack/types";
import { clip } from "../../shared/base/text/clip.ts";
import type { PreviewFact, TextBlock } from "../../shared/views/text-blocks.ts";
import {
  footnote,
  mrkdwnTime,
  notificationText,
  paragraph,
  plainFootnote,
  preformatted,
  quote,
  type RichTextPart,
  textElement,
} from "./blocks.ts";
import { jsonLength, shortenToFit } from "./shorten.ts";

/** The JSON around one text block, in characters. */
const OVERHEAD = 220;
const MAX_LABEL = 100;
const MAX_NOTE = 140;
const NOTE_OVERHEAD = 60;
const MIN_ROW = 160;

export function drawTextBlock({ label, text, block, note }: TextBlock): RichTextPart[] {
  const noted = note ? [textElement(`\n↳ ${note}`, { italic: true })] : [];
  if (block) return [paragraph(textElement(label, { bold: true }), ...noted), preformatted(text)];
  return [paragraph(textElement(`${label}: `, { bold: true }), textElement(text, { code: true }), ...noted)];
}

/** What a server says of its tool, set off from the card's own words. */
export function drawToolWords(tool: TextBlock | undefined, size: number): RichTextPart[] {
  if (!tool || size === 0) return [];
  const label = textElement(`${shortenToFit(tool.label, 400)}:\n`, { italic: true });
  return [quote(label, textElement(shortenQuotation(tool.text, size)))];
}

/** Shortens or drops the notes, so that together they take at most `size`. The arguments keep their own room. */
export function fitNotes(textBlocks: TextBlock[], size: number): TextBlock[] {
  let left = size;
  return textBlocks.map(({ note, ...textBlock }) => {
    const short = note && shortenQuotation(note, MAX_NOTE);
    left -= short ? jsonLength(short) + NOTE_OVERHEAD : 0;
    return short && left >= 0 ? { ...textBlock, note: short } : textBlock;
  });
}

function shortenQuotation(text: string, size: number): string {
  const short = shortenToFit(text, size);
  return short === text ? text : `${short}”`;
}

/** Draws as much of the text blocks as fits in `size` characters of JSON, with at most `lines` lines of each. */
export function fitTextBlocks(
  textBlocks: TextBlock[],
  size: number,
  lines: number,
): { parts: RichTextPart[]; cut: boolean } {
  const parts: RichTextPart[] = [];
  let left = size;
  let cut = false;
  for (const [at, textBlock] of textBlocks.entries()) {
    const label = clip(textBlock.label, MAX_LABEL);
    left -= OVERHEAD + jsonLength(label);
    if (left < 60)
      return {
        parts: [...parts, paragraph(textElement(`… and ${textBlocks.length - at} more`, { italic: true }))],
        cut: true,
      };
    const room = Math.min(left, Math.max(size / 2, 60));
    const text = shortenToFit(textBlock.table ? shareAmongRows(textBlock.text, room) : textBlock.text, room, lines);
    left -= jsonLength(text);
    cut ||= text !== textBlock.text || label !== textBlock.label;
    parts.push(...drawTextBlock({ ...textBlock, label, text }));
  }
  return { parts, cut };
}

/** Shortens each row, since the starts of several rows say more than the whole of the first. */
function shareAmongRows(text: string, room: number): string {
  if (jsonLength(text) <= room) return text;
  const rows = text.split("\n");
  return rows.map((row) => shortenToFit(row, Math.max(MIN_ROW, room / rows.length - 4))).join("\n");
}

export function drawFacts(facts: PreviewFact[]): KnownBlock[] {
  const texts = facts.flatMap(({ label, value }) => (typeof value === "string" ? [`${label}: ${value}`] : []));
  const times = facts.flatMap(({ label, value }) =>
    typeof value === "string" ? [] : [`${notificationText(clip(label, 40))}: ${mrkdwnTime(value.time)}`],
  );
  const blocks = [...(texts.length > 0 ? [plainFootnote(texts.join(" · "))] : []), ...times.slice(0, 3).map(footnote)];
  const elements = blocks.flatMap((block) => (block.type === "context" ? block.elements : []));
  return elements.length > 0 ? [{ type: "context", elements }] : [];
}
