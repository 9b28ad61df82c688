import { formatList } from "../../../shared/base/text/wording.ts";
import type { Sheet } from "../format/read-sheet.ts";
import { findDateOrder, hasTimeZone } from "../values/dates.ts";
import { CURRENCY, findDecimalMark } from "../values/numbers.ts";
import type { Notation } from "../values/read-value.ts";
import type { MatchedColumn } from "./match-columns.ts";

interface ColumnCells {
  column: MatchedColumn;
  cells: string[];
}

/**
 * How each column writes its numbers or dates: as the call says, or else as the column's own cells prove, or else as
 * all the columns that prove anything agree. The notes say what was decided.
 */
export function findNotations(
  sheet: Sheet,
  columns: MatchedColumn[],
  stated: Notation,
  timeZone: string | undefined,
): { notations: Map<MatchedColumn, Notation>; notes: string[] } {
  const ofKinds = (...kinds: string[]): ColumnCells[] =>
    columns
      .filter(({ type }) => kinds.includes(type.kind))
      .map((column) => ({ column, cells: sheet.rows.map(({ cells }) => cells[column.index]?.trim() ?? "") }));
  const notations = new Map<MatchedColumn, Notation>();
  const remarks = new Map<string, string[]>();
  const remark = (text: string, { name }: MatchedColumn): unknown =>
    remarks.set(text, [...(remarks.get(text) ?? []), name]);

  const numbers = ofKinds("integer", "decimal", "float");
  const marks = findProven(numbers, findDecimalMark);
  for (const [at, { column, cells }] of numbers.entries()) {
    const hasComma = cells.some((cell) => cell.includes(","));
    // A spreadsheet that writes decimal commas separates its cells with something else.
    const usual = sheet.separator === "," && (!hasComma || column.type.kind === "integer") ? "." : undefined;
    const decimalMark = stated.decimalMark ?? marks[at] ?? usual;
    notations.set(column, { decimalMark });
    if (decimalMark === "," && cells.some((cell) => /[.,]/.test(cell)))
      remark("with a decimal comma, so 1.234,5 is 1234.5", column);
    else if (hasComma) remark("with a decimal point, so 1,234.5 is 1234.5", column);
    else if (cells.some((cell) => /^-?[1-9]\d{0,2}\.\d{3}$/.test(cell))) remark("with a decimal point", column);
    if (cells.some((cell) => /^\(|-$/.test(cell))) remark("with (5) and 5- as -5", column);
    if (cells.some((cell) => CURRENCY.test(cell))) remark("without the currency sign", column);
  }

  const dates = ofKinds("date", "timestamp");
  const orders = findProven(dates, findDateOrder);
  for (const [at, { column, cells }] of dates.entries()) {
    const dateOrder = stated.dateOrder ?? orders[at];
    notations.set(column, { dateOrder });
    if (cells.some((cell) => /^\d\d?[-/.]\d/.test(cell)))
      remark(dateOrder === "day_first" ? "with the day before the month" : "with the month before the day", column);
    if (column.type.kind === "timestamp" && column.type.zoned && cells.some((cell) => cell && !hasTimeZone(cell)))
      remark(`in the time zone ${timeZone}, where a cell names none`, column);
  }
  return { notations, notes: [...remarks].map(([text, names]) => `Reads ${formatList(names, 10)} ${text}.`) };
}

/** For each column, what the first of its cells that proves anything proves, or else what the other columns agree on. */
function findProven<T>(columns: ColumnCells[], prove: (cell: string) => T | undefined): (T | undefined)[] {
  const own = columns.map(({ cells }) => prove(cells.find((cell) => prove(cell) !== undefined) ?? ""));
  const [shared, other] = new Set(own.filter((each) => each !== undefined));
  return own.map((each) => each ?? (other === undefined ? shared : undefined));
}
