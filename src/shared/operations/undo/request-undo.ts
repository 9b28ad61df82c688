import { NotAllowed } from "../../base/errors.ts";
import { newId } from "../../base/ids.ts";
import type { Approval } from "../../rules/approvals/approval.ts";
import { listOtherCallIds } from "../../rules/approvals/batch.ts";
import { isEligible } from "../../rules/approvals/count-votes.ts";
import { UNDO_TOOL } from "../../rules/calls/undo-protocol.ts";
import { isAmong, isSamePerson, LOCAL_OWNER, type Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { mergeRedactions } from "../../rules/redaction/redaction-state.ts";
import { listMadeCalls, type MadeCall } from "../../rules/runs/made-calls.ts";
import { CannotUndo, describeUndoTask, planUndo, type UndoCandidate } from "../../rules/runs/plan-undo.ts";
import { hasEnded, type Run, type RunOrigin } from "../../rules/runs/run.ts";
import { collectRedactions } from "../../rules/runs/step.ts";
import { whyNotRequester } from "../../rules/runs/task.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { loadTrace } from "../runs/load-runs.ts";
import { openRun } from "../runs/open-run.ts";
import { APPROVALS, RUNS } from "../tables.ts";
import { UNDO_MARKS } from "./undo-marks.ts";

export interface UndoRequest {
  /** The id of a run, for all of its calls, or those of one or more of its approvals, for the calls that they let through. */
  subject: string | string[];
  by: Person;
  origin: RunOrigin;
  /** The same for every delivery of one request. */
  requestId?: string;
  givenAt?: number;
}

/** `isNew` is false if this undo, or another of one of its calls, was already under way. */
export interface StartedUndo {
  run: Run;
  isNew: boolean;
}

const NOT_ALLOWED = "Only the person who gave the task, an approver of its calls, or an admin can ask to undo them.";

/** Starts a run whose one call reverses earlier ones. Throws an error that says why, if there is nothing to undo. */
export async function requestUndo(store: Store, policy: Policy, request: UndoRequest): Promise<StartedUndo> {
  const { by, origin, givenAt } = request;
  const subjects = [request.subject].flat();
  // The first approval of a batch stands for its card, and so for all of its calls.
  const cards = await Promise.all(subjects.map((id) => (id.startsWith("apr_") ? store.get(APPROVALS, id) : undefined)));
  const ids = [...subjects, ...cards.flatMap((card) => (card ? listOtherCallIds(card) : []))];
  const run = await findRun(store, ids[0] ?? "");
  const trace = await loadTrace(store, run);
  const wanted = listMadeCalls(trace).filter(({ approvalId }) => ids.some((id) => id === run.id || id === approvalId));
  const approvals = await Promise.all(
    wanted.map(({ approvalId }) => (approvalId ? store.get(APPROVALS, approvalId) : undefined)),
  );
  if (!mayUndo(by, run, approvals, policy)) {
    await store.transact(async (tx) =>
      tx.audit({ event: "undo.refused", by, runId: run.id, detail: { via: origin.via } }),
    );
    throw new NotAllowed(NOT_ALLOWED);
  }
  const hidden = mergeRedactions([collectRedactions(trace), ...approvals.flatMap((each) => (each ? each.hidden : []))]);

  // One call, or a batch that is through, can be undone while its run goes on.
  const isUnfinished =
    ids.includes(run.id) || (await Promise.all(cards.map((card) => hasCallsToRun(store, card)))).includes(true);

  const id = newId("run", request.requestId);
  return store.transact(async (tx) => {
    const repeated = await tx.get(RUNS, id);
    if (repeated) return { run: repeated, isNew: true };
    const underWay = await findUndoUnderWay(tx, wanted);
    if (underWay) return { run: underWay, isNew: false };

    if (isUnfinished && !hasEnded(run.state) && run.state.status !== "waiting")
      throw new CannotUndo(
        `${run.id} has not ended, so an undo would miss the calls that it has yet to make. Stop it, or wait until it ends, and ask again.`,
      );

    const candidates = await Promise.all(wanted.map((made, at) => toCandidate(tx, made, approvals[at])));
    const undo = planUndo(run, candidates, hidden, Date.now());
    const changes = undo.calls.flatMap((call) => call.changes.map((change) => change.id));
    for (const change of changes) {
      tx.put(UNDO_MARKS, change, { runId: id });
      tx.retire(UNDO_MARKS, change);
    }
    tx.audit({ event: "undo.requested", by, runId: run.id, detail: { undo_run_id: id, changes, via: origin.via } });
    const task = describeUndoTask(run, undo, hidden);
    const call = { tool: UNDO_TOOL, args: { run: run.id, changes } };
    const draft = { id, task, requester: by, origin, hidden, givenAt, call, undo };
    return { run: await openRun(tx, store, draft), isNew: true };
  });
}

async function hasCallsToRun(store: Store, first: Approval | undefined): Promise<boolean> {
  const others = await Promise.all((first ? listOtherCallIds(first) : []).map((id) => store.get(APPROVALS, id)));
  return others.some((call) => call?.verdict?.type === "approved" && !call.aftermath);
}

async function findRun(store: Store, id: string): Promise<Run> {
  const runId = id.startsWith("apr_") ? (await store.get(APPROVALS, id))?.runId : id;
  const run = runId && (await store.get(RUNS, runId));
  if (!run) throw new CannotUndo("There is no such run, or it is no longer kept. Check its id.");
  return run;
}

/** `approvals` has an entry for each call, which is undefined if a rule let that call through. */
function mayUndo(by: Person, run: Run, approvals: (Approval | undefined)[], policy: Policy): boolean {
  if (isAmong(by, [...policy.admins, LOCAL_OWNER])) return true;
  if (isSamePerson(by, run.requester) && !whyNotRequester(by, true, policy)) return true;
  return (
    approvals.length > 0 &&
    approvals.every((approval) => approval && isEligible(approval, by, approval.verdict?.at ?? 0))
  );
}

async function findUndoUnderWay(tx: Transaction, calls: MadeCall[]): Promise<Run | undefined> {
  const marks = await Promise.all(calls.flatMap(({ changes }) => changes.map(({ id }) => tx.get(UNDO_MARKS, id))));
  const runIds = new Set(marks.flatMap((mark) => (mark && !mark.done ? mark.runId : [])));
  const runs = await Promise.all([...runIds].map((id) => tx.get(RUNS, id)));
  return runs.find((run) => run && !hasEnded(run.state));
}

async function toCandidate(tx: Transaction, made: MadeCall, approval: Approval | undefined): Promise<UndoCandidate> {
  const marks = await Promise.all(made.changes.map(({ id }) => tx.get(UNDO_MARKS, id)));
  const open = made.changes.filter((_, at) => !marks[at]?.done);
  const undoneBy = open.length === 0 ? marks.at(-1)?.runId : undefined;
  return { ...made, changes: open, approval, undoneBy };
}
