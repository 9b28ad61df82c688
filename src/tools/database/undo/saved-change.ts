import { z } from "zod";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { Json } from "../../../shared/base/json.ts";
import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import { qualifiedTableName, tableNameSchema } from "../../../shared/rules/calls/reach.ts";
import { type ChangedRow, type ChangedRows, type Inspection, isSameValue, type StoredValue } from "../common/change.ts";

const savedRows = z.object({
  table: tableNameSchema,
  action: z.enum(["insert", "update", "delete"]),
  /** Triggers fire again in an undo, and may reverse these rows themselves. */
  byTrigger: z.boolean(),
  /** An update of a table with a key saves only the key and what changed. The empty name is SQLite's rowid. */
  columns: z.array(z.string()),
  key: z.array(z.string()),
  /** The columns that only a trigger has set. */
  derived: z.array(z.string()),
  runTime: z.array(z.string()),
  /** Each row's values. An insert has no `before`, and a delete no `after`. */
  before: z.custom<StoredValue[][]>(Array.isArray),
  after: z.custom<StoredValue[][]>(Array.isArray),
});
const savedChange = z.object({ rows: z.array(savedRows) });

export type SavedRows = z.infer<typeof savedRows>;
/** The `undo` value of a change to the database. */
export type SavedChange = z.infer<typeof savedChange>;

export function parseSavedChange(saved: Json): SavedChange {
  const parsed = savedChange.safeParse(saved);
  if (parsed.success) return parsed.data;
  throw new HoldpointError("This version cannot read what the change saved for its undo. Upgrade the worker.");
}

/** Whether triggers have added these rows, which an undo keeps as it would an audit trail. */
export function isKept(change: ChangedRows, changes: ChangedRows[], { targets }: Inspection): boolean {
  if (change.action !== "insert" || change.cause !== "trigger") return false;
  // What is inserted into a view, or routed to another table, arrives only by a trigger.
  const isRouted =
    targets.some(({ action }) => action === "insert") && changes.every(({ cause }) => cause !== "statement");
  return !isRouted;
}

export function isWhole({ action, count, rows, upTo }: ChangedRows): boolean {
  return (
    !upTo &&
    rows.length === count &&
    rows.every(({ before, after }) => (before || action === "insert") && (after || action === "delete"))
  );
}

/** Kept rows are saved only if the undo may have to remove them, along with a row that they refer to. */
export function listSavedRows(changes: ChangedRows[], inspection: Inspection): ChangedRows[] {
  const addsKeys = changes.some((change) => {
    const { action, columns, rows } = change;
    if (action === "update") return columns.some(({ isKey }, at) => isKey && rows.some((row) => differs(row, at)));
    return action === "insert" && !isKept(change, changes, inspection);
  });
  return changes.filter(
    (change) =>
      !isKept(change, changes, inspection) ||
      (addsKeys && isWhole(change) && change.columns.some(({ isForeignKey }) => isForeignKey)),
  );
}

/** `shown` is the effect's account of `changes`. */
export function saveChange(changes: ChangedRows[], inspection: Inspection, shown: RowChange[]): SavedChange {
  const rows = listSavedRows(changes, inspection).map((change): SavedRows => {
    const { table, action, cause, columns, rows } = change;
    const isPartial = action === "update" && columns.some(({ isKey }) => isKey);
    const places = [...columns.keys()].filter(
      (at) => !isPartial || columns[at]?.isKey || rows.some((row) => differs(row, at)),
    );
    const saved = places.flatMap((at) => columns[at] ?? []);
    const hasRowid = rows[0]?.rowids !== undefined;
    const side = (name: "before" | "after"): StoredValue[][] =>
      rows.map((row) => {
        const all = valuesOf(row, name) ?? [];
        const isAsSaved = places.length === all.length && !all.some((value) => Object.is(value, -0));
        const values = isAsSaved ? all : places.map((at) => exactly(all[at]));
        return row.rowids ? [...values, row.rowids[name === "before" ? 0 : 1]] : values;
      });
    const described = shown.find(
      (each) =>
        each.action === action && each.cause === cause && qualifiedTableName(each.table) === qualifiedTableName(table),
    );
    return {
      table,
      action,
      byTrigger: action === "insert" ? isKept(change, changes, inspection) : cause === "trigger",
      columns: [...saved.map(({ name }) => name), ...(hasRowid ? [""] : [])],
      key: saved.filter(({ isKey }) => isKey).map(({ name }) => name),
      derived: saved
        .filter(({ stated, isKey, isForeignKey }) => !isKey && (cause === "trigger" || !(stated || isForeignKey)))
        .map(({ name }) => name),
      runTime: described?.runTimeColumns ?? [],
      before: action === "insert" ? [] : side("before"),
      after: action === "delete" ? [] : side("after"),
    };
  });
  return { rows };
}

export function valuesOf(row: ChangedRow, side: "before" | "after"): StoredValue[] | undefined {
  return row.stored?.[side] ?? row[side];
}

/** JSON has no negative zero. */
export function exactly(value: StoredValue | undefined): StoredValue {
  return Object.is(value, -0) ? "-0" : (value ?? null);
}

function differs(row: ChangedRow, at: number): boolean {
  const { before, after } = row.stored ?? row;
  return !Object.is(before?.[at], after?.[at]) && !isSameValue(exactly(before?.[at]), exactly(after?.[at]));
}
