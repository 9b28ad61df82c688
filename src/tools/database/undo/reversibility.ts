import { formatBytes, formatCount } from "../../../shared/base/text/wording.ts";
import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import { qualifiedTableName, type TableName, tableNameForTools } from "../../../shared/rules/calls/reach.ts";
import { LIMITS } from "../../common/limits.ts";
import { type ChangedRows, type Inspection, isSameValue, type Measurement } from "../common/change.ts";
import type { StoredTable } from "../common/row-store.ts";
import { findColumn, listLinks, splitFixed } from "./moves.ts";
import { orderMoves } from "./order-moves.ts";
import { rewindAsSaved } from "./rewind.ts";
import { isKept, isWhole, listSavedRows, type SavedChange, type SavedRows, saveChange } from "./saved-change.ts";

export interface Reversibility {
  /** A clause for `Effect.irreversible`. */
  irreversible?: string;
  /** What an undo would leave. */
  notes: string[];
}

const ROWS_PER_PART = 2000;

/** Says, before anyone votes, whether the change could be undone. `describe` is called only if all else is well. */
export async function assessUndo(
  measurement: Measurement,
  inspection: Inspection,
  shown: RowChange[],
  describe: (names: TableName[]) => Promise<(StoredTable | undefined)[]>,
): Promise<Reversibility> {
  const cannot = (irreversible: string): Reversibility => ({ irreversible, notes: [] });
  const saved = trySaving(measurement, inspection, shown);
  if (typeof saved === "string") return cannot(saved);

  const reversed = saved.rows.filter(({ action, byTrigger }) => action !== "insert" || !byTrigger);
  const names = new Map(reversed.map(({ table }) => [qualifiedTableName(table), table]));
  const tables = (await describe([...names.values()])).flatMap((table) => table ?? []);
  if (tables.length < names.size) return cannot("it changes rows that are not in an ordinary table");
  const groups = tables.map((table) => ({
    table,
    own: reversed.filter((group) => qualifiedTableName(group.table) === qualifiedTableName(table.name)),
  }));
  for (const { table, own } of groups) {
    const [verb] = own.flatMap((group) => findForbidden(table, group) ?? []);
    if (verb) return cannot(`the database role may not ${verb} ${tableNameForTools(table.name)}`);
  }
  if (groups.some(({ table, own }) => mayTradeUniqueValues(table, own))) {
    const moves = groups.flatMap(({ table, own }) => rewindAsSaved(table, own)).flatMap(splitFixed);
    if (!orderMoves(moves, listLinks(tables)))
      return cannot("its rows trade unique values in a way that cannot be put back");
  }
  const { changes } = measurement;
  const needed = listSavedRows(changes, inspection);
  const kept = changes.filter((change) => isKept(change, changes, inspection));
  return { notes: kept.map((change) => describeKept(change, needed.includes(change))) };
}

/** What an undo needs, or a clause that says why it cannot be had. */
export function trySaving(
  { changes, schemaChanges }: Measurement,
  inspection: Inspection,
  shown: RowChange[],
): SavedChange | string {
  if (schemaChanges.length > 0) return "it changes the schema";
  const reversed = changes.filter((change) => !isKept(change, changes, inspection));
  if (reversed.length === 0) return "it only makes triggers add rows, and an undo keeps those";
  const partial = reversed.find((change) => !isWhole(change));
  if (partial) return `not all the rows that it changes in ${tableNameForTools(partial.table)} could be read`;
  const saved = saveChange(changes, inspection, shown);
  return fits(saved) ? saved : `the rows to save for it hold over ${formatBytes(LIMITS.undoBytes)}`;
}

/** It is measured in parts, so that a large change is never written out whole. */
function fits({ rows }: SavedChange): boolean {
  const measure = (value: unknown): number => Buffer.byteLength(JSON.stringify(value));
  let bytes = measure({ rows: rows.map((group) => ({ ...group, before: [], after: [] })) });
  for (const side of rows.flatMap(({ before, after }) => [before, after])) {
    for (let at = 0; at < side.length && bytes <= LIMITS.undoBytes; at += ROWS_PER_PART) {
      bytes += measure(side.slice(at, at + ROWS_PER_PART));
    }
  }
  return bytes <= LIMITS.undoBytes;
}

/** What the role would have to do to reverse these rows, and may not. */
function findForbidden(table: StoredTable, group: SavedRows): string | undefined {
  const written = listUpdated(table, group)
    .flatMap((at) => table.columns[at] ?? [])
    .filter(({ isGenerated }) => !isGenerated);
  const isReplaced = written.some(({ isFixed }) => isFixed);
  if ((group.action === "insert" || isReplaced) && !table.mayDelete) return "delete from";
  const mayInsert = table.columns.every((column) => column.mayInsert || column.isGenerated);
  if ((group.action === "delete" || isReplaced) && !mayInsert) return "insert these rows into";
  return written.every(({ mayUpdate }) => mayUpdate) ? undefined : "update these rows of";
}

/** Only then can there be no order in which to put the rows back. */
function mayTradeUniqueValues(table: StoredTable, groups: SavedRows[]): boolean {
  const has = (action: SavedRows["action"]): boolean => groups.some((group) => group.action === action);
  const updated = groups.flatMap((group) => listUpdated(table, group));
  return (
    (has("insert") && has("delete")) ||
    table.uniqueKeys.some(({ columns }) => columns.some((at) => updated.includes(at)))
  );
}

/** The places in the table of the columns that an update has changed. */
function listUpdated(table: StoredTable, { action, columns, before, after }: SavedRows): number[] {
  if (action !== "update") return [];
  return columns
    .filter((_, at) => before.some((old, nth) => !isSameValue(old[at], after[nth]?.[at])))
    .map((name) => findColumn(table, name));
}

function describeKept({ table, count, upTo }: ChangedRows, mayGo: boolean): string {
  const rows = upTo ? "the rows" : `the ${formatCount(count, "row")}`;
  return `An undo keeps ${rows} that triggers add to ${tableNameForTools(table)}${mayGo ? ", except any that must go with a row that it removes" : ""}.`;
}
