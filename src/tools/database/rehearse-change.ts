import { summariseEffect } from "../../shared/rules/calls/describe-effect.ts";
import type { Effect } from "../../shared/rules/calls/effect.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import type { ToolCallContext } from "../common/tool.ts";
import type { PlannedChange, WithChangeSession } from "./change-plan.ts";
import { type ChangedRows, type Inspection, type Measurement, UnmeasuredError } from "./common/change.ts";
import type { RowStore } from "./common/row-store.ts";
import { buildEffect, buildUnmeasuredEffect } from "./effect/build-effect.ts";
import { sortChanges } from "./effect/changed-rows.ts";
import { findClockColumns } from "./effect/clock-columns.ts";
import { digestEffect, digestUnmeasured } from "./effect/digest.ts";
import { addDifferingColumns, findRunTimeColumns, needsSecondRehearsal } from "./effect/run-time-values.ts";
import { previewRows } from "./preview-rows.ts";
import { requireSomeChange } from "./require-change.ts";
import { withTimeLimit } from "./time-limit.ts";
import { assessUndo } from "./undo/reversibility.ts";
import { createTableFilter, withholdValues } from "./withheld-tables.ts";

/** Makes the change, measures it and rolls it back. What cannot be rehearsed gets the database's estimate instead. */
export async function rehearseChange(
  inSession: WithChangeSession,
  planned: PlannedChange,
  call: ToolCallContext,
  timeLimitMs: number,
  describeTables: RowStore["describe"],
): Promise<Preview> {
  const { statements } = planned;
  let inspected: Inspection | undefined;

  const rehearse = (signal: AbortSignal): Promise<{ inspection: Inspection; measurement: Measurement }> =>
    inSession("rehearse", signal, async (session) => {
      inspected ??= await session.inspect(statements);
      if (inspected.unsafe) throw new UnmeasuredError(inspected.unsafe);
      return { inspection: inspected, measurement: await session.measure(statements, inspected) };
    });

  async function previewMeasured(signal: AbortSignal): Promise<Preview> {
    const { inspection, measurement } = await rehearse(signal);
    requireSomeChange(measurement, planned);
    measurement.changes = sortChanges(measurement.changes);
    const runTime = findRunTimeColumns(measurement, inspection);
    let second: Promise<Measurement> | undefined;
    const again = (): Promise<Measurement> => (second ??= rehearse(signal).then((each) => each.measurement));
    if (needsSecondRehearsal(measurement, inspection, runTime))
      addDifferingColumns(measurement, await again(), runTime);
    const byClock = await findClockColumns(measurement, runTime, again);
    const effect = withRemarks(buildEffect(measurement, runTime, call.shown, byClock), planned);
    const undo = await assessUndo(measurement, inspection, effect.rows, describeTables);
    effect.irreversible = undo.irreversible;
    effect.notes.push(...undo.notes);
    effect.warnings.push(...(planned.warnOfRows?.(measurement.changes) ?? []));
    const rows = previewRows(
      orderForSamples(measurement.changes, planned),
      effect,
      createTableFilter(inspection.reach, call),
    );
    const digest = digestEffect(measurement, inspection, effect.rows);
    return { summary: summariseEffect(effect), ...rows, digest, effect };
  }

  try {
    const late = new UnmeasuredError(`it took longer than the limit of ${timeLimitMs / 1000} s`);
    return await withTimeLimit(timeLimitMs, late, call.signal, (signal) =>
      previewMeasured(signal).catch((error: unknown) => {
        // The time can be up at any point, such as while it connects.
        signal.throwIfAborted();
        throw error;
      }),
    );
  } catch (error) {
    if (!(error instanceof UnmeasuredError)) throw withholdValues(error, inspected?.reach, call);
    return inSession("rehearse", call.signal, async (session) => {
      const inspection = inspected ?? (await session.inspect(statements));
      const estimates = await session.estimate(statements, inspection);
      const effect = withRemarks(buildUnmeasuredEffect(inspection, error.reason, estimates), planned);
      return { summary: summariseEffect(effect), facts: [], parts: [], digest: digestUnmeasured(statements), effect };
    });
  }
}

function withRemarks(effect: Effect, { warnings = [], notes = [], pinnedClock }: PlannedChange): Effect {
  return { ...effect, pinnedClock, warnings: [...warnings, ...effect.warnings], notes: [...notes, ...effect.notes] };
}

function orderForSamples(changes: ChangedRows[], { showsFirst }: PlannedChange): ChangedRows[] {
  if (!showsFirst) return changes;
  return changes.map((change) => {
    const first = new Set(change.rows.filter((row) => showsFirst(change, row)));
    return { ...change, rows: [...first, ...change.rows.filter((row) => !first.has(row))] };
  });
}
