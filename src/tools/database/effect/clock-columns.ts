import type { ChangedRows, Measurement } from "../common/change.ts";
import type { Cell } from "../common/session.ts";
import { changeId } from "./changed-rows.ts";
import type { RunTimeColumns } from "./run-time-values.ts";

// A statement may compute a value from the clock and from data, as in `now() + days * interval '1 day'`. The clock's part
// differs at the commit, and the rest must not. So such a value is compared with its time taken as a distance from now.

const TIME = /(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)(?:\.\d+)?(?:Z|[+-]\d\d(?::\d\d)?)?/g;
const MINUTE_MS = 60_000;
/** For a clock that is rounded to whole seconds. */
const ROUNDING_MS = 1000;

/** Of the columns that are made at run time, finds those that the statements set from the clock and not from chance. */
export async function findClockColumns(
  measurement: Measurement,
  runTime: RunTimeColumns,
  rehearseAgain: () => Promise<Measurement>,
): Promise<RunTimeColumns> {
  const found: RunTimeColumns = new Map();
  for (const change of measurement.changes) {
    const id = changeId(change);
    for (const [at, { name, stated }] of change.columns.entries()) {
      if (!stated || !runTime.get(id)?.has(name)) continue;
      const values = listDistinctValues(change, at);
      if (values.length === 0 || !values.every((value) => followsClock(value, measurement))) continue;
      // The text around a time may come from chance.
      if (values.some((value) => String(value).replace(TIME, "") !== "")) {
        const second = await rehearseAgain();
        const again = second.changes.find((other) => changeId(other) === id);
        if (!again || summarise(change, at, measurement) !== summarise(again, at, second)) continue;
      }
      found.set(id, (found.get(id) ?? new Set<string>()).add(name));
    }
  }
  return found;
}

/** The value, with each time in it replaced by its distance from `now` in minutes. */
export function relativeToClock(value: Cell, now: number): Cell {
  if (typeof value !== "string") return value;
  return value.replace(TIME, (_, date, time) => `<${Math.round(distance(date, time, now) / MINUTE_MS)}>`);
}

/** Whether it holds one time, which is a whole number of minutes from now. */
function followsClock(value: Cell, { startedAt, endedAt }: Measurement): boolean {
  const [[, date = "", time = ""] = [], ...others] = String(value).matchAll(TIME);
  const past = distance(date, time, startedAt - ROUNDING_MS) % MINUTE_MS;
  return others.length === 0 && (past + MINUTE_MS) % MINUTE_MS <= endedAt - startedAt + 2 * ROUNDING_MS;
}

function distance(date: string, time: string, now: number): number {
  return Date.parse(`${date}T${time}Z`) - now;
}

function listDistinctValues({ rows }: ChangedRows, at: number): Cell[] {
  const values = new Set<Cell>();
  for (const { before, after } of rows) if (after && before?.[at] !== after[at]) values.add(after[at] ?? null);
  values.delete(null);
  return [...values];
}

function summarise(change: ChangedRows, at: number, { startedAt }: Measurement): string {
  return JSON.stringify(
    [...new Set(listDistinctValues(change, at).map((value) => relativeToClock(value, startedAt)))].sort(),
  );
}
