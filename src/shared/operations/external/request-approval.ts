import { newId } from "../../base/ids.ts";
import type { Approval, ExternalRequest } from "../../rules/approvals/approval.ts";
import { isWaived } from "../../rules/approvals/external.ts";
import { requiredGates, whyForbidden } from "../../rules/approvals/gates.ts";
import type { ApiKey } from "../../rules/people/api-key.ts";
import { judgeCall } from "../../rules/policy/judge-call.ts";
import { withholdsOldText } from "../../rules/policy/old-text.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { collectRedactedValues } from "../../rules/redaction/collect-values.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import { openApproval, openUsedApproval } from "../approvals/open-approval.ts";
import { loadPause } from "../pause/load-pause.ts";
import { APPROVALS } from "../tables.ts";

/** Opens an approval for somebody else's agent. Under an idempotency key that was used before, gives the earlier one. */
export async function requestApproval(
  store: Store,
  policy: Policy,
  key: ApiKey,
  request: ExternalRequest,
  { idempotencyKey, consume }: { idempotencyKey?: string; consume?: boolean } = {},
): Promise<Approval> {
  const id = newId("apr", idempotencyKey && `${key.hash}/${idempotencyKey}`);
  const fields = judgeCall(policy, request.call).redactFields;
  const hidden = { fields, values: collectRedactedValues([request.call.args, request.metadata ?? null], fields) };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  const draft = { id, request, requester: key.owner, gates: requiredGates(policy, request), hidden, onSlack };
  const reason = whyForbidden(draft, policy);
  const settled = reason
    ? ({ type: "forbidden", reason } as const)
    : isWaived(policy, request)
      ? ({ type: "waived" } as const)
      : undefined;
  if (settled) draft.request = { ...request, replaces: undefined };
  else if (request.replaces !== undefined && withholdsOldText(policy, request.call))
    draft.request = { ...request, replaces: undefined, replacesWithheld: true };
  return store.transact(async (tx) => {
    const earlier = await tx.get(APPROVALS, id);
    if (earlier) return earlier;
    const isUsed = consume && settled?.type === "waived" && !(await loadPause(tx));
    return isUsed ? openUsedApproval(tx, draft) : openApproval(tx, draft, settled);
  });
}
