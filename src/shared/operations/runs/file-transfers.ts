import { HoldpointError } from "../../base/errors.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

// Files on their way between a bot and a worker, which share no disk.

/** In base64. */
const TRANSFERS: Table<string> = { name: "transfer" };
/** The transfers' ids, by when they expire. An id ends in its file's size. */
const TRANSFER_INDEX = "transfers";

const KEEP_MS = 3_600_000;
const BUDGET_BYTES = 96 * 1024 * 1024;

/** A file that a run has sent. The bot sets `slackId` before it shares the file, and `done` after. */
export interface SentFile {
  name: string;
  transferId: string;
  slackId?: string;
  done?: true;
}

/** By the run's id. */
export const SENT_FILES: Table<SentFile[]> = { name: "sent_files" };

/** Keeps the bytes for an hour at most, and gives their id. The same `name` and size give the same id. */
export async function storeTransfer(store: Store, name: string, bytes: Buffer): Promise<string> {
  const id = `${name}-${bytes.length}`;
  const index = keys.index(TRANSFER_INDEX);
  await store.redis.zremrangebyscore(index, 0, Date.now());
  await store.transact(async (tx) => {
    const others = await store.redis.zrange(index, 0, -1);
    const used = others.reduce((sum, other) => sum + (other === id ? 0 : Number(other.split("-").at(-1))), 0);
    if (used + bytes.length > BUDGET_BYTES)
      throw new HoldpointError("Too many files are on their way just now. Try again in a few minutes.");
    // The commit fails, and this is checked again, if another file is added meanwhile.
    await tx.count(TRANSFER_INDEX, others.length + 1);
    tx.put(TRANSFERS, id, bytes.toString("base64"));
    tx.expire(TRANSFERS, id, KEEP_MS);
    tx.index(TRANSFER_INDEX, id, Date.now() + KEEP_MS);
  });
  return id;
}

/** In base64. Undefined once it has been dropped. */
export function loadTransfer(store: Store, id: string): Promise<string | undefined> {
  return store.get(TRANSFERS, id);
}

export function dropTransfer(tx: Transaction, id: string): void {
  tx.remove(TRANSFERS, id);
  tx.unindex(TRANSFER_INDEX, id);
}
