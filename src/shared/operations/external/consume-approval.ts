import type { JsonObject } from "../../base/json.ts";
import { canonicalJson } from "../../base/wire/canonical.ts";
import type { Approval } from "../../rules/approvals/approval.ts";
import { type ConsumeRefusal, whyNotConsumable } from "../../rules/approvals/external.ts";
import { requestedAction } from "../../rules/approvals/receipts.ts";
import { approvalAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import { restsOnVoidVotes } from "../factors/void-votes.ts";
import { loadPause } from "../pause/load-pause.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { APPROVALS } from "../tables.ts";

export interface ConsumeRequest {
  args: JsonObject | undefined;
  /** A caller that lost the reply may ask again under the same key, and is judged as if it had not asked before. */
  idempotencyKey: string | undefined;
}

/** Claims an approval's one use. */
export async function consumeApproval(
  store: Store,
  policy: Policy,
  id: string,
  { args, idempotencyKey }: ConsumeRequest,
): Promise<Approval | ConsumeRefusal | "paused"> {
  const restoredAt = await latestRestore(store);
  const used = await store.transact(async (tx): Promise<Approval | ConsumeRefusal | "paused"> => {
    const approval = await tx.getOrThrow(APPROVALS, id);
    const differ = args !== undefined && canonicalJson(args) !== canonicalJson(requestedAction(approval).args);
    const isRepeat = !differ && idempotencyKey !== undefined && approval.consumed?.by === idempotencyKey;
    const refusal =
      approval.consumed && !isRepeat
        ? "already_consumed"
        : (whyNotConsumable(tx.signer, policy, approval, { restoredAt, now: Date.now() }) ??
          (differ ? "args_differ" : undefined) ??
          ((await restsOnVoidVotes(tx, approval)) ? "factor_removed" : undefined));
    if (refusal) {
      tx.audit(approvalAuditEntry(approval, "approval.consume_refused", { refusal }, approval.requester));
      return refusal;
    }
    // A repeat waits too: its caller has not begun to act.
    if (await loadPause(tx)) return "paused";
    if (isRepeat) return approval;
    const consumed = { ...approval, consumed: { at: Date.now(), by: idempotencyKey } };
    tx.put(APPROVALS, id, consumed);
    tx.audit(
      approvalAuditEntry(approval, "approval.consumed", { args_checked: args !== undefined }, approval.requester),
    );
    return consumed;
  });
  // The commit itself can take seconds.
  return typeof used !== "string" && Date.now() >= used.expiresAt ? "expired" : used;
}
