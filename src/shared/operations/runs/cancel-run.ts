import { APPROVALS } from "../../rules/approvals/approval.ts";
import type { Principal } from "../../rules/people/person.ts";
import { isAmong, isSamePerson, type Person } from "../../rules/people/person.ts";
import { hasEnded, RUNS, type Run } from "../../rules/runs/run.ts";
import { unlessDamaged } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { recordEvent } from "../votes/decide.ts";
import { saveRun } from "./submit-task.ts";

/** What can come of asking to cancel a run, in words for the person who asked. */
export const CANCEL_MESSAGES = {
  cancelled: "Cancelled. A call that is already under way will finish, and nothing more will run.",
  unknown_run: "There is no such run. Check its id: status lists yours.",
  not_allowed: "Only the person who started a run, or an admin, can cancel it.",
  already_ended: "That run has already ended.",
} as const;

type CancelResult = keyof typeof CANCEL_MESSAGES;

export function mayManageRun(run: Run, person: Person, admins: Principal[]): boolean {
  return isSamePerson(person, run.requester) || isAmong(person, admins);
}

/** From this commit on, no further call of the run can be claimed. One that is already under way finishes. */
export function cancelRun(store: Store, runId: string, by: Person, admins: Principal[]): Promise<CancelResult> {
  return store.transact(async (tx) => {
    const run = await tx.get(RUNS, runId);
    if (!run) return "unknown_run";
    if (!mayManageRun(run, by, admins)) return "not_allowed";
    if (hasEnded(run.state)) return "already_ended";
    if (run.cancelledBy) return "cancelled";
    saveRun(tx, { ...run, cancelledBy: by });
    tx.audit({ event: "run.cancel_requested", at: Date.now(), by, runId });
    tx.owe({ name: "resume", subject: runId });
    const approval =
      run.state.status === "waiting" && (await tx.get(APPROVALS, run.state.approvalId).catch(unlessDamaged));
    if (approval) recordEvent(tx, approval, { type: "cancel", by });
    return "cancelled";
  });
}
