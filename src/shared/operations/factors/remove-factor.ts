import type { FactorType } from "../../rules/approvals/approval.ts";
import type { FactorRemoval } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreSealError } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import { scanPendingIds } from "../approvals/list-approvals.ts";
import { loadCard } from "../approvals/load-card.ts";
import { queueFactorNotification } from "./grant-factor.ts";
import { loadKeyring, saveKeyring } from "./keyring-store.ts";
import { dropVoidVotes } from "./void-votes.ts";

/**
 * From this commit on the factor confirms nothing, and the votes that it has confirmed are void. Undefined if the
 * person has no such factor. The caller checks that `by` is an admin.
 */
export async function removeFactor(
  store: Store,
  { person, factor, by: admin }: { person: Person; factor: FactorType; by: Person },
): Promise<FactorRemoval | undefined> {
  const by = { ...admin, groups: undefined };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  const wasThere = await store.transact(async (tx) => {
    const keyring = await loadKeyring(tx, person);
    const credential = keyring[factor];
    if (!credential) return false;
    const at = Date.now();
    tx.evenWhenFull = true;
    saveKeyring(tx, person, {
      ...keyring,
      [factor]: undefined,
      generation: keyring.generation + 1,
      removed: { ...keyring.removed, [factor]: { at, by } },
    });
    const detail = { for: person.email ?? person.id, factor };
    const passkey = credential.type === "passkey" && { credential_id: credential.id };
    tx.audit({ event: "factor.removed", at, by, detail: { ...detail, ...passkey } });
    if (onSlack) queueFactorNotification(tx, { type: "removed", person, factor, at, by });
    return true;
  });
  return wasThere ? { reopened: await dropVotesFromPending(store), onSlack } : undefined;
}

/** This is for the cards. Safety does not rest on it: votes, the gate and the API each check for themselves. */
async function dropVotesFromPending(store: Store): Promise<number> {
  const dropFrom = (id: string): Promise<boolean> =>
    store.transact(async (tx) => {
      const stored = await loadCard(tx, id);
      tx.evenWhenFull = true;
      return stored !== undefined && (await dropVoidVotes(tx, stored)) !== stored;
    });
  let changed = 0;
  for await (const ids of scanPendingIds(store))
    changed += (await Promise.all(ids.map((id) => dropFrom(id).catch(ignoreSealError)))).filter(Boolean).length;
  return changed;
}
