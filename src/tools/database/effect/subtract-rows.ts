import { qualifiedTableName, type TableName } from "../../../shared/rules/calls/reach.ts";
import type { ChangedRow, ChangedRows, Inspection, Measurement } from "../common/change.ts";
import type { Cell } from "../common/session.ts";
import { changeId, identityOf } from "./changed-rows.ts";

interface TableRow extends ChangedRow {
  change: ChangedRows;
}

/** Whether earlier calls gave that column values that are made at run time, which differ between two measurements. */
type IsRunTime = (table: TableName, column: string) => boolean;

/**
 * What a call does after earlier ones, from what those do alone and what all do together. Undefined if that cannot be
 * told: some rows were not found, or the call changes a new row that has no key to be known by.
 */
export function subtractMeasurement(
  together: Measurement,
  earlier: Measurement,
  { targets }: Inspection,
  isRunTime: IsRunTime,
): Measurement | undefined {
  if (![...together.changes, ...earlier.changes].every(isWhole)) return undefined;
  const steady = ({ table, columns }: ChangedRows, cells: Cell[] = []): string =>
    JSON.stringify(cells.filter((_, at) => !isRunTime(table, columns[at]?.name ?? "")));
  const hasSteadyKey = ({ table, columns }: ChangedRows): boolean =>
    columns.some(({ isKey }) => isKey) && !columns.some(({ isKey, name }) => isKey && isRunTime(table, name));
  const identify = (row: TableRow): string =>
    row.before || hasSteadyKey(row.change)
      ? identifyRow(row.change, identityOf(row))
      : `new ${qualifiedTableName(row.change.table)} ${steady(row.change, row.after)}`;

  const unmatched = new Map<string, TableRow[]>();
  for (const row of listRows(earlier)) unmatched.set(identify(row), [...(unmatched.get(identify(row)) ?? []), row]);
  const groups = new Map<string, ChangedRows>();
  const add = (change: ChangedRows, row: ChangedRow): void => {
    const group = groups.get(changeId(change)) ?? { ...change, rows: [] };
    group.count = group.rows.push(row);
    groups.set(changeId(change), group);
  };
  /** For a row that the earlier calls left as `before`. What is measured of it together may be their doing. */
  const addAgain = (change: ChangedRows, before: Cell[] | undefined, after: Cell[] | undefined): void => {
    if (steady(change, before) === steady(change, after)) return;
    const action = before && after ? "update" : after ? "insert" : "delete";
    const name = qualifiedTableName(change.table);
    const isStated = targets.some((target) => target.action === action && qualifiedTableName(target.table) === name);
    const cause = isStated ? "statement" : change.cause === "statement" ? "cascade" : change.cause;
    add({ ...change, action, cause }, { before, after });
  };

  for (const { change, ...row } of listRows(together)) {
    const first = unmatched.get(identify({ change, ...row }))?.pop();
    if (first) addAgain(change, first.after, row.after);
    else add(change, row);
  }
  for (const { change, before, after } of [...unmatched.values()].flat()) {
    if (!before && !hasSteadyKey(change)) return undefined;
    addAgain(change, after, before);
  }
  return {
    ...together,
    changes: [...groups.values()],
    warnings: together.warnings.filter((warning) => !earlier.warnings.includes(warning)),
    unchanged: Math.max(0, together.unchanged - earlier.unchanged),
  };
}

/** The same for the same row: its table and its key, or all of its cells if it has no key. */
export function identifyRow({ table, columns }: ChangedRows, cells: Cell[]): string {
  const key = cells.filter((_, at) => columns[at]?.isKey);
  return JSON.stringify([qualifiedTableName(table), key.length > 0 ? key : cells]);
}

/** Whether each of its rows was found, with both sides if it is an update. */
export function isWhole({ action, count, upTo, rows }: ChangedRows): boolean {
  return !upTo && rows.length === count && (action !== "update" || rows.every(({ before, after }) => before && after));
}

function listRows({ changes }: Measurement): TableRow[] {
  return changes.flatMap((change) => change.rows.map((row) => ({ ...row, change })));
}
