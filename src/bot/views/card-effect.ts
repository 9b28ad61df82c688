import type { KnownBlock, RichTextElement } from "@slack/types";
import stringWidth from "string-width";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { formatNumber } from "../../shared/base/text/wording.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import type { EffectDetails } from "../../shared/views/effect-content.ts";
import type { OutlineItem } from "../../shared/views/effect-outline.ts";
import {
  formatSampleCell,
  formatValueChange,
  phraseRow,
  type RowPhrases,
  type Sample,
  type SampleCell,
} from "../../shared/views/row-samples.ts";
import { labelWithCount, type TextBlock } from "../../shared/views/text-blocks.ts";
import {
  bulletList,
  footnote,
  MAX_FOOTNOTE,
  mention,
  paragraph,
  plainFootnote,
  preformatted,
  quote,
  type RichTextPart,
  richText,
  textElement,
} from "./blocks.ts";
import type { CardTruncation } from "./card-buttons.ts";
import { shortenToFit } from "./shorten.ts";
import { drawFacts, fitTextBlocks } from "./text-blocks.ts";

/*
 * Rows are drawn as aligned text or as lists. Slack's table block may appear only once in a message, is moved to its end, below the
 * buttons, and scrolls sideways on a phone.
 */

/** Characters of JSON. No text block takes more than half of the subject's. */
const SIZES = { subject: 3600, changes: 1400, samples: 4000, other: 2400 };
/** The characters that a line of code holds on a phone. */
const PHONE_COLUMNS = 36;
const SUBJECT_LINES = 30;
const MOST = { notices: 6, outline: 10, samples: 4, rows: 5, rowsAmongSeveral: 3, changesInRow: 5 };

/** Shortens texts, and remembers whether anything was left out. */
class Shortener {
  cut = false;

  text(text: string, size: number, lines?: number): string {
    const shown = shortenToFit(text, size, lines);
    this.cut ||= shown !== text;
    return shown;
  }

  list<T>(items: T[], most: number): T[] {
    this.cut ||= items.length > most;
    return items.slice(0, most);
  }
}

/** Who asked and why, the warnings, each table, sample rows and the SQL. A compact one has no sample. */
export function drawEffectBody(
  approval: Approval,
  content: ApprovalContent,
  { outline, undo, notes }: EffectDetails,
  { isCompact, isUnderTitle }: { isCompact: boolean; isUnderTitle: boolean },
): { blocks: KnownBlock[]; cut: CardTruncation } {
  const short = new Shortener();
  const room = (size: number): number => (isCompact ? 0 : size);
  const subject = fitTextBlocks(content.subject, SIZES.subject, SUBJECT_LINES);
  const changes = fitTextBlocks(content.changes, room(SIZES.changes), 9);
  const samples = content.preview.filter(({ sample }) => sample);
  const others = fitTextBlocks(
    content.preview.filter(({ sample }) => !sample),
    room(SIZES.other),
    16,
  );
  const notices = short.list(content.notices, MOST.notices).map((text) => `⚠️ ${short.text(text, 350)}`);
  if (notices.length < content.notices.length)
    notices.push(`⚠️ ${content.notices.length - notices.length} more, under View all.`);

  const group = (parts: RichTextPart[]): KnownBlock[] => (parts.length > 0 ? [richText(...parts)] : []);
  const line = (text: string | undefined, size: number): RichTextPart[] =>
    text ? [paragraph(textElement(short.text(text, size, 3)))] : [];
  const blocks = [
    ...group(isUnderTitle ? [] : [paragraph(textElement(short.text(content.title, 420), { bold: true }))]),
    footnote(`${isUnderTitle ? `${content.heading} · ` : ""}Asked by ${mention(approval.requester)}`),
    ...group([
      ...line(content.context && `“${content.context.text}”`, 300),
      ...line(content.summary, 300),
      ...(notices.length > 0 ? [quote(textElement(notices.join("\n")))] : []),
    ]),
    ...group(changes.parts),
    ...group(drawOutline(outline, short)),
    ...(samples.length > 0 && !isCompact ? [{ type: "divider" } as const] : []),
    ...drawSamples(samples, room(SIZES.samples), short),
    ...group([...others.parts, ...subject.parts]),
    ...drawFacts(content.facts),
    ...[notes.join(" "), undo].flatMap((text) => (text ? plainFootnote(short.text(text, MAX_FOOTNOTE)) : [])),
  ];
  return { blocks, cut: { subject: subject.cut, anything: subject.cut || changes.cut || others.cut || short.cut } };
}

function drawOutline(outline: OutlineItem[], short: Shortener): RichTextPart[] {
  const items = short
    .list(outline, MOST.outline)
    .map(({ name, text }) => [
      ...(name ? [textElement(short.text(name, 80), { bold: true })] : []),
      textElement(`${name ? ": " : ""}${short.text(text, 120)}`),
    ]);
  const more = outline.length - items.length;
  if (more > 0) items.push([textElement(`and ${formatNumber(more)} more`, { italic: true })]);
  return items.length > 0 ? [bulletList(items)] : [];
}

/** Each table gets a share of the room, and one row at least while there is any. */
function drawSamples(textBlocks: TextBlock[], size: number, short: Shortener): KnownBlock[] {
  const most = textBlocks.length > 1 ? MOST.rowsAmongSeveral : MOST.rows;
  const blocks: KnownBlock[] = [];
  let left = size;
  for (const [at, textBlock] of textBlocks.entries()) {
    const { sample } = textBlock;
    if (!sample || left <= 0 || at === MOST.samples) {
      short.cut = true;
      break;
    }
    const rows = short.list(sample.rows, most);
    const draw = (): RichTextPart =>
      drawTable(sample, rows, short) ?? bulletList(rows.map((row) => drawRow(phraseRow(sample, row), short)));
    while (rows.length > 1 && JSON.stringify(draw()).length > left / (textBlocks.length - at)) {
      short.cut = true;
      rows.pop();
    }
    const label = short.text(labelWithCount(textBlock, rows.length), 120);
    const own = [
      richText(paragraph(textElement(label, { bold: true })), draw()),
      ...(sample.note ? [plainFootnote(short.text(sample.note, 150))] : []),
    ];
    left -= JSON.stringify(own).length;
    blocks.push(...own);
  }
  return blocks;
}

/** Undefined if it would wrap on a phone. Of an update, the columns that stay as they are need not all fit. */
function drawTable({ columns }: Sample, rows: SampleCell[][], short: Shortener): RichTextPart | undefined {
  const changed = columns.findLastIndex((_, at) => rows.some((row) => typeof row[at] !== "string")) + 1;
  const cells = [columns, ...rows.map((row) => row.map((cell) => formatSampleCell(cell)))];
  for (let count = Math.min(columns.length, PHONE_COLUMNS / 3); count >= (changed || columns.length || 1); count--) {
    const kept = cells.map((row) => row.slice(0, count));
    if (kept.some((row) => row.join().length > PHONE_COLUMNS)) continue;
    const lines = drawColumns(kept);
    if (lines.some((line) => stringWidth(line) > PHONE_COLUMNS)) continue;
    short.cut ||= count < columns.length;
    return preformatted(lines.join("\n"));
  }
  return undefined;
}

function drawRow({ key, changes, rest }: RowPhrases, short: Shortener): RichTextElement[] {
  const name = key ? [textElement(short.text(key, 100), { code: true })] : [];
  const others = short.text(rest.join(" · "), changes.length > 0 ? PHONE_COLUMNS : 120);
  if (changes.length === 0) return [...name, ...(others ? [textElement(`${key ? " " : ""}${others}`)] : [])];
  const lines = short.list(changes, MOST.changesInRow).flatMap((change, at) => {
    const { before, after } = change;
    const start = `${at > 0 ? "\n" : key ? " " : ""}${short.text(change.name, 80)}: `;
    if (before === undefined || after === undefined)
      return textElement(start + short.text(formatValueChange(change), 140));
    return [textElement(`${start}${short.text(before, 140)} → `), textElement(short.text(after, 140), { bold: true })];
  });
  const more = changes.length - MOST.changesInRow;
  const last = more > 0 ? `and ${more} more` : others;
  return [...name, ...lines, ...(last ? [textElement(`\n${last}`, { italic: true })] : [])];
}
