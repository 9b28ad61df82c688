import { createHash } from "node:crypto";
import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import { digestState } from "../../common/drift.ts";
import type { ChangedRow, ChangedRows, Inspection, Measurement, Statement } from "../common/change.ts";
import type { Cell } from "../common/session.ts";
import { changeId, identityOf, placesOf } from "./changed-rows.ts";
import { relativeToClock } from "./clock-columns.ts";

const ROWS_PER_CHUNK = 2000;

/**
 * The digest of an effect: which rows are hit, and their old and new values in the columns that change. `shown` says
 * which columns the card leaves out. The changes must be sorted.
 */
export function digestEffect(
  { changes, schemaChanges, startedAt }: Measurement,
  inspection: Inspection,
  shown: RowChange[],
): string {
  const tables = changes.map((change) => {
    const {
      runTimeColumns = [],
      busyColumns = [],
      clockColumns = [],
    } = shown.find((each) => changeId(each) === changeId(change)) ?? {};
    const rows = digestRows(change, runTimeColumns, busyColumns, { names: clockColumns, now: startedAt });
    return [changeId(change), change.count, change.upTo ?? false, runTimeColumns, busyColumns, clockColumns, rows];
  });
  return digestState([tables, schemaChanges.map(({ text }) => text), inspection.warnings]);
}

/** What was not measured is bound to its statements alone. */
export function digestUnmeasured(statements: Statement[]): string {
  const parameters = (values: readonly unknown[]): string[] => values.map((value) => `${typeof value} ${value}`);
  return digestState(["unmeasured", statements.map((each) => [each.text, parameters(each.parameters)])]);
}

function digestRows(
  change: ChangedRows,
  runTime: string[],
  busy: string[],
  clock: { names: string[]; now: number },
): string {
  const { action, columns, rows } = change;
  const isLeftOut = (name: string): boolean => runTime.includes(name) || busy.includes(name);
  const compared = placesOf(columns, ({ name }) => !isLeftOut(name));
  const keys = placesOf(columns, ({ isKey }) => isKey);
  // The old value of `updated_at` moves with any other column, so it counts only if a statement overwrites it.
  const oldOnly = placesOf(columns, ({ name, stated }) => !!stated && runTime.includes(name) && !busy.includes(name));
  const identity = action === "update" && keys.length > 0 ? keys : compared;

  const fixed = [...identity, ...oldOnly];

  const timed = placesOf(columns, ({ name }) => clock.names.includes(name));
  const times = new Map<Cell, Cell>();

  const describeValues = (row: ChangedRow): Cell[] => {
    const known = identityOf(row);
    if (action !== "update") return compared.length === known.length ? known : compared.map((at) => known[at] ?? null);
    const cells = fixed.map((at) => known[at] ?? null);
    const { before, after } = row;
    for (const at of compared) {
      // Of a row whose old version was not found, only the columns that the statements set are certain to change.
      const changes = before ? after && before[at] !== after[at] : columns[at]?.stated;
      if (changes) cells.push(columns[at]?.name ?? null, before?.[at] ?? null, after?.[at] ?? null);
    }
    return cells;
  };

  const describeTime = (value: Cell): Cell => {
    if (!times.has(value)) times.set(value, relativeToClock(value, clock.now));
    return times.get(value) ?? null;
  };
  const describeWithTimes = ({ before, after }: ChangedRow): Cell[] => [
    ...describeValues({ before, after }),
    ...timed.map((at) => (before?.[at] === after?.[at] ? null : describeTime(after?.[at] ?? null))),
  ];
  const describe = timed.length > 0 ? describeWithTimes : describeValues;

  const hash = createHash("sha256").update(JSON.stringify(identity.map((at) => columns[at]?.name)));
  const isInOrder = keys.length > 0 && keys.every((at) => identity.includes(at));
  if (!isInOrder) {
    for (const line of rows.map((row) => JSON.stringify(describe(row))).sort()) hash.update(line);
    return hash.digest("hex");
  }
  for (let at = 0; at < rows.length; at += ROWS_PER_CHUNK) {
    hash.update(JSON.stringify(rows.slice(at, at + ROWS_PER_CHUNK).map(describe)));
  }
  return hash.digest("hex");
}
