import { NotAllowed } from "../../base/errors.ts";
import { newId } from "../../base/ids.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { createMasker } from "../../rules/redaction/masker.ts";
import { mergeRedactions, type RedactionState } from "../../rules/redaction/redaction-state.ts";
import type { Run, RunOrigin } from "../../rules/runs/run.ts";
import { findTaskRedactions, parseTask, whyNotRequester } from "../../rules/runs/task.ts";
import { listQuotedTexts, type TaskContext } from "../../rules/runs/task-context.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { RUNS } from "../tables.ts";
import { loadRepeatedRedactions } from "./load-runs.ts";
import { countBusyRuns, openRun } from "./open-run.ts";

export interface TaskSubmission {
  task: string;
  /** What surrounds it. It is asked for after `follow`, which may add to it. */
  context?(): TaskContext;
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
  const texts = [task, ...listQuotedTexts(submission.context?.())];
  const hiddenAfter = async (parentId: string | undefined): Promise<RedactionState> =>
    mergeRedactions([
      ...texts.map((text) => findTaskRedactions(text, policy)),
      await loadRepeatedRedactions(task, store, parentId),
    ]);
  const refusal = whyNotRequester(requester, submission.isMember, policy);
  if (refusal) {
    const hidden = await hiddenAfter(await submission.latestRun?.());
    const detail = { task: createMasker(hidden).text(task), via: origin.via };
    await store.transact(async (tx) => tx.audit({ event: "task.refused", at: Date.now(), by: requester, detail }));
    throw new NotAllowed(refusal);
  }

  const id = newId("run", submission.requestId);
  return store.transact(async (tx) => {
    const [existing, busy] = await Promise.all([tx.get(RUNS, id), countBusyRuns(tx, store, requester)]);
    if (existing) return existing;
    const parentId = await submission.follow?.(tx, id);
    const hidden = await hiddenAfter(parentId);
    const context = submission.context?.();
    const { givenAt } = submission;
    return openRun(tx, store, { id, task, context, requester, origin, parentId, hidden, givenAt, busy });
  });
}
