import type { ChangedColumn, ChangedRows, Inspection, Measurement } from "../common/change.ts";
import type { Cell } from "../common/session.ts";
import { changeId, writtenPlaces } from "./changed-rows.ts";

// A value that is made at run time differs between the rehearsal and the commit, so it is neither promised nor compared.
// Reading that from a trigger's code would miss too much, so it is told from the values themselves.

/** For each `changeId`, the names of such columns. */
export type RunTimeColumns = Map<string, Set<string>>;

const TIMESTAMP = /(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)/g;
/** Every time zone is a whole number of these from UTC. */
const ZONE_STEP_MS = 15 * 60_000;
const WIDEST_ZONE_MS = 15 * 60 * 60_000;
/** For a clock that is rounded to whole seconds. */
const ROUNDING_MS = 1000;
const FEW_ROWS = 5000;
const NAMES_AN_ID = /(^|_)(id|pk|key)$|[a-z]Id$/;

/** Finds them from the columns' defaults and from times that are now. */
export function findRunTimeColumns(measurement: Measurement, inspection: Inspection): RunTimeColumns {
  const found: RunTimeColumns = new Map();
  for (const change of measurement.changes) {
    const names = new Set(
      change.action === "delete"
        ? []
        : namesWhere(change, ({ stated, setAtRunTime }) => stated === "run time" || !!setAtRunTime),
    );
    found.set(changeId(change), names);
    for (const [column, values] of writtenColumns(change)) {
      const isDefault = change.action === "insert" && column.hasRunTimeDefault && !column.stated;
      const mayBeClock = mayVary(column, change, inspection) || (column.isGenerated && names.size > 0);
      if (isDefault || (mayBeClock && isAllNow(values(), measurement))) names.add(column.name);
    }
  }
  return found;
}

/** Whether a column that may hold such a value is still taken for certain, so that only a second rehearsal can tell. */
export function needsSecondRehearsal({ changes }: Measurement, inspection: Inspection, found: RunTimeColumns): boolean {
  return changes.some((change) => {
    const known = found.get(changeId(change));
    const others = [...found].filter(([id, { size }]) => size > 0 && id !== changeId(change));
    // It may copy a value that a default has made.
    const copies = (column: ChangedColumn): boolean =>
      column.isGenerated
        ? Boolean(known?.size)
        : others.length > 0 && (change.cause === "trigger" || mayCopyId(column));
    return writtenColumns(change).some(
      ([column]) => !known?.has(column.name) && (mayVary(column, change, inspection) || copies(column)),
    );
  });
}

/** Adds the columns to which two rehearsals gave different values, though they began from the same ones. */
export function addDifferingColumns(first: Measurement, second: Measurement, found: RunTimeColumns): void {
  for (const change of first.changes) {
    const again = second.changes.find((other) => changeId(other) === changeId(change));
    if (again?.count !== change.count) continue;
    const names = found.get(changeId(change));
    for (const at of writtenPlaces(change)) {
      const differs = (side: "before" | "after"): boolean =>
        sortedValues(change, side, at) !== sortedValues(again, side, at);
      const column = change.columns[at];
      if (!column || differs("before")) continue;
      if (differs("after")) names?.add(column.name);
      // SQLite gives the same new ids again, and others once anybody else has inserted a row.
      else if (column.isKey && names?.has(column.name)) addCopiesOfIds(first.changes, change, at, found);
    }
  }
}

function addCopiesOfIds(changes: ChangedRows[], source: ChangedRows, at: number, found: RunTimeColumns): void {
  const ids = new Set(source.rows.map(({ after }) => String(after?.[at])));
  for (const change of changes.filter((each) => each !== source)) {
    for (const [column, values] of writtenColumns(change)) {
      const isCopy = mayCopyId(column) && values().every((value) => ids.has(String(value)));
      if (isCopy) found.get(changeId(change))?.add(column.name);
    }
  }
}

function mayCopyId({ name, stated, isForeignKey }: ChangedColumn): boolean {
  return stated !== "plain" && (isForeignKey || NAMES_AN_ID.test(name));
}

function mayVary(
  { stated, hasRunTimeDefault }: ChangedColumn,
  { cause, count }: ChangedRows,
  { varies }: Inspection,
): boolean {
  // A trigger may replace what a statement sets, as one that salts a password does. That is too rare to double large work.
  if (stated && varies.triggers && count <= FEW_ROWS) return true;
  if (stated === "computed") return varies.statements || hasRunTimeDefault;
  return stated === undefined && (varies.triggers || (cause === "statement" && varies.statements));
}

function isAllNow(values: Cell[], measurement: Measurement): boolean {
  return values.some((value) => value !== null) && values.every((value) => value === null || isNow(value, measurement));
}

/** Whether it is, or holds, a time during the measurement: in any zone, or as seconds or milliseconds since 1970. */
function isNow(value: Cell, { startedAt, endedAt }: Measurement): boolean {
  const [from, span] = [startedAt - ROUNDING_MS, endedAt - startedAt + 2 * ROUNDING_MS];
  const isWithin = (ms: number): boolean => ms >= from && ms <= from + span;
  if (isWithin(Number(value)) || isWithin(Number(value) * 1000)) return true;
  if (typeof value !== "string") return false;
  return [...value.matchAll(TIMESTAMP)].some(([, date, time]) => {
    const offset = Date.parse(`${date}T${time}Z`) - from;
    return Math.abs(offset) <= WIDEST_ZONE_MS && (offset + WIDEST_ZONE_MS) % ZONE_STEP_MS <= span;
  });
}

/** Each column that gets new values, with a function that lists those. */
function writtenColumns(change: ChangedRows): [ChangedColumn, () => Cell[]][] {
  const places = new Set(writtenPlaces(change));
  const valuesAt = (at: number): Cell[] =>
    change.rows
      .filter(({ before, after }) => after && before?.[at] !== after[at])
      .map(({ after }) => after?.[at] ?? null);
  return change.columns.flatMap((column, at) => (places.has(at) ? [[column, () => valuesAt(at)]] : []));
}

function namesWhere({ columns }: ChangedRows, test: (column: ChangedColumn) => boolean): string[] {
  return columns.filter(test).map(({ name }) => name);
}

function sortedValues({ rows }: ChangedRows, side: "before" | "after", at: number): string {
  return JSON.stringify(rows.map((row) => row[side]?.[at]).sort());
}
