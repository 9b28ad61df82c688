import { type JsonObject, writeJson } from "../../base/json.ts";
import { createMasker } from "../../rules/redaction/masker.ts";
import type { RedactionState } from "../../rules/redaction/redaction-state.ts";
import type { Run } from "../../rules/runs/run.ts";
import type { Step } from "../../rules/runs/step.ts";
import { TooManyRuns } from "../../rules/runs/task.ts";
import { dropEmptyParts, type TaskContext } from "../../rules/runs/task-context.ts";
import type { UndoPlan } from "../../rules/runs/undo-plan.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { ALL_RUNS, busyRunsIndex, personRunsIndex, TRACES } from "../tables.ts";
import { saveRun } from "./save-run.ts";

const RECENT_RUNS = { own: 50, all: 1000 };

const NO_PLANNER = "none";

export interface RunDraft extends Pick<Run, "id" | "task" | "requester" | "origin" | "parentId"> {
  hidden: RedactionState;
  context?: TaskContext;
  /** For a request that waited in Redis. Its run is that old, since a Redis that was restored may have forgotten it. */
  givenAt?: number;
  /** Makes it a run of this one call and no planner. The call passes the gate as any other, and its result is the answer. */
  call?: { tool: string; args: JsonObject; reason?: string };
  /** What that call reverses, if it is an undo. */
  undo?: UndoPlan;
  /** From `countBusyRuns` in the same transaction, if the caller has asked already. */
  busy?: number;
}

export function countBusyRuns(tx: Transaction, store: Store, requester: Run["requester"]): Promise<number> {
  return tx.count(busyRunsIndex(requester), store.maxRunsPerPerson);
}

/** Adds a new run to `tx`, and owes its start. Throws if its requester has too many under way. */
export async function openRun(tx: Transaction, store: Store, draft: RunDraft): Promise<Run> {
  const { id, requester, origin, parentId, hidden } = draft;
  const busy = draft.busy ?? (await countBusyRuns(tx, store, requester));
  if (busy >= store.maxRunsPerPerson) throw new TooManyRuns(busy);
  const at = Date.now();
  const steps = listFirstSteps(draft).map((step) => ({ ...step, at }));
  const masker = createMasker(hidden);
  const notices = draft.context?.notices?.map((notice) => masker.text(notice)) ?? [];
  const run: Run = {
    id,
    task: masker.text(draft.call?.reason ? `${draft.task}: ${draft.call.reason}` : draft.task),
    ...(notices.length > 0 && { notices }),
    requester,
    origin,
    parentId,
    createdAt: draft.givenAt ?? at,
    state: { status: "queued" },
    activity: [],
    callCount: 0,
    retryCount: 0,
    ...(draft.call && { planner: NO_PLANNER }),
    usage: { inputTokens: 0, outputTokens: 0 },
    traceLength: steps.length,
  };
  saveRun(tx, run);
  tx.append(TRACES, id, 0, steps);
  tx.index(personRunsIndex(requester), id, at, RECENT_RUNS.own);
  tx.index(ALL_RUNS, id, at, RECENT_RUNS.all);
  // The words are audited later, with an approval or the run's end, once it is known which of them to redact.
  tx.audit({ event: "task.submitted", at, by: requester, runId: id, detail: { via: origin.via } });
  // Everyone's first task goes before anyone's second.
  tx.enqueue({ name: "start", subject: id, priority: busy + 1 });
  return run;
}

function listFirstSteps({ id, task, hidden, context, call, undo }: RunDraft): Step[] {
  if (!call)
    return [
      { type: "task", text: task, context: dropEmptyParts(context), ...(hidden.values.length > 0 && { hidden }) },
    ];
  const calls = [{ id: `call_${id}`, tool: call.tool, arguments: writeJson(call.args) }];
  return [
    { type: "task", text: task, hidden, noPlanner: true, undo, reason: call.reason },
    { type: "plan", planner: NO_PLANNER, content: "", calls, usage: { inputTokens: 0, outputTokens: 0 } },
  ];
}
