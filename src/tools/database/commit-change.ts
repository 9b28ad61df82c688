import { formatCount } from "../../shared/base/text/wording.ts";
import { summariseEffect } from "../../shared/rules/calls/describe-effect.ts";
import { DriftError } from "../common/drift.ts";
import type { ToolCallContext } from "../common/tool.ts";
import type { PlannedChange, WithChangeSession } from "./change-plan.ts";
import { type ChangeSession, type Statement, UnmeasuredError } from "./common/change.ts";
import { buildEffect } from "./effect/build-effect.ts";
import { sortChanges } from "./effect/changed-rows.ts";
import { digestEffect, digestUnmeasured } from "./effect/digest.ts";
import { digestAsReleased } from "./effect/released-digest.ts";
import { findRunTimeColumns } from "./effect/run-time-values.ts";
import { requireSomeChange } from "./require-change.ts";
import { buildEvidence } from "./undo/outcome.ts";
import { trySaving } from "./undo/reversibility.ts";

/** Makes the change, and commits it only if its effect, measured again in the same transaction, is the expected one. */
export async function commitChange(
  inSession: WithChangeSession,
  planned: PlannedChange,
  call: ToolCallContext,
): Promise<string> {
  const { expect, signal } = call;
  const { statements } = planned;
  const unmeasured = (): Promise<string> =>
    inSession("commit", signal, (session) => commitUnmeasured(session, statements, call));
  if (call.shown?.unmeasured !== undefined || !call.shown) {
    if (expect === digestUnmeasured(statements)) return unmeasured();
    if (call.shown) throw new DriftError();
  }
  try {
    return await inSession("commit", signal, (session) => commitMeasured(session, planned, call));
  } catch (error) {
    if (!(error instanceof UnmeasuredError)) throw error;
    if (expect !== undefined) throw new DriftError();
    return unmeasured();
  }
}

async function commitMeasured(session: ChangeSession, planned: PlannedChange, call: ToolCallContext): Promise<string> {
  const { expect, shown } = call;
  const inspection = await session.inspect(planned.statements);
  if (inspection.unsafe) throw new UnmeasuredError(inspection.unsafe);
  const measurement = await session.measure(planned.statements, inspection);
  measurement.changes = sortChanges(measurement.changes);
  if (expect === undefined) requireSomeChange(measurement, planned);

  const effect = shown ?? buildEffect(measurement, findRunTimeColumns(measurement, inspection));
  const isExpected =
    expect === undefined ||
    expect === digestEffect(measurement, inspection, effect.rows) ||
    (!shown && expect === digestAsReleased(measurement.changes));
  if (!isExpected) throw new DriftError();

  if (call.beforeCommit) {
    const saved = effect.irreversible ? undefined : trySaving(measurement, inspection, effect.rows);
    // People were told that it can be undone.
    if (shown && typeof saved === "string") throw new DriftError();
    const evidence = buildEvidence(await session.transactionId(), measurement.changes);
    await call.beforeCommit({ target: "database", evidence, undo: typeof saved === "string" ? undefined : saved });
  }
  await session.commit();
  return summariseEffect(effect, "past");
}

async function commitUnmeasured(
  session: ChangeSession,
  statements: Statement[],
  call: ToolCallContext,
): Promise<string> {
  await session.inspect(statements);
  const count = await session.run(statements);
  await call.beforeCommit?.({ target: "database", evidence: buildEvidence(await session.transactionId(), []) });
  await session.commit();
  return `Done. The statements report ${formatCount(count, "row")}. What cascades and triggers did was not measured.`;
}
