import { newId } from "../../base/ids.ts";
import type { Policy } from "../../policy/policy.ts";
import { hiddenValues } from "../../redaction/hidden.ts";
import { APPROVALS, type Approval, type ExternalRequest } from "../../rules/approvals/approval.ts";
import { judgeCall, needsNoVote, requiredGates, whyForbidden } from "../../rules/approvals/gates.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import type { ApiKey } from "../api-keys/manage-keys.ts";
import { openApproval } from "../votes/decide.ts";

/** Whether the action may go ahead with no vote. A caller that asks for people gets them, whatever the rule says. */
export function isWaived(policy: Policy, { call, wishes }: ExternalRequest): boolean {
  return needsNoVote(judgeCall(policy, call)) && !wishes.approvers && !wishes.minApprovals && !wishes.factor;
}

/** Opens an approval for somebody else's agent. Under an idempotency key that was used before, gives the earlier one. */
export async function requestApproval(
  store: Store,
  policy: Policy,
  key: ApiKey,
  request: ExternalRequest,
  idempotencyKey?: string,
): Promise<Approval> {
  const id = newId("apr", idempotencyKey && `${key.hash}/${idempotencyKey}`);
  const fields = judgeCall(policy, request.call).redactFields;
  const hidden = { fields, values: hiddenValues([request.call.args, request.metadata ?? null], fields) };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  const draft = { id, request, requester: key.owner, gates: requiredGates(policy, request), hidden, onSlack };
  const reason = whyForbidden(draft, policy);
  const settled = reason
    ? ({ type: "forbidden", reason } as const)
    : isWaived(policy, request)
      ? ({ type: "waived" } as const)
      : undefined;
  return store.transact(async (tx) => (await tx.get(APPROVALS, id)) ?? openApproval(tx, draft, settled));
}
