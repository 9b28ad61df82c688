import { formatCount, formatList } from "../../../shared/base/text/wording.ts";
import { qualifiedTableName, tableNameForTools } from "../../../shared/rules/calls/reach.ts";
import type { ChangedRow, ChangedRows } from "../common/change.ts";
import type { StoredTable } from "../common/row-store.ts";
import { addTo, pick } from "./moves.ts";
import type { Conflict, RewoundRow } from "./rewind.ts";
import { exactly, type SavedRows, valuesOf } from "./saved-change.ts";

const WORDING: Record<Conflict, (rows: string, columns: string) => string> = {
  overwritten: (rows, columns) => `This overwrites later changes to ${columns} in ${rows}.`,
  deleted: (rows, columns) => `This deletes ${rows} with later changes to ${columns}.`,
  replaced: (rows) => `This overwrites ${rows} that took the key of a deleted row since.`,
  missing: (rows) => `This cannot reverse ${rows}, which later changes have deleted or altered.`,
  left: (rows, columns) =>
    `A trigger had set ${columns} in ${rows}. That has changed again since, and is not set back.`,
};

/** A sentence for each way in which the table is no longer as the change left it. */
export function describeConflicts(table: StoredTable, rows: RewoundRow[], groups: SavedRows[]): string[] {
  const name = tableNameForTools(table.name);
  const byKind = new Map<Conflict, RewoundRow[]>();
  for (const row of rows) if (row.conflict) addTo(byKind, row.conflict, row);
  const warnings = [...byKind].map(([conflict, found]) => {
    const columns = table.columns.filter((_, at) => found.some(({ changedSince }) => changedSince.has(at)));
    return WORDING[conflict](
      `${formatCount(found.length, "row")} of ${name}`,
      formatList(columns.map((column) => column.name)),
    );
  });
  const saved = new Set(groups.flatMap(({ action, columns }) => (action === "insert" ? [] : columns)));
  const lost = [...saved].filter((each) => each !== "" && !table.columns.some((column) => column.name === each));
  return lost.length > 0
    ? [...warnings, `This cannot restore ${formatList(lost)}, which ${name} no longer has.`]
    : warnings;
}

/** The undo deletes children before their parents. So what a cascade still finds was not part of the change. */
export function describeLaterRows(changes: ChangedRows[], rows: RewoundRow[]): string[] {
  return changes.flatMap(({ table, action, cause }) => {
    if (action !== "delete" || cause !== "cascade") return [];
    const id = qualifiedTableName(table);
    const own = rows.filter(
      (row) => qualifiedTableName(row.table.name) === id && row.current && (!row.target || row.isKept),
    );
    const deleted = changes.filter(
      (each) => each.action === action && each.cause !== "trigger" && qualifiedTableName(each.table) === id,
    );
    const extra = deleted.reduce((sum, { count }) => sum + count, 0) - own.length;
    return extra > 0
      ? `This also deletes ${formatCount(extra, "row")} of ${tableNameForTools(table)} that the change did not add.`
      : [];
  });
}

/** Returns a test for the measured rows whose later values the undo would replace. */
export function createConflictTest(rows: RewoundRow[]): (change: ChangedRows, row: ChangedRow) => boolean {
  const identify = (table: string, values: unknown[]): string => JSON.stringify([table, values]);
  const found = new Set<string>();
  for (const { table, conflict, current } of rows) {
    const named = [...table.columns.keys()].filter((at) => table.columns[at]?.name !== "");
    if (conflict && current) found.add(identify(qualifiedTableName(table.name), pick(current, named)));
  }
  return ({ table }, row) =>
    found.size > 0 && found.has(identify(qualifiedTableName(table), valuesOf(row, "before")?.map(exactly) ?? []));
}
