import type { Tokens } from "marked";
import stringWidth from "string-width";
import { countJsonBytes, joinSpanText, type Passage, type TextSpan } from "./passage.ts";
import { literalSpans, toSpans } from "./spans.ts";

/** About what a phone shows of a preformatted line before it wraps, which would wreck the columns. */
const PHONE_COLUMNS = 38;
const GAP = "  ";
/** Small enough that `splitPassage` leaves a page whole. */
const MAX_PAGE = 7500;
/** A heading is repeated for every row, so a longer one would multiply the answer's size. */
const MAX_REPEATED_HEADING = 80;

/** Aligned columns where they fit a phone; otherwise each row as a short record. */
export function tableToPassages(table: Tokens.Table, quoted: boolean): Passage[] {
  const asWritten: Passage[] = [{ kind: "code", quoted, spans: literalSpans(table.raw.trim()) }];
  if (dropsCells(table)) return asWritten;

  const cells = [table.header, ...table.rows].map((row) => row.map((cell) => toSpans(cell.tokens)));
  const lines = alignColumns(cells, table.align);
  if (lines)
    return paginateLines(lines).map((page) => ({ kind: "code", quoted, spans: literalSpans(page.join("\n")) }));

  const headings = (cells[0] ?? []).map(joinSpanText);
  if (headings.some((heading) => heading.length > MAX_REPEATED_HEADING)) return asWritten;
  if (table.rows.length === 0) return asWritten;
  return table.rows.map((row) => ({ kind: "paragraph", quoted, spans: rowToSpans(headings, row) }));
}

/** Markdown discards the cells of a row that has more of them than the header, as when a value holds a `|`. */
function dropsCells(table: Tokens.Table): boolean {
  const content = (text: string): number => text.replace(/[\s|:\\-]/g, "").length;
  const kept = [table.header, ...table.rows].flat().map((cell) => cell.text);
  return content(kept.join("")) < content(table.raw);
}

function alignColumns(cells: TextSpan[][][], align: Tokens.Table["align"]): string[] | undefined {
  // In plain columns a link could not be clicked, and a value that was struck out would read as a current one.
  if (cells.flat(2).some((span) => span.style?.strike || span.type === "link")) return undefined;
  const rows = cells.map((row) => row.map(joinSpanText));
  const widths = align.map(() => 0);
  for (const row of rows) {
    for (const [column, text] of row.entries()) {
      if (text.length > 4 * PHONE_COLUMNS) return undefined;
      widths[column] = Math.max(widths[column] ?? 0, stringWidth(text));
    }
  }
  if (widths.reduce((sum, width) => sum + GAP.length + width) > PHONE_COLUMNS) return undefined;

  rows.splice(
    1,
    0,
    widths.map((width) => "-".repeat(width)),
  );
  const line = (row: string[]): string =>
    row.map((text, column) => pad(text, widths[column] ?? 0, align[column] ?? null)).join(GAP);
  return rows.map((row) => line(row).trimEnd());
}

/** A long table in parts that each repeat the header and the line under it. */
function paginateLines(lines: string[]): string[][] {
  const header = lines.slice(0, 2);
  let page = [...header];
  let size = countJsonBytes(header);
  const all = [page];
  for (const line of lines.slice(2)) {
    size += countJsonBytes(line);
    if (size > MAX_PAGE) {
      page = [...header];
      size = countJsonBytes(header) + countJsonBytes(line);
      all.push(page);
    }
    page.push(line);
  }
  return all;
}

function pad(text: string, width: number, align: Tokens.TableCell["align"]): string {
  const spare = width - stringWidth(text);
  const before = { left: 0, center: Math.floor(spare / 2), right: spare }[align ?? "left"];
  return " ".repeat(before) + text + " ".repeat(spare - before);
}

/** "heading: value" on a line each, the first in bold so that the eye finds where a row begins. */
function rowToSpans(headings: string[], row: Tokens.TableCell[]): TextSpan[] {
  return row.flatMap((cell, column) => {
    const style = column === 0 ? { bold: true } : {};
    const label = headings[column] ? `${headings[column]}: ` : "";
    const value = cell.text ? toSpans(cell.tokens, style) : literalSpans("–", style);
    return [...literalSpans(column > 0 ? "\n" : ""), ...literalSpans(label, style), ...value];
  });
}
