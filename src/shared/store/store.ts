import type { Redis } from "ioredis";
import { HoldpointError } from "../errors.ts";
import type { Outbox } from "../queue/outbox.ts";
import type { Notary } from "../receipts/notary.ts";
import { commit } from "./commit.ts";
import { keys } from "./keys.ts";
import type { Lease } from "./lease.ts";
import { script } from "./script.ts";
import type { Sealer } from "./sealer.ts";
import type { Journal, Table } from "./table.ts";
import { type Keeping, Transaction } from "./transaction.ts";

// Every conflict means that someone else's commit went through, so this bounds a crowd, not a fault.
const MAX_CONFLICTS = 200;

// Of two processes that start at once with different secrets, the first one's counts.
const STAMP_IF_EMPTY = script(
  `if redis.call("EXISTS", KEYS[1]) == 0 then redis.call("HSET", KEYS[1], ARGV[1], ARGV[2]) end`,
);

/** Sealed records in Redis. `transact` is the one way to change them. */
export class Store implements Keeping {
  readonly redis: Redis;
  readonly sealer: Sealer;
  readonly notary: Notary;
  readonly retentionMs: number;
  readonly #outbox: Outbox;

  constructor({ redis, sealer, notary, retentionMs }: Keeping, outbox: Outbox) {
    this.redis = redis;
    this.sealer = sealer;
    this.notary = notary;
    this.retentionMs = retentionMs;
    this.#outbox = outbox;
  }

  /** Runs `change` again whenever a record that it read was changed meanwhile, so it must do nothing but use `tx`. */
  async transact<T>(change: (tx: Transaction) => Promise<T>, lease?: Lease): Promise<T> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const tx = new Transaction(this);
      const result = await change(tx);
      if (tx.writes.length === 0) return result;
      const failed = await (lease ? lease.commit(tx.checks, tx.writes) : commit(this.redis, tx.checks, tx.writes));
      if (failed) continue;
      this.#outbox.send([...tx.jobs]);
      return result;
    }
    throw new HoldpointError("Too many others are changing the same record. Try again in a moment.");
  }

  get<T>(table: Table<T>, id: string): Promise<T | undefined> {
    return new Transaction(this).get(table, id);
  }

  need<T>(table: Table<T>, id: string): Promise<T> {
    return new Transaction(this).need(table, id);
  }

  /** The first `length` entries, which is how many the journal's record says that it has. */
  async entries<T>({ journal }: Journal<T>, id: string, length: number): Promise<T[]> {
    const key = keys.journal(journal, id);
    const sealed = await this.redis.lrangeBuffer(key, 0, length - 1);
    if (sealed.length !== length) {
      throw new HoldpointError(`${key} has lost entries. Check that Redis's maxmemory-policy is noeviction.`);
    }
    return sealed.map((entry, position) => this.sealer.open<T>(`${key}#${position}`, entry));
  }

  /** The records in an index, highest score first, fetched a page at a time as they are wanted. */
  async *newest<T>(table: Table<T>, index: string, pageSize = 50): AsyncGenerator<T> {
    for (let start = 0; ; start += pageSize) {
      const ids = await this.redis.zrevrange(keys.index(index), start, start + pageSize - 1);
      for (const record of await Promise.all(ids.map((id) => this.get(table, id)))) if (record) yield record;
      if (ids.length < pageSize) return;
    }
  }

  /** Throws unless this process can open all that Redis holds. If it can, its own secret and format are noted there. */
  async checkStamp(): Promise<void> {
    const place = "The data in Redis";
    const stamp = this.sealer.seal(place, "holdpoint");
    await STAMP_IF_EMPTY(this.redis, [keys.stamp], [this.sealer.id, stamp]);
    for (const sealed of await this.redis.hvalsBuffer(keys.stamp)) this.sealer.open(place, sealed);
    await this.redis.hsetnx(keys.stamp, this.sealer.id, stamp);
  }
}
