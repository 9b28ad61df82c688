import type { Approval } from "../../rules/approvals/approval.ts";
import { getCardId } from "../../rules/approvals/batch.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { APPROVALS, PAUSED_CALLS } from "../tables.ts";
import { loadPause } from "./load-pause.ts";

/** Has the approval's card say, or no longer say, that its call waits for the end of a pause. */
export async function markApprovalPaused(tx: Transaction, id: string, paused: boolean): Promise<void> {
  const approval = await tx.get(APPROVALS, id).catch(ignoreDamagedRecord);
  if (!approval || (approval.paused ?? false) === paused) return;
  tx.put(APPROVALS, id, { ...approval, paused: paused || undefined });
  // What a rule approved has no card.
  const hasCard = approval.onSlack && !(approval.verdict?.type === "approved" && approval.verdict.byRule);
  if (hasCard) tx.enqueue({ name: "redraw_approval", subject: getCardId(approval) });
}

/**
 * Whether a pause keeps this approval from the API caller who asked for it. A caller may act as soon as it reads
 * "approved", so it is not told until Holdpoint resumes. The first time, the approval is counted among what waits.
 */
export async function holdIfPaused(store: Store, approval: Approval): Promise<boolean> {
  if (approval.verdict?.type !== "approved" || approval.consumed || !(await loadPause(store))) return false;
  if (approval.paused || Date.now() >= approval.expiresAt) return true;
  return store.transact(async (tx) => {
    if (!(await loadPause(tx))) return false;
    tx.evenWhenFull = true;
    await markApprovalPaused(tx, approval.id, true);
    tx.index(PAUSED_CALLS, approval.id, approval.createdAt);
    return true;
  });
}
