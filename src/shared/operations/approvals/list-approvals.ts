import { isWaitingFor } from "../../rules/approvals/access.ts";
import type { Approval } from "../../rules/approvals/approval.ts";
import { approvalVersion } from "../../rules/approvals/approval.ts";
import { applyPolicy } from "../../rules/approvals/gates.ts";
import { listPrincipals, type Person, type Principal } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Watcher } from "../../store/redis/watcher.ts";
import type { Store } from "../../store/store.ts";
import { APPROVALS, approverIndex, PENDING_APPROVALS } from "../tables.ts";
import { withBatch } from "./load-card.ts";

/** How many approvals a terminal lists. */
export const INBOX_SIZE = 50;

/** The ids of all pending approvals, a page at a time. */
export async function* scanPendingIds(store: Store): AsyncGenerator<string[]> {
  for await (const page of store.redis.zscanStream(keys.index(PENDING_APPROVALS), { count: 50 })) {
    yield (page as string[]).filter((_, at) => at % 2 === 0);
  }
}

/** Up to `limit` approvals that wait for the person, newest first. */
export async function listInbox(store: Store, policy: Policy, person: Person, limit: number): Promise<Approval[]> {
  const newestNaming = async (principal: Principal): Promise<Approval[]> => {
    const found: Approval[] = [];
    for await (const stored of store.newest(APPROVALS, approverIndex(principal), limit)) {
      const approval = applyPolicy(await withBatch(store, stored), policy);
      if (isWaitingFor(approval, person, Date.now()) && found.push(approval) >= limit) break;
    }
    return found;
  };
  const all = (await Promise.all(listPrincipals(person).map(newestNaming))).flat();
  return [...new Map(all.map((each) => [each.id, each])).values()]
    .sort((a, b) => b.createdAt - a.createdAt)
    .slice(0, limit);
}

/** The approval under the policy as it is now. Throws if there is none. */
export async function loadApproval(store: Store, policy: Policy, id: string): Promise<Approval> {
  return applyPolicy(await withBatch(store, await store.getOrThrow(APPROVALS, id)), policy);
}

/** Resolves when the approval no longer has that version, or when `signal` fires. */
export async function waitForChange(
  store: Store,
  watcher: Watcher,
  { id, version }: { id: string; version: string },
  signal: AbortSignal,
): Promise<void> {
  const hasChanged = async (): Promise<true | undefined> =>
    approvalVersion(await withBatch(store, await store.getOrThrow(APPROVALS, id))) !== version || undefined;
  await watcher.until(id, hasChanged, signal);
}
