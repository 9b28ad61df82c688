import { isoTime } from "../../base/text/time.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

/** The latest moment at which Redis may have forgotten writes that it had acknowledged, claims among them. */
interface Restore {
  at: number;
  /** The replication id under which the latest failover was noticed. */
  failover?: string;
}

const RESTORES: Table<Restore> = { name: "restore" };
const LATEST = "latest";

/**
 * Says that Redis was brought back from a backup. From then on, no run or approval that is older changes anything
 * without asking people again, and the cards of pending approvals are redrawn. Gives the time of the event.
 */
export function markRestored(store: Store, by?: Person): Promise<number> {
  return store.transact((tx) => recordRestore(tx, { cause: "backup", by }));
}

/** The time of the latest restore or failover, or 0. A failover that nobody has noticed yet is marked here and now. */
export async function latestRestore(store: Store): Promise<number> {
  const [info, latest] = await Promise.all([store.redis.info("replication"), store.get(RESTORES, LATEST)]);
  const failover = findPromotion(info);
  if (!failover || failover === latest?.failover) return latest?.at ?? 0;
  return store.transact(async (tx) => {
    const marked = await tx.get(RESTORES, LATEST);
    return marked?.failover === failover ? marked.at : recordRestore(tx, { cause: "failover", failover });
  });
}

interface RestoreEvent extends Partial<Restore> {
  cause: "backup" | "failover";
  by?: Person;
  /** When the backup was taken, if that is known. */
  takenAt?: number;
}

export async function recordRestore(tx: Transaction, event: RestoreEvent): Promise<number> {
  const { cause, by, takenAt, at = Date.now() } = event;
  const failover = event.failover ?? (await tx.get(RESTORES, LATEST))?.failover;
  tx.evenWhenFull = true;
  tx.put(RESTORES, LATEST, { at, failover });
  tx.audit({ event: "redis.restored", at, by, detail: { cause, ...(takenAt && { backup_at: isoTime(takenAt) }) } });
  tx.enqueue({ name: "ask_afresh", subject: LATEST });
  return at;
}

/**
 * A promoted replica keeps its old primary's replication id as a second one. A primary that restarts from its
 * append-only file has none, and has forgotten nothing.
 */
function findPromotion(info: string): string | undefined {
  const inherited = /^role:master\b/m.test(info) && /^master_replid2:0*[1-9a-f]/m.test(info);
  return inherited ? /^master_replid:(\w+)/m.exec(info)?.[1] : undefined;
}
