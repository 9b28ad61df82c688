import { type Effect, emptyEffect, type RowChange } from "../../src/shared/rules/calls/effect.ts";
import type { ChangedRow, ChangedRows } from "../../src/tools/database/common/change.ts";

export function rowChange(
  action: RowChange["action"],
  count: number,
  name: string,
  more: Partial<RowChange> = {},
): RowChange {
  return { table: { name }, action, cause: "statement", count, ...more };
}

export function effectOf(parts: Partial<Effect>): Effect {
  return { ...emptyEffect(), ...parts };
}

/** The first column is the key. */
export function changedRows(
  action: RowChange["action"],
  name: string,
  columns: string[],
  rows: ChangedRow[],
  cause: RowChange["cause"] = "statement",
): ChangedRows {
  const plain = { type: "text", isForeignKey: false, isGenerated: false, hasRunTimeDefault: false };
  return {
    ...rowChange(action, rows.length, name, { cause }),
    columns: columns.map((column, at) => ({ ...plain, name: column, isKey: at === 0 })),
    rows,
  };
}

export function measuredEffect(changes: ChangedRows[], more: Partial<Effect> = {}): Effect {
  const rows = changes.map(({ columns, rows, ...change }) => {
    const changed = columns.filter((_, at) => rows.some(({ before, after }) => before?.[at] !== after?.[at]));
    return change.action === "update" ? { ...change, columns: changed.map(({ name }) => name) } : change;
  });
  return effectOf({ rows, ...more });
}
