import type { TableBlock } from "@slack/types";
import type { Tokens } from "marked";
import { countJsonBytes, joinSpanText, MAX_PASSAGE, type Passage, type TextSpan } from "./passage.ts";
import { literalSpans, mergeSpans, toSpans } from "./spans.ts";

/** Slack's limits for a table block. The header is one of the rows. */
const [MAX_ROWS, MAX_COLUMNS] = [100, 20];
/** A heading is repeated for every record, so a longer one would multiply the answer's size. */
const MAX_REPEATED_HEADING = 80;
/** Slack refuses an empty cell. */
const EMPTY_CELL = "–";

type Row = TextSpan[][];

/** Table blocks. If a row does not fit one, each row becomes a short record. */
export function tableToPassages(table: Tokens.Table, quoted: boolean): Passage[] {
  const asWritten: Passage[] = [{ kind: "code", quoted, spans: literalSpans(table.raw.trim()) }];
  if (dropsCells(table)) return asWritten;

  const [header = [], ...rows] = [table.header, ...table.rows].map((row) => row.map(cellToSpans));
  const fitsBlock = (row: Row): boolean => row.length <= MAX_COLUMNS && rowSize(row) <= MAX_PASSAGE / 2;
  if (fitsBlock(header) && rows.every(fitsBlock))
    return paginateRows(header, rows).map((page) => toTablePassage(page, table.align, quoted));

  const headings = table.header.map((cell) => joinSpanText(toSpans(cell.tokens)));
  if (rows.length === 0 || headings.some((heading) => heading.length > MAX_REPEATED_HEADING)) return asWritten;
  return table.rows.map((row) => ({ kind: "paragraph", quoted, spans: rowToSpans(headings, row) }));
}

/** Markdown discards the cells of a row that has more of them than the header, as when a value holds a `|`. */
function dropsCells(table: Tokens.Table): boolean {
  const content = (text: string): number => text.replace(/[\s|:\\-]/g, "").length;
  const kept = [table.header, ...table.rows].flat().map((cell) => cell.text);
  return content(kept.join("")) < content(table.raw);
}

function cellToSpans({ tokens }: Tokens.TableCell): TextSpan[] {
  const spans = mergeSpans(toSpans(tokens));
  return joinSpanText(spans).trim() ? spans : literalSpans(EMPTY_CELL);
}

function drawCell(spans: TextSpan[]): TableBlock["rows"][number][number] {
  return spans.every(({ type, style }) => type === "text" && !style)
    ? { type: "raw_text", text: joinSpanText(spans) }
    : { type: "rich_text", elements: [{ type: "rich_text_section", elements: spans }] };
}

function rowSize(row: Row): number {
  return countJsonBytes(row.map(drawCell)) + ",".length;
}

/** A long table in parts that each repeat the header. */
function paginateRows(header: Row, rows: Row[]): Row[][] {
  const headerSize = rowSize(header);
  let page = [header];
  let size = headerSize;
  const pages = [page];
  for (const row of rows) {
    if (size + rowSize(row) > MAX_PASSAGE || page.length === MAX_ROWS) {
      page = [header];
      size = headerSize;
      pages.push(page);
    }
    page.push(row);
    size += rowSize(row);
  }
  return pages;
}

function toTablePassage(rows: Row[], alignments: Tokens.Table["align"], quoted: boolean): Passage {
  const block: TableBlock = {
    type: "table",
    rows: rows.map((row) => row.map(drawCell)),
    // Slack would otherwise cut a long value short.
    column_settings: alignments.map((align) => ({ is_wrapped: true, ...(align && { align }) })),
  };
  const text = rows.map((row) => row.map(joinSpanText).join(" | ")).join("\n");
  return { kind: "table", quoted, block, spans: literalSpans(text) };
}

/** "heading: value" on a line each, the first in bold so that the eye finds where a row begins. */
function rowToSpans(headings: string[], row: Tokens.TableCell[]): TextSpan[] {
  return row.flatMap((cell, column) => {
    const style = column === 0 ? { bold: true } : {};
    const label = headings[column] ? `${headings[column]}: ` : "";
    const value = cell.text ? toSpans(cell.tokens, style) : literalSpans(EMPTY_CELL, style);
    return [...literalSpans(column > 0 ? "\n" : ""), ...literalSpans(label, style), ...value];
  });
}
