import { tableNameForTools } from "../../../shared/rules/calls/reach.ts";
import { BadTargetError } from "../../common/errors.ts";
import { isSameValue, type StoredValue } from "../common/change.ts";
import type { RowStore, RowValues, StoredTable } from "../common/row-store.ts";
import { addTo, type Move, pick } from "./moves.ts";
import { exactly, type SavedRows } from "./saved-change.ts";

/** The ways in which a row can differ from what the change left. */
export type Conflict = "overwritten" | "deleted" | "replaced" | "missing" | "left";

export interface RewoundRow extends Move {
  conflict?: Conflict;
  /** The columns of the conflict. */
  changedSince: Set<number>;
  /** The columns that a trigger had set, and that one may set again. */
  derived: Set<number>;
  /** A trigger added it, so it stays if it can. */
  isKept?: boolean;
}

/** One saved row, in the order of the table's present columns. */
interface SavedRow {
  group: SavedRows;
  before?: RowValues;
  after?: RowValues;
}

/**
 * Finds what the rows of one table are now, and what they should be. `changes` has the table's saved rows for each
 * change, the latest first. Each is taken back from the state that the one before has led to.
 */
export async function rewindTable(store: RowStore, table: StoredTable, changes: SavedRows[][]): Promise<RewoundRow[]> {
  const identity = findIdentity(table, changes.flat());
  const saved = changes.map((groups) => groups.flatMap((group) => alignRows(table, group)));
  const tuples = saved
    .flat()
    .flatMap(({ before, after }) =>
      [before, after].flatMap((values) => (values ? [pick(values, identity.columns)] : [])),
    );
  const distinct = new Map(tuples.map((tuple) => [JSON.stringify(tuple), tuple]));
  const found = await store.find(table, identity.columns, [...distinct.values()]);
  const rows = found.map((values) => values.map(exactly)).map((current) => newRow(table, current, current));
  for (const change of saved) rewindChange(table, rows, change, identity);
  await giveUpTakenRowids(store, table, rows);
  return rows;
}

/** As `rewindTable` would find them straight after the change. It reads nothing. */
export function rewindAsSaved(table: StoredTable, groups: SavedRows[]): Move[] {
  return groups
    .flatMap((group) => alignRows(table, group))
    .map(({ before, after }) => ({ table, current: after, target: before, isLate: false }));
}

interface Identity {
  columns: number[];
  /** No two rows have it. */
  isKey: boolean;
}

function findIdentity(table: StoredTable, groups: SavedRows[]): Identity {
  const [{ key, columns }] = groups as [SavedRows];
  const present = table.columns.map(({ name }) => name);
  const names = table.isVirtual
    ? [""]
    : key.length > 0
      ? key
      : columns.filter((name) => name !== "" && present.includes(name));
  if (
    names.length === 0 ||
    !names.every((name) => present.includes(name) && groups.every((group) => group.columns.includes(name)))
  ) {
    throw new BadTargetError(
      `The key of ${tableNameForTools(table.name)} has changed since, so its rows cannot be found. Reverse the change by hand.`,
    );
  }
  return { columns: names.map((name) => present.indexOf(name)), isKey: table.isVirtual || key.length > 0 };
}

function alignRows({ columns }: StoredTable, group: SavedRows): SavedRow[] {
  const places = columns.map(({ name }) => group.columns.indexOf(name));
  const align = (values: StoredValue[] | undefined): RowValues | undefined => values && places.map((at) => values[at]);
  const length = Math.max(group.before.length, group.after.length);
  return Array.from({ length }, (_, at) => ({ group, before: align(group.before[at]), after: align(group.after[at]) }));
}

function newRow(table: StoredTable, current: RowValues | undefined, target: RowValues | undefined): RewoundRow {
  return { table, current, target, isLate: true, changedSince: new Set(), derived: new Set() };
}

function rewindChange(table: StoredTable, rows: RewoundRow[], change: SavedRow[], identity: Identity): void {
  const identify = (values: RowValues): string => JSON.stringify(pick(values, identity.columns));
  const rowid = table.columns.findIndex(({ name }) => name === "");
  const index = (side: (row: RewoundRow) => RowValues | undefined): Map<string, RewoundRow[]> => {
    const byIdentity = new Map<string, RewoundRow[]>();
    for (const row of rows) {
      const values = side(row);
      if (values) addTo(byIdentity, identify(values), row);
    }
    return byIdentity;
  };

  // All are looked up before any is changed, since rows may have swapped their keys.
  const left = index(({ target }) => target);
  const byRowid = new Map(rowid < 0 ? [] : rows.map((row) => [String(row.target?.[rowid]), row]));
  const taken = new Set<RewoundRow>();
  const take = (row: RewoundRow | undefined): RewoundRow | undefined => {
    if (row) taken.add(row);
    return row;
  };
  const sameRowid = change.map(({ after }) => {
    const row = after && byRowid.get(String(after[rowid]));
    return take(row?.target && after && identify(row.target) === identify(after) ? row : undefined);
  });
  for (const [at, saved] of change.entries()) {
    if (!saved.after) continue;
    const alike = left.get(identify(saved.after)) ?? [];
    while (taken.has(alike.at(-1) as RewoundRow)) alike.pop();
    const row = sameRowid[at] ?? take(alike.pop());
    if (row) rewindRow(row, saved);
    else if (saved.before || (!identity.isKey && !saved.group.byTrigger))
      rows.push({ ...newRow(table, undefined, undefined), conflict: "missing" });
  }

  const deleted = change.filter(({ after }) => !after);
  if (deleted.length === 0) return;
  const [holders, leaving] = [
    index(({ target }) => target),
    index(({ current, target }) => (target ? undefined : current)),
  ];
  for (const { before = [], group } of deleted) {
    const hasKey = identity.isKey && !pick(before, identity.columns).includes(null);
    const holder = hasKey ? holders.get(identify(before))?.[0] : undefined;
    const row =
      holder ?? (hasKey ? leaving.get(identify(before))?.pop() : undefined) ?? newRow(table, undefined, undefined);
    if (!holder && !row.current) rows.push(row);
    if (holder && listDifferences(holder, before).length > 0) holder.conflict = "replaced";
    row.target = before.map((value, at) => (value === undefined ? (row.target ?? row.current)?.[at] : value));
    row.isLate &&= group.byTrigger;
  }
}

/** Takes back an insert or an update. */
function rewindRow(row: RewoundRow, { before, after = [], group }: SavedRow): void {
  const { table, target = [] } = row;
  if (!before && group.byTrigger) {
    row.isKept = true;
    return;
  }
  const isIn = (names: string[], at: number): boolean => names.includes(table.columns[at]?.name ?? "");
  const differing = listDifferences(row, after);
  const note = (conflict: Conflict, at: number): void => {
    if (conflict === "left" && row.conflict && row.conflict !== conflict) return;
    if (row.conflict !== conflict) row.changedSince.clear();
    row.conflict = conflict;
    row.changedSince.add(at);
  };
  row.isLate &&= group.byTrigger;
  if (!before) {
    for (const at of differing) note("deleted", at);
    row.target = undefined;
    return;
  }
  row.target = Array.from(target, (value, at) => {
    if (isSameValue(before[at], after[at]) || isSameValue(before[at], value)) return value;
    const [isDerived, isRunTime] = [isIn(group.derived, at), isIn(group.runTime, at)];
    if (differing.includes(at) && isDerived) {
      // A total or a time that has moved on is better left to the trigger that keeps it.
      if (!isRunTime) note("left", at);
      return value;
    }
    if (differing.includes(at)) note("overwritten", at);
    if (isDerived && !isRunTime) row.derived.add(at);
    return before[at];
  });
}

function listDifferences({ table, target = [] }: RewoundRow, values: RowValues): number[] {
  return table.columns.flatMap(({ name, isGenerated }, at) =>
    name !== "" && !isGenerated && values[at] !== undefined && !isSameValue(values[at], target[at]) ? at : [],
  );
}

/** A row gets its rowid back only if no other has it now. */
async function giveUpTakenRowids(store: RowStore, table: StoredTable, rows: RewoundRow[]): Promise<void> {
  const at = table.columns.findIndex(({ name }) => name === "");
  const wishing = rows.filter(
    ({ current, target }) => target?.[at] !== undefined && !isSameValue(current?.[at], target[at]),
  );
  if (wishing.length === 0) return;
  const holders = await store.find(
    table,
    [at],
    wishing.map(({ target = [] }) => pick(target, [at])),
  );
  const taken = new Set(holders.map((values) => String(values[at])));
  for (const { current, target } of rows) if (!target) taken.delete(String(current?.[at]));
  // A row that has another rowid now is itself in the way until it has moved.
  for (const row of wishing.toSorted((a, b) => Number(!a.current) - Number(!b.current))) {
    const wish = String(row.target?.[at]);
    if (taken.has(wish)) row.target = row.target?.with(at, row.current?.[at]);
    else taken.add(wish).delete(String(row.current?.[at]));
  }
}
