import { formatCount } from "../../../shared/base/text/wording.ts";
import { type Effect, emptyEffect, type RowChange } from "../../../shared/rules/calls/effect.ts";
import type { Inspection, Measurement } from "../common/change.ts";
import { computeChecksums, findBusyColumns } from "./busy-columns.ts";
import { changeId, writtenPlaces } from "./changed-rows.ts";
import type { RunTimeColumns } from "./run-time-values.ts";

/** `shown` is the effect of an earlier preview of the same call, which has drifted since. */
export function buildEffect(
  measurement: Measurement,
  runTime: RunTimeColumns,
  shown?: Effect,
  byClock?: RunTimeColumns,
): Effect {
  const { changes, schemaChanges, warnings, notes, unchanged } = measurement;
  const rows = changes.map((change): RowChange => {
    const { table, action, cause, count, upTo, columns } = change;
    const runTimeColumns = [...(runTime.get(changeId(change)) ?? [])].sort();
    return {
      ...{ table, action, cause, count, upTo },
      columns: action === "update" ? writtenPlaces(change).map((at) => columns[at]?.name ?? "") : undefined,
      runTimeColumns: unlessEmpty(runTimeColumns),
      clockColumns: unlessEmpty([...(byClock?.get(changeId(change)) ?? [])].sort()),
      checksums: computeChecksums(change, runTimeColumns),
    };
  });
  const busy = findBusyColumns(changes, rows, shown);
  return {
    ...emptyEffect(),
    rows: rows.map((change, at) => ({ ...change, busyColumns: unlessEmpty(busy[at]) })),
    schemaChanges,
    warnings,
    notes: [...(unchanged > 0 ? [describeUnchanged(unchanged)] : []), ...notes],
  };
}

export function buildUnmeasuredEffect(inspection: Inspection, reason: string, estimates: number[]): Effect {
  const { targets, schemaChanges, warnings } = inspection;
  return {
    ...emptyEffect(),
    rows: targets.map((target, at) => ({ ...target, cause: "statement", count: estimates[at] ?? 0 })),
    schemaChanges,
    warnings,
    unmeasured: reason,
    irreversible: "it was not rehearsed",
  };
}

function describeUnchanged(count: number): string {
  const rest = count === 1 ? "matches, and already has these values" : "match, and already have these values";
  return `${formatCount(count, "more row")} ${rest}.`;
}

function unlessEmpty(names: string[] | undefined): string[] | undefined {
  return names?.length ? names : undefined;
}
