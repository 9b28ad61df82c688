import { formatCount } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";
import { unescapeFormula } from "./cells.ts";
import { type CsvRow, splitRows } from "./split-rows.ts";

/** The table in a CSV file, without what stands around it. */
export interface Sheet {
  separator: string;
  /** Up to its last name. */
  header: CsvRow;
  rows: CsvRow[];
  /** Sentences on what was skipped or assumed. */
  notes: string[];
}

export const SEPARATOR_NAMES: Readonly<Record<string, string>> = {
  ",": "commas",
  ";": "semicolons",
  "\t": "tabs",
  "|": "vertical bars",
};
/** How far down the header may stand. */
export const HEADER_ROWS = 50;
const SEPARATOR_LINE = /^(?:sep=(.)|"sep=(.)"(?=[,;\t]*[\r\n].*\2))[,;\t ]*(?:\r\n?|\n)/i;

/** The header is the first row with the most names that `isColumn` knows. Undefined if no row has any. */
export function readSheet(content: string, isColumn: (name: string) => boolean): Sheet | undefined {
  // A spreadsheet hides this line, and numbers the rows from the next.
  const [line = "", bare, quoted] = SEPARATOR_LINE.exec(content) ?? [];
  const stated = bare ?? quoted;
  const text = content.slice(line.length);
  const [best] = (stated ? [stated] : Object.keys(SEPARATOR_NAMES))
    .map((separator) => findHeader(text, separator, isColumn))
    .sort((a, b) => b.known - a.known || b.fitting - a.fitting);
  if (!best?.header) return undefined;

  const { separator, header } = best;
  const below = [...splitRows(text, separator)].slice(header.number);
  const notes = header.number > 1 ? [`The header is row ${header.number}, and what is above it is skipped.`] : [];
  const quotesEverything =
    header.allQuoted &&
    header.cells.some((name) => /^\w+$/.test(name ?? "")) &&
    below.every((row) => row.allQuoted || isEmpty(row));
  if (quotesEverything && below.some(({ cells }) => cells.includes(""))) {
    notes.push('Every cell is in quotes, so "" is read as an empty cell.');
    for (const row of below) row.cells = row.cells.map((cell) => cell || null);
  }

  const rows = below.filter((row) => !isEmpty(row));
  const gaps = (rows.at(-1)?.number ?? header.number) - header.number - rows.length;
  if (gaps > 0) notes.push(`Skips ${formatCount(gaps, "empty row")}.`);
  const width = header.cells.findLastIndex((name) => name?.trim()) + 1;
  header.cells = header.cells.slice(0, width).map((name) => name && unescapeFormula(name));
  for (const row of rows) requireShape(row, width);
  return { separator, header, rows, notes };
}

interface HeaderCandidate {
  separator: string;
  header?: CsvRow;
  /** How many of its names are columns. */
  known: number;
  /** How many of the first rows are as wide as it is. */
  fitting: number;
}

function findHeader(text: string, separator: string, isColumn: (name: string) => boolean): HeaderCandidate {
  const best: HeaderCandidate = { separator, known: 0, fitting: 0 };
  for (const row of splitRows(text, separator)) {
    if (row.number > HEADER_ROWS) break;
    const known = new Set(row.cells.filter((cell) => cell && isColumn(unescapeFormula(cell)))).size;
    if (known > best.known) Object.assign(best, { header: row, known, fitting: 0 });
    else if (row.cells.length === best.header?.cells.length && row.brokenQuote === undefined) best.fitting++;
  }
  return best;
}

function isEmpty({ cells }: CsvRow): boolean {
  return cells.every((cell) => cell === null);
}

function requireShape({ number, cells, brokenQuote }: CsvRow, width: number): void {
  if (brokenQuote !== undefined) {
    throw new BadTargetError(
      `In row ${number}, cell ${brokenQuote + 1} opens a quote that is not closed at the cell's end. ` +
        'Close it, and write a quote inside a cell as "".',
    );
  }
  const used = cells.findLastIndex(Boolean) + 1;
  if (used > width) {
    throw new BadTargetError(
      `Row ${number} has ${used} cells, but the header names ${formatCount(width, "column")}. ` +
        "Put quotes around a value that holds the separator, or name the column.",
    );
  }
  if (cells.length < width) {
    throw new BadTargetError(
      `Row ${number} has ${formatCount(cells.length, "cell")}, but the header names ${width} columns. ` +
        "Complete the row, or remove it if it is not data.",
    );
  }
}
