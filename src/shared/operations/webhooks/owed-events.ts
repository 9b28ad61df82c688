import type { AuditLine } from "../../rules/audit/entry.ts";
import { findWebhookType } from "../../rules/audit/webhook-event.ts";
import { keys } from "../../store/redis/keys.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";
import { lastAuditNumber, readAudit } from "../audit/read-audit.ts";

/*
 * An event is owed from the commit that writes its audit entry, whichever process or version made that. Senders follow
 * the trail with one cursor, and keep only the numbers of the events that are still owed.
 */

/** The last audit entry that has been looked at. Every claim writes it, so two senders cannot claim one event. */
const CURSORS: Table<{ seq: number }> = { name: "webhook" };
const CURSOR = "cursor";
/** The owed events by the time of their next attempt, and by their number. */
const [BY_TIME, BY_NUMBER] = ["webhooks:due", "webhooks:owed"];
const PAGE = 100;
/** An entry that no sender has looked at for this long means that webhooks were turned off. */
const ABANDONED_MS = 7 * 24 * 60 * 60_000;

export interface OwedEvent {
  /** The number of its audit entry. */
  seq: number;
  /** When a sender first saw it. */
  since: number;
}

/** What came of a claimed event. `released` is for one that was put back untried. */
export type EventResult = { event: OwedEvent } & (
  | { outcome: "delivered" | "given_up" }
  | { outcome: "failed" | "released"; retryAt: number }
);

/** Events are owed from the first time that this is called. */
export function openCursor(store: Store): Promise<void> {
  return store.transact(async (tx) => {
    const cursor = await tx.get(CURSORS, CURSOR);
    if (cursor && !(await isAbandoned(store, cursor.seq))) return;
    tx.evenWhenFull = true;
    tx.put(CURSORS, CURSOR, { seq: await lastAuditNumber(store) });
  });
}

/** Lists the events among the next page of audit entries as owed, and says whether more entries wait. */
export function collectEvents(store: Store): Promise<boolean> {
  return store.transact(async (tx) => {
    const [cursor, last] = await Promise.all([tx.get(CURSORS, CURSOR), lastAuditNumber(store)]);
    // Without a cursor, or with one beyond the end, Redis has lost its data, and all that it has now is new.
    const after = cursor && cursor.seq <= last ? cursor.seq : 0;
    const upTo = Math.min(last, after + PAGE);
    if (upTo === cursor?.seq) return false;

    const numbers = Array.from({ length: upTo - after }, (_, offset) => after + offset + 1);
    const find = async (seq: number): Promise<number[]> => {
      const line = await readAuditEntry(store, seq);
      return line && findWebhookType(line) ? [seq] : [];
    };
    const since = Date.now();
    for (const seq of (await Promise.all(numbers.map(find))).flat()) {
      // The fraction keeps a page's events in order.
      tx.index(BY_TIME, toMember({ seq, since }), since - 1 + (seq - after) / PAGE);
      tx.index(BY_NUMBER, String(seq), seq);
    }
    tx.evenWhenFull = true;
    tx.put(CURSORS, CURSOR, { seq: upTo });
    return upTo < last;
  });
}

/** Stores `results`, and claims up to `most` events that are due. If no result follows, they are due again after `forMs`. */
export function exchangeEvents(
  store: Store,
  results: EventResult[],
  most: number,
  forMs: number,
): Promise<OwedEvent[]> {
  return store.transact(async (tx) => {
    // Sending is what lets the trail be archived, which is a way out of a full Redis.
    tx.evenWhenFull = true;
    const cursor = await tx.get(CURSORS, CURSOR);
    const due = most > 0 ? await store.redis.zrangebyscore(keys.index(BY_TIME), 0, Date.now(), "LIMIT", 0, most) : [];
    const settled = new Set(results.map(({ event }) => toMember(event)));
    const claimed = due.filter((member) => !settled.has(member));
    for (const member of claimed) tx.index(BY_TIME, member, Date.now() + forMs);
    for (const result of results) storeResult(tx, result);
    if (cursor && tx.writes.length > 0) tx.put(CURSORS, CURSOR, cursor);
    return claimed.map((member) => {
      const [seq = 0, since = 0] = member.split("/").map(Number);
      return { seq, since };
    });
  });
}

function storeResult(tx: Transaction, result: EventResult): void {
  const member = toMember(result.event);
  // `XX`, since another sender may have delivered it after this one's claim ran out.
  if ("retryAt" in result) tx.writes.push(["ZADD", keys.index(BY_TIME), "XX", result.retryAt, member]);
  else {
    tx.unindex(BY_TIME, member);
    tx.unindex(BY_NUMBER, String(result.event.seq));
  }
  if (result.outcome !== "released")
    tx.writes.push(["HINCRBY", keys.metrics, `webhooks_total{outcome="${result.outcome}"}`, 1]);
}

export function countOwedEvents({ redis }: Store): Promise<number> {
  return redis.zcard(keys.index(BY_NUMBER));
}

/** The number of the first audit entry that a sender still needs. */
export async function findFirstNeededEntry(store: Store): Promise<number> {
  const cursor = await store.get(CURSORS, CURSOR);
  if (!cursor || (await isAbandoned(store, cursor.seq))) return Infinity;
  const [owed] = await store.redis.zrange(keys.index(BY_NUMBER), 0, 0);
  return owed ? Number(owed) : cursor.seq + 1;
}

/** Undefined if it has been archived, is damaged, or is yet to be written. */
export async function readAuditEntry(store: Store, seq: number): Promise<AuditLine | undefined> {
  return (await readAudit(store, seq, seq).next().catch(ignoreDamagedRecord))?.value;
}

async function isAbandoned(store: Store, cursor: number): Promise<boolean> {
  if ((await lastAuditNumber(store)) <= cursor) return false;
  const next = await readAudit(store, cursor + 1, cursor + 1)
    .next()
    .catch(ignoreDamagedRecord);
  // One that is gone was archived for being that old.
  return next !== undefined && (next.done === true || Date.now() - Date.parse(next.value.at) > ABANDONED_MS);
}

function toMember({ seq, since }: OwedEvent): string {
  return `${seq}/${since}`;
}
