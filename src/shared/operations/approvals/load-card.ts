import type { Approval } from "../../rules/approvals/approval.ts";
import { listOtherCallIds, toCard } from "../../rules/approvals/batch.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Transaction } from "../../store/transaction.ts";
import { APPROVALS } from "../tables.ts";

type Records = Pick<Transaction, "get">;

/**
 * The approval as people decide on it: the first of a batch comes with all of its calls. `seenRevision` is the revision
 * that someone acts on. If that is the first call's own, they were shown that call alone, and get it alone.
 */
export async function loadCard(records: Records, id: string, seenRevision?: number): Promise<Approval | undefined> {
  const stored = await records.get(APPROVALS, id);
  return stored && stored.revision !== seenRevision ? withBatch(records, stored) : stored;
}

/** If a record of the batch is lost, the first call stands alone, and the others are asked for again in their turn. */
export async function withBatch(records: Records, stored: Approval): Promise<Approval> {
  const ids = listOtherCallIds(stored);
  if (ids.length === 0) return stored;
  const others = await Promise.all(ids.map((id) => records.get(APPROVALS, id).catch(ignoreDamagedRecord)));
  return others.every((call) => call !== undefined) ? toCard(stored, others) : stored;
}
