import { NotAllowed } from "../../base/errors.ts";
import { newId } from "../../base/ids.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { createMasker } from "../../rules/redaction/masker.ts";
import { mergeRedactions, type RedactionState } from "../../rules/redaction/redaction-state.ts";
import type { Run, RunOrigin } from "../../rules/runs/run.ts";
import { findTaskRedactions, parseTask, TooManyRuns, whyNotRequester } from "../../rules/runs/task.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { ALL_RUNS, busyRunsIndex, personRunsIndex, RUNS, TRACES } from "../tables.ts";
import { loadRepeatedRedactions } from "./load-runs.ts";
import { saveRun } from "./save-run.ts";

const RECENT_RUNS = { own: 50, all: 1000 };

export interface TaskSubmission {
  task: string;
  requester: Person;
  /** False for guests and outsiders, who may submit only where the policy names them. */
  isMember: boolean;
  origin: RunOrigin;
  /** The same for every delivery of one request. */
  requestId?: string;
  /** For a task that waited in Redis. Its run is that old, since a Redis that was restored may have forgotten running it. */
  givenAt?: number;
  /** The latest run in its conversation. A task that is refused joins none, and may still repeat what that one hides. */
  latestRun?(): Promise<string | undefined>;
  /** Joins the new run to a conversation in the same commit, and gives the run that it follows. */
  follow?(tx: Transaction, runId: string): Promise<string | undefined>;
}

/** Stores a run and owes its start. A request that was already stored gives the same run. */
export async function submitTask(store: Store, policy: Policy, submission: TaskSubmission): Promise<Run> {
  const { requester, origin } = submission;
  const task = parseTask(submission.task);
  const hiddenAfter = async (parentId: string | undefined): Promise<RedactionState> =>
    mergeRedactions([findTaskRedactions(task, policy), await loadRepeatedRedactions(task, store, parentId)]);
  const refusal = whyNotRequester(requester, submission.isMember, policy);
  if (refusal) {
    const hidden = await hiddenAfter(await submission.latestRun?.());
    const detail = { task: createMasker(hidden).text(task), via: origin.via };
    await store.transact(async (tx) => tx.audit({ event: "task.refused", at: Date.now(), by: requester, detail }));
    throw new NotAllowed(refusal);
  }

  const id = newId("run", submission.requestId);
  return store.transact(async (tx) => {
    const existing = await tx.get(RUNS, id);
    if (existing) return existing;
    const busy = await tx.count(busyRunsIndex(requester), store.maxRunsPerPerson);
    if (busy >= store.maxRunsPerPerson) throw new TooManyRuns(busy);
    const at = Date.now();
    const parentId = await submission.follow?.(tx, id);
    const hidden = await hiddenAfter(parentId);
    const run: Run = {
      id,
      task: createMasker(hidden).text(task),
      requester,
      origin,
      parentId,
      createdAt: submission.givenAt ?? at,
      state: { status: "queued" },
      activity: [],
      callCount: 0,
      retryCount: 0,
      usage: { inputTokens: 0, outputTokens: 0 },
      traceLength: 1,
    };
    saveRun(tx, run);
    tx.append(TRACES, id, 0, [{ type: "task", text: task, at, ...(hidden.values.length > 0 && { hidden }) }]);
    tx.index(personRunsIndex(requester), id, at, RECENT_RUNS.own);
    tx.index(ALL_RUNS, id, at, RECENT_RUNS.all);
    // The words are audited later, with an approval or the run's end, once it is known which of them to redact.
    tx.audit({ event: "task.submitted", at, by: requester, runId: id, detail: { via: origin.via } });
    // Everyone's first task goes before anyone's second.
    tx.enqueue({ name: "start", subject: id, priority: busy + 1 });
    return run;
  });
}
