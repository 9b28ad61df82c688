import stringWidth from "string-width";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { formatSampleCell, formatValueChange, phraseRow, type Sample } from "../../shared/views/row-samples.ts";
import type { ValueChange } from "../../shared/views/value-changes.ts";
import type { Colors } from "./terminal.ts";

/** Longer rows are not measured, which is slow, since they could not fit anyway. */
const MAX_TABLE_WIDTH = 300;

/** A table if it fits in `width`, and otherwise each row as a list of named values. */
export function drawSampleRows(sample: Sample, colors: Colors, width: number): string[] {
  const { dim, red, green } = colors;
  const drawChange = (change: ValueChange): string =>
    change.before === undefined || change.after === undefined
      ? formatValueChange(change)
      : `${red(change.before)} → ${green(change.after)}`;

  const cells = [
    sample.columns.map(dim),
    ...sample.rows.map((row) => row.map((cell) => formatSampleCell(cell, drawChange))),
  ];
  const table = cells.every((row) => row.join().length <= MAX_TABLE_WIDTH) ? drawColumns(cells) : undefined;
  if (table?.every((line) => stringWidth(line) <= width)) return table;
  return sample.rows.flatMap((row) => {
    const { key, changes, rest } = phraseRow(sample, row);
    if (changes.length === 0) return [key, ...rest].filter(Boolean).join(" · ");
    const lines = changes.map((change) => `  ${change.name}: ${drawChange(change)}`);
    return [key || "A row", ...lines, ...(rest.length > 0 ? [`  ${dim(rest.join(" · "))}`] : [])];
  });
}
