import type { Json } from "../../../shared/base/json.ts";
import { qualifiedTableName, tableNameForTools } from "../../../shared/rules/calls/reach.ts";
import { digestState } from "../../common/drift.ts";
import { BadTargetError, NothingToUndoError } from "../../common/errors.ts";
import type { ChangedRow, ChangedRows, Statement } from "../common/change.ts";
import type { RowStore, RowWrite, StoredTable } from "../common/row-store.ts";
import { createConflictTest, describeConflicts, describeLaterRows } from "./conflicts.ts";
import { actionOf, type Link, listLinks, listWritten, type Move, splitFixed } from "./moves.ts";
import { orderMoves } from "./order-moves.ts";
import { type RewoundRow, rewindTable } from "./rewind.ts";
import { parseSavedChange, type SavedRows } from "./saved-change.ts";
import { clearRemadeRows, correctRestoredRows, isRemade, releaseKeptRows } from "./trigger-writes.ts";

export interface PlannedUndo {
  statements: Statement[];
  warnings: string[];
  warnOfRows(changes: ChangedRows[]): string[];
  showsFirst(change: ChangedRows, row: ChangedRow): boolean;
}

/** The statements that take the saved changes back, the latest first, from the rows as they are now. */
export async function planUndo(store: RowStore, saved: Json[]): Promise<PlannedUndo> {
  const changes = saved.map(parseSavedChange);
  const names = new Map(
    changes.flatMap(({ rows }) => rows.map(({ table }) => [qualifiedTableName(table), table] as const)),
  );
  const described = await store.describe([...names.values()]);
  const tables: StoredTable[] = [];
  const warnings: string[] = [];
  let rows: RewoundRow[] = [];
  for (const [at, [id, name]] of [...names].entries()) {
    const table = described[at];
    if (!table)
      throw new BadTargetError(
        `The table ${tableNameForTools(name)} no longer exists, so the change cannot be undone.`,
      );
    const groups = changes.map((change) => change.rows.filter((group) => qualifiedTableName(group.table) === id));
    requireChangedColumns(table, groups.flat());
    const own = await rewindTable(store, table, groups);
    tables.push(table);
    warnings.push(...describeConflicts(table, own, groups.flat()));
    rows = rows.concat(own);
  }
  const links = listLinks(tables);
  releaseKeptRows(rows, links);
  if (!rows.some(actionOf)) {
    const isMissing = rows.some(({ conflict }) => conflict);
    throw new NothingToUndoError(
      `There is nothing to undo: the rows ${isMissing ? "have been deleted or changed again" : "are already as they were"}.`,
    );
  }

  const [first, ...others] = (await listSteps(store, tables, rows, links)).flatMap((step) => store.compile(step));
  // An undo that cannot be rehearsed is bound to its statements alone, so they must change if the rows do.
  const present = digestState(
    rows
      .filter(actionOf)
      .map((row) => describePresent(row))
      .sort(),
  );
  return {
    statements: first ? [{ ...first, text: `/* ${present} */ ${first.text}` }, ...others] : [],
    warnings,
    warnOfRows: (measured) => describeLaterRows(measured, rows),
    showsFirst: createConflictTest(rows),
  };
}

/** A column that has been renamed or dropped cannot be given its old values. */
function requireChangedColumns(table: StoredTable, groups: SavedRows[]): void {
  const isGone = (name: string): boolean => name !== "" && !table.columns.some((column) => column.name === name);
  const describe = (name: string): string => `${tableNameForTools(table.name)} no longer has the column ${name}`;
  for (const { columns, before, after } of groups) {
    const isChanged = (at: number): boolean =>
      before.some((old, row) => after[row] && String(old[at]) !== String(after[row][at]));
    const lost = columns.find((name, at) => isGone(name) && isChanged(at));
    if (lost)
      throw new BadTargetError(
        `${describe(lost)}, so the change cannot be undone. If it was renamed, rename it back first.`,
      );
  }
}

async function listSteps(
  store: RowStore,
  tables: StoredTable[],
  rows: RewoundRow[],
  links: Link[],
): Promise<RowWrite[][]> {
  const remade = new Set(tables.filter((table) => table.mayDelete && isRemade(table, tables)));
  const moves = rows.flatMap((row) =>
    splitFixed({ ...row, isLate: row.isLate || (!row.current && remade.has(row.table)) }),
  );
  for (const table of tables)
    await computeUniqueValues(
      store,
      table,
      moves.filter((move) => move.table === table && actionOf(move)),
    );
  const ordered = orderMoves(moves, links);
  if (!ordered)
    throw new BadTargetError("As the rows are now, they cannot be put back in any order. Reverse the change by hand.");

  const steps: RowWrite[][] = [];
  for (const step of ordered) {
    for (const { table, action } of step) {
      if (action !== "insert" || !remade.delete(table) || steps.length === 0) continue;
      steps.push(...(await clearRemadeRows(store, table, rows, links)).map((write) => [write]));
    }
    steps.push(step);
  }
  const inOrder = new Set([...ordered.flat().map(({ table }) => table), ...tables]);
  return [...steps, ...correctRestoredRows(rows, [...inOrder]).map((write) => [write])];
}

/** Only the database knows which rows collide in a partial index, or in one of expressions. */
async function computeUniqueValues(store: RowStore, table: StoredTable, moves: Move[]): Promise<void> {
  if (moves.length < 2 || moves.every(({ current }) => !current) || moves.every(({ target }) => !target)) return;
  for (const [at, { expression }] of table.uniqueKeys.entries()) {
    for (const side of expression ? (["current", "target"] as const) : []) {
      const having = moves.filter((move) => move[side]);
      const values = await store.evaluate(
        table,
        expression ?? "",
        having.map((move) => move[side] ?? []),
      );
      for (const [nth, move] of having.entries()) {
        move.computed ??= table.uniqueKeys.map(() => ({}));
        move.computed[at] = { ...move.computed[at], [side]: values[nth] };
      }
    }
  }
}

/** The values that the undo would replace in a row. */
function describePresent(row: RewoundRow): string {
  const { table, current, target } = row;
  return JSON.stringify([table.id, target && current ? listWritten(row).map((at) => current[at]) : current]);
}
