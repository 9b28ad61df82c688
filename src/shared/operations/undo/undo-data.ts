import type { SavedChange } from "../../rules/calls/saved-change.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

export interface UndoLimits {
  /** How long undo data is kept. With 0, none is. */
  windowMs: number;
  /** The most that all undo data together may take. */
  budgetBytes: number;
}

/** By the change's id: what reverses it, as the bundled server packed it. Redis drops it when its window ends. */
const UNDO_DATA: Table<string> = { name: "undo_data" };

/** What Redis needs for a record besides its data: the key, the seal, the version and the expiry. */
const RECORD_OVERHEAD_BYTES = 300;
const HOUR_MS = 3_600_000;
/** The share of Redis's `maxmemory` that undo data may take, whatever the budget is. */
const MAX_MEMORY_SHARE = 0.25;

export function storedBytes(packedLength: number): number {
  return packedLength + RECORD_OVERHEAD_BYTES;
}

/** How much undo data there is, and how much there may be. */
export async function measureUndoSpace(
  { redis }: Store,
  { budgetBytes }: UndoLimits,
): Promise<{ used: number; budget: number }> {
  const [info, byHour] = await Promise.all([redis.info("memory"), redis.hgetall(keys.undoBytes)]);
  const past = Object.keys(byHour).filter((hour) => Number(hour) * HOUR_MS <= Date.now());
  if (past.length > 0) await redis.hdel(keys.undoBytes, ...past);
  const used = Object.entries(byHour).reduce((sum, [hour, bytes]) => sum + (past.includes(hour) ? 0 : +bytes), 0);
  const maxMemory = Number(/^maxmemory:(\d+)/m.exec(info)?.[1]) || Infinity;
  return { used, budget: Math.min(budgetBytes, Math.floor(maxMemory * MAX_MEMORY_SHARE)) };
}

/** Adds a change's undo data to `tx`, unless that would exceed the budget. Says what was kept. */
export async function keepUndoData(
  tx: Transaction,
  { id, packed, windowMs }: { id: string; packed: string; windowMs: number },
  budget: number,
): Promise<SavedChange["undo"]> {
  const kept = { until: Date.now() + windowMs, bytes: storedBytes(packed.length) };
  if (!(await tx.sumsToAtMost(keys.undoBytes, budget - kept.bytes))) return undefined;
  tx.put(UNDO_DATA, id, packed);
  tx.expire(UNDO_DATA, id, windowMs);
  countBytes(tx, kept.until, kept.bytes);
  return kept;
}

export function dropUndoData(tx: Transaction, { id, undo }: SavedChange): void {
  if (!undo) return;
  tx.remove(UNDO_DATA, id);
  countBytes(tx, undo.until, -undo.bytes);
}

export function loadUndoData(store: Store, changeId: string): Promise<string | undefined> {
  return store.get(UNDO_DATA, changeId);
}

/** Bytes are counted under the hour in which they expire, so that the total never needs a pass over the records. */
function countBytes(tx: Transaction, until: number, bytes: number): void {
  tx.writes.push(["HINCRBY", keys.undoBytes, Math.ceil(until / HOUR_MS), bytes]);
}
