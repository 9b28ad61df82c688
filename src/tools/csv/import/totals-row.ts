import type { CsvRow } from "../format/split-rows.ts";
import { parseDecimal } from "../values/numbers.ts";

const LABEL = /^(?:(?:grand |sub)?totals?|sum|summe|gesamt|totale|totaal):?$/i;

/** The last row, if it is labelled as a total and does hold the sum of a column above it. */
export function findTotalsRow(rows: CsvRow[]): CsvRow | undefined {
  const last = rows.at(-1);
  if (!last || rows.length < 3 || !LABEL.test(last.cells.find(Boolean) ?? "")) return undefined;
  const isSum = (index: number, mark: "." | ","): boolean => {
    const amount = ({ cells }: CsvRow): number => Number(parseDecimal(cells[index] ?? "0", mark)?.text);
    const sum = rows.slice(0, -1).reduce((total, row) => total + amount(row), 0);
    return amount(last) !== 0 && Math.abs(sum - amount(last)) < 0.005;
  };
  return last.cells.some((_, index) => isSum(index, ".") || isSum(index, ",")) ? last : undefined;
}
