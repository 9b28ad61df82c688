import type { Person, Principal } from "../../rules/people/person.ts";
import { type CancelResult, hasEnded, mayManageRun, type Run } from "../../rules/runs/run.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { loadCard } from "../approvals/load-card.ts";
import { recordEvent } from "../approvals/record-event.ts";
import { openCallsIndex, RUNS } from "../tables.ts";
import { saveRun } from "./save-run.ts";

/** From this commit on, no further call of the run can be claimed. One that is already under way finishes. */
export function cancelRun(store: Store, runId: string, by: Person, admins: Principal[]): Promise<CancelResult> {
  return store.transact(async (tx) => {
    const run = await tx.get(RUNS, runId);
    if (!run) return "unknown_run";
    if (!mayManageRun(run, by, admins)) return "not_allowed";
    if (hasEnded(run.state)) return "already_ended";
    if (run.cancelledBy) return "cancelled";
    await markCancelled(tx, run, by);
    return "cancelled";
  });
}

/** Cancels a run that has not ended, as part of `tx`. The caller has checked that the person may. */
export async function markCancelled(tx: Transaction, run: Run, by: Person): Promise<void> {
  const runId = run.id;
  saveRun(tx, { ...run, cancelledBy: by });
  tx.audit({ event: "run.cancel_requested", at: Date.now(), by, runId });
  tx.enqueue({ name: "resume", subject: runId });
  const approval =
    run.state.status === "waiting" && (await loadCard(tx, run.state.approvalId).catch(ignoreDamagedRecord));
  if (approval) recordEvent(tx, approval, { type: "cancel", by });
}

/** Cancels the calls that an API key has asked for and that have not ended. */
export async function cancelCallsOfKey(store: Store, keyId: string, by: Person): Promise<void> {
  for (const id of await store.redis.zrange(keys.index(openCallsIndex(keyId)), 0, -1)) {
    await store.transact(async (tx) => {
      const run = await tx.get(RUNS, id).catch(ignoreDamagedRecord);
      tx.evenWhenFull = true;
      if (run && !hasEnded(run.state) && !run.cancelledBy) await markCancelled(tx, run, by);
    });
  }
}
