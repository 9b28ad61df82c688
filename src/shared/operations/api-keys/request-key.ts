import { randomBytes } from "node:crypto";
import { newId, shortCode } from "../../base/ids.ts";
import { isoTime } from "../../base/text/time.ts";
import type { BootstrapReply, BootstrapStatus } from "../../base/wire/api.ts";
import { sha256 } from "../../base/wire/canonical.ts";
import { type ApprovalRequest, predatesRestore } from "../../rules/approvals/approval.ts";
import { requiredGates } from "../../rules/approvals/gates.ts";
import { type ApiKeyScope, DEFAULT_SCOPES } from "../../rules/people/api-key.ts";
import { personFromPrincipal } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import { openApproval } from "../approvals/open-approval.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { APPROVALS } from "../tables.ts";
import { createKey } from "./manage-keys.ts";

/** Under the hash of the bootstrap id. The id is as good as the key, so it is kept nowhere. */
const BOOTSTRAPS: Table<{ approvalId: string; collected?: true }> = { name: "bootstrap" };
/** After the request's expiry, how long its agent has to hear of the outcome. */
const COLLECT_WITHIN_MS = 5 * 60_000;

/** Asks an admin to give an agent a key. The same is done and said for any email, so the reply does not reveal who is an admin. */
export async function requestKey(
  store: Store,
  policy: Policy,
  email: string,
  clientName: string,
  scopes?: ApiKeyScope[],
): Promise<BootstrapReply> {
  const id = randomBytes(32).toString("base64url");
  const request: ApprovalRequest = { kind: "key_request", email, clientName, userCode: shortCode(), scopes };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  const draft = {
    id: newId("apr"),
    request,
    requester: personFromPrincipal(email),
    hidden: { fields: [], values: [] },
    onSlack,
    // An older bot knows nothing of `scopes`, and shows this.
    task: scopes && `It asks for the scopes: ${scopes.join(", ")}.`,
  };
  return store.transact(async (tx) => {
    const { expiresAt, createdAt } = openApproval(tx, { ...draft, gates: requiredGates(policy, request) });
    tx.put(BOOTSTRAPS, sha256(id), { approvalId: draft.id });
    tx.expire(BOOTSTRAPS, sha256(id), expiresAt - createdAt + COLLECT_WITHIN_MS);
    return { bootstrap_id: id, user_code: request.userCode, status: "pending", expires_at: isoTime(expiresAt) };
  });
}

/** How the request stands. The key is made by the first look after it was approved, and given to that look alone. */
export async function collectKey(store: Store, id: string): Promise<BootstrapStatus | undefined> {
  const restoredAt = await latestRestore(store);
  return store.transact(async (tx) => {
    const bootstrap = await tx.get(BOOTSTRAPS, sha256(id));
    const approval = bootstrap && (await tx.get(APPROVALS, bootstrap.approvalId));
    if (!bootstrap || approval?.request.kind !== "key_request") return undefined;
    const owner = approval.votes.at(-1)?.by;
    if (approval.verdict?.type === "denied") return { status: "denied" };
    // A request that reached no admin must look like one that an admin has not answered.
    if (approval.verdict?.type !== "approved" || !owner)
      return { status: Date.now() < approval.expiresAt ? "pending" : "expired" };
    if (bootstrap.collected) return { status: "approved" };
    if (predatesRestore(approval, restoredAt)) return { status: "expired" };
    tx.put(BOOTSTRAPS, sha256(id), { ...bootstrap, collected: true });
    const draft = {
      name: approval.request.clientName,
      owner: { ...owner, groups: undefined },
      scopes: approval.request.scopes ?? DEFAULT_SCOPES,
    };
    return { status: "approved", api_key: createKey(tx, draft, owner, approval.id).secret };
  });
}
