import { decodeText } from "../../../shared/base/text/decode.ts";
import { formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { BadTargetError } from "../../common/errors.ts";
import { unescapeFormula } from "../format/cells.ts";
import { HEADER_ROWS, readSheet, SEPARATOR_NAMES, type Sheet } from "../format/read-sheet.ts";
import type { CsvCell } from "../format/split-rows.ts";
import type { ImportTable } from "../tables/import-table.ts";
import { UnfitValue } from "../values/column-type.ts";
import { CURRENCY } from "../values/numbers.ts";
import { type Notation, readValue } from "../values/read-value.ts";
import { createColumnFinder, type MatchedColumn, matchColumns } from "./match-columns.ts";
import { findNotations } from "./notation.ts";
import { type ImportFile, type Problem, problemsError, SHOWN_PROBLEMS } from "./problems.ts";
import { findTotalsRow } from "./totals-row.ts";

export interface ImportRow {
  number: number;
  /** In the order of the matched columns. Undefined stands for the column's default. */
  values: (string | null | undefined)[];
}

/** A file's rows, as values of a table's columns. */
export interface ImportRows {
  file: ImportFile;
  table: ImportTable;
  columns: MatchedColumn[];
  rows: ImportRow[];
  warnings: string[];
  notes: string[];
}

/** Throws unless every cell can be stored as it was meant. */
export function readRows(file: ImportFile, bytes: Buffer, table: ImportTable, stated: Notation): ImportRows {
  const { sheet, encoding } = openSheet(file, bytes, table);
  const { columns, warnings, notes } = matchColumns(file, sheet.header, table);
  const totals = findTotalsRow(sheet.rows);
  if (totals) {
    sheet.rows.pop();
    warnings.push(`Leaves out row ${totals.number}, which holds the totals of the rows above it.`);
  }
  const { notations, notes: notationNotes } = findNotations(sheet, columns, stated, table.timeZone);
  const readers = columns.map((column) => createCellReader(column, notations.get(column) ?? {}, table));

  const problems: Problem[] = [];
  let problemCount = 0;
  const report = (problem: Problem): void => void (++problemCount <= SHOWN_PROBLEMS && problems.push(problem));
  const rows = sheet.rows.map(({ number, cells }) => {
    const values = columns.map(({ index, heading }, at) => {
      const value = readers[at]?.(cells[index] ?? null);
      if (!(value instanceof UnfitValue)) return value;
      report({ row: number, columns: [heading], value: cells[index] || undefined, message: value.message });
      return null;
    });
    if (values.every((value) => value === undefined))
      report({ row: number, columns: [], message: `it has no value for any column of ${table.name}` });
    return { number, values };
  });
  if (problemCount > 0) throw problemsError(file, problems, problemCount);

  const namesWhere = (test: (column: MatchedColumn, at: number) => boolean): string =>
    formatList(
      columns.filter(test).map(({ name }) => name),
      10,
    );
  const defaulted = namesWhere((_, at) => rows.some(({ values }) => values[at] === undefined));
  const escaped = namesWhere(({ index }) => sheet.rows.some(({ cells }) => isEscaped(cells[index])));
  const separators = SEPARATOR_NAMES[sheet.separator] ?? `"${sheet.separator}"`;
  return {
    file,
    table,
    columns,
    rows,
    warnings: [
      ...warnings,
      encoding === "windows-1252" &&
        "The file is not Unicode, so it is read as Windows-1252. Check its accented letters.",
      ...warnOfSequences(columns, rows),
    ].filter((text): text is string => Boolean(text)),
    notes: [
      `Reads ${formatCount(rows.length, "row")} from ${file.path}, as ${encoding.replace("utf", "UTF").replace(/^w/, "W")} separated by ${separators}.`,
      ...sheet.notes,
      ...notes,
      ...notationNotes,
      defaulted && `An empty cell in ${defaulted} gets the column's default.`,
      escaped && `Drops the apostrophe that keeps text in ${escaped} from being a formula.`,
    ].filter(Boolean),
  };
}

function openSheet({ path }: ImportFile, bytes: Buffer, table: ImportTable): { sheet: Sheet; encoding: string } {
  const decoded = decodeText(bytes);
  if (!decoded) {
    throw new BadTargetError(`${path} is not text: it has NUL bytes. If it is a workbook, save it as "CSV UTF-8".`);
  }
  if (!decoded.text.trim()) throw new BadTargetError(`${path} is empty, so there is nothing to import.`);
  const find = createColumnFinder(table);
  const sheet = readSheet(decoded.text, (heading) => find(heading).length > 0);
  if (!sheet) {
    const names = formatList(table.columns.map(({ name }) => name));
    throw new BadTargetError(
      `${path} has no header: none of its first ${HEADER_ROWS} rows names a column of ${table.name}. Its columns are ${names}.`,
    );
  }
  if (sheet.rows.length === 0) {
    throw new BadTargetError(
      `${path} has no rows below its header in row ${sheet.header.number}, so there is nothing to import.`,
    );
  }
  return { sheet, encoding: decoded.encoding };
}

function createCellReader(
  { type, nullable, hasDefault }: MatchedColumn,
  notation: Notation,
  { fillsRows }: ImportTable,
): (cell: CsvCell) => string | null | undefined | UnfitValue {
  const keepsSpaces = ["text", "enum", "json", "other"].includes(type.kind);
  let currency: string | undefined;
  return (cell) => {
    const text = cell && unescapeFormula(keepsSpaces ? cell : cell.trim());
    if (text === null || (text === "" && type.kind !== "text")) {
      if (!nullable && hasDefault) return undefined;
      return nullable || fillsRows ? null : new UnfitValue("it is empty, and the column needs a value (NOT NULL)");
    }
    const sign = keepsSpaces ? undefined : CURRENCY.exec(text)?.[0];
    currency ??= sign;
    return sign && sign !== currency
      ? new UnfitValue("is in another currency than the cells above it")
      : readValue(text, type, notation);
  };
}

function warnOfSequences(columns: MatchedColumn[], rows: ImportRow[]): string[] {
  return columns.flatMap(({ name, type, sequence }, at) => {
    const last = BigInt(sequence?.last ?? 0);
    const isAhead = sequence && type.kind === "integer" && rows.some(({ values }) => BigInt(values[at] ?? 0) > last);
    return isAhead
      ? `The file's ${name} runs ahead of the sequence ${sequence.name}. Move that on with setval, or later rows will collide.`
      : [];
  });
}

function isEscaped(cell: CsvCell | undefined): boolean {
  return Boolean(cell && unescapeFormula(cell) !== cell);
}
