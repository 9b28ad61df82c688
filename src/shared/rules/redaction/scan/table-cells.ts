import type { NameMatcher } from "./field-names.ts";
import type { TextRange } from "./marks.ts";
import { COVERED, findLineRanges, trimRange } from "./spans.ts";

// A CSV library will not do here: this needs each cell's place, in text that is only partly a table.

const DELIMITERS = [",", "\t", ";", "|"];
/** A column's name, as opposed to a piece of code or of a sentence's punctuation: "Amount (EUR)". */
const NAME = /^[^=(){}[\]"]*(?:[([][^=(){}[\]"]*[)\]][^=(){}[\]"]*)?$/;

/** Without its quotes. */
interface CellRange extends TextRange {
  quoted: boolean;
}

interface TextTable {
  delimiter: string;
  width: number;
  columns: Set<number>;
  /** A line that is no row has come since the header. From then on, only rows of the header's width count. */
  interrupted: boolean;
}

/** The cells in the named columns of any CSV, TSV or Markdown table in `text` that has its header. */
export function findCellsInColumns(
  text: string,
  fields: NameMatcher,
  isDiff = false,
  onMatch?: () => void,
): CellRange[] {
  if (!fields.pattern || !/[\r\n]/.test(text)) return [];
  const mentions = new RegExp(fields.pattern, "iu");
  if (!mentions.test(text)) return [];
  const lines = findLineRanges(text);
  const found: CellRange[] = singleColumn(text, lines, fields, onMatch);
  let table: TextTable | undefined;
  let afterHeader = false;
  let readUpTo = 0;
  for (const { start, end } of lines) {
    const line = text.slice(start, end);
    if (table?.interrupted && fields.areCommon) table = undefined;
    if (!table && !mentions.test(line)) continue;
    if (start < readUpTo || /^[\s|:-]*$|^@@ |^\\ No newline/.test(line)) {
      if (table && start >= readUpTo && line.trim() === "") table.interrupted = true;
      continue;
    }
    // Inside a table, a cell that happens to hold a field's name is data. A diff may show the header twice.
    const mayBeHeader: boolean =
      !table || table.interrupted || !line.includes(table.delimiter) || (isDiff && afterHeader);
    const header: TextTable | undefined = mayBeHeader && mentions.test(line) ? parseHeader(line, fields) : undefined;
    if (header && table && afterHeader) for (const column of table.columns) header.columns.add(column);
    afterHeader = header !== undefined;
    table = header ?? table;
    if (header || !table) continue;

    const row = parseRow(text, start, table.delimiter, table.columns);
    if (row.width < 2 || (table.interrupted && row.width !== table.width)) {
      table.interrupted = true;
      continue;
    }
    readUpTo = row.end;
    for (const cell of row.cells) {
      onMatch?.();
      if (cell.end > cell.start) found.push(cell);
    }
  }
  return found;
}

/** A hunk far down a file lacks the header. But where a kept or added row has a hidden cell, so has a removed one. */
export function findRemovedCells(text: string, isRemoved: (lineStart: number) => boolean): TextRange[] {
  if (!text.includes(COVERED)) return [];
  const lines = findLineRanges(text).map(({ start, end }) => ({
    start,
    line: text.slice(start, end),
    removed: isRemoved(start),
  }));
  const isHidden = (line: string, { start, end }: TextRange): boolean => /^\ufdd0+$/.test(line.slice(start, end));
  return DELIMITERS.flatMap((delimiter) => {
    const rows = lines
      .filter(({ line }) => line.includes(delimiter))
      .map(({ start, line, removed }) => ({ start, line, removed, cells: parseRow(line, 0, delimiter).cells }))
      .filter(({ cells }) => cells.length > 1);
    const hidden = new Set(
      rows.flatMap(({ line, cells, removed }) =>
        cells.flatMap((cell, column) => (!removed && isHidden(line, cell) ? [`${column}/${cells.length}`] : [])),
      ),
    );
    return rows.flatMap(({ start, cells, removed }) =>
      cells
        .filter((_, column) => removed && hidden.has(`${column}/${cells.length}`))
        .map((cell) => ({ start: start + cell.start, end: start + cell.end })),
    );
  });
}

export function readCellText(text: string, { start, end, quoted }: CellRange): string {
  return quoted ? text.slice(start, end).replaceAll('""', '"') : text.slice(start, end);
}

function parseHeader(line: string, fields: NameMatcher): TextTable | undefined {
  for (const delimiter of DELIMITERS) {
    if (!line.includes(delimiter)) continue;
    const { cells } = parseRow(line, 0, delimiter);
    // A Markdown header may be bold, and have its underscores escaped.
    const names = cells.map((cell) => readCellText(line, cell).replace(/[*`\\]/g, ""));
    const columns = new Set(names.flatMap((name, column) => (fields.has(name) ? [column] : [])));
    // A list in code ends with a comma.
    if (fields.areCommon && delimiter === "," && /^\s.*,\s*$/.test(line)) continue;
    if (cells.length > 1 && columns.size > 0 && names.every((name, at) => cells[at]?.quoted || NAME.test(name))) {
      return { delimiter, width: cells.length, columns, interrupted: false };
    }
  }
  return undefined;
}

/** A file with one column has no delimiter to show that it is a table, so its rows must not read like commands. */
function singleColumn(text: string, lines: TextRange[], fields: NameMatcher, onMatch?: () => void): CellRange[] {
  const isText = ({ start }: TextRange): boolean => !text.startsWith("@@ ", start);
  const header = lines.find(isText);
  if (!header || !fields.has(text.slice(header.start, header.end).replaceAll('"', ""))) return [];
  return lines
    .filter((line) => line !== header && isText(line))
    .map((row) => {
      onMatch?.();
      return Object.assign(trimRange(text, row), { quoted: false });
    })
    .filter(({ start, end }) => !/\s\p{Ll}|\s-/u.test(text.slice(start, end)));
}

/** The row that starts at `from`: all its cells, or the `wanted` ones. A quoted cell may run over several lines. */
function parseRow(
  text: string,
  from: number,
  delimiter: string,
  wanted?: Set<number>,
): { cells: CellRange[]; width: number; end: number } {
  const cells: CellRange[] = [];
  for (let start = from, column = 0; ; column++) {
    let at = start;
    while (text[at] === " " || text[at] === "\ufeff") at++;
    const opening = at;
    const closing = text[at] === '"' ? closingQuote(text, at + 1) : undefined;
    at = closing ?? at;
    while (at < text.length && text[at] !== delimiter && text[at] !== "\n" && text[at] !== "\r") {
      at += delimiter === "|" && text.startsWith("\\|", at) ? 2 : 1;
    }
    if (!wanted || wanted.has(column)) {
      const cell = trimRange(text, { start, end: at });
      const quoted = closing === cell.end - 1;
      cells.push({ start: quoted ? opening + 1 : cell.start, end: quoted ? cell.end - 1 : cell.end, quoted });
    }
    if (text[at] !== delimiter) return { cells, width: column + 1, end: at };
    start = at + 1;
  }
}

/** Undefined unless a cell ends there, or one stray quote would join the rows after it into a cell. */
function closingQuote(text: string, from: number): number | undefined {
  let at = text.indexOf('"', from);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at >= 0 && /^ ?([,\t;|\r\n]|$)/.test(text.slice(at + 1, at + 3)) ? at : undefined;
}
