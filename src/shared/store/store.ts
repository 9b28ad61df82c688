import type { Redis } from "ioredis";
import { HoldpointError } from "../base/errors.ts";
import type { ReceiptSigner } from "../rules/receipts/signer.ts";
import type { Outbox } from "./queue/outbox.ts";
import { commit, LATE, toRedisTime } from "./redis/commit.ts";
import { keys } from "./redis/keys.ts";
import type { Lease } from "./redis/lease.ts";
import { CommitDeadlinePassed } from "./redis/outage.ts";
import { ignoreSealError, type Sealer } from "./redis/sealer.ts";
import type { Journal, Table } from "./table.ts";
import { Transaction, type TransactionContext } from "./transaction.ts";

// Every conflict means that someone else's commit went through, so this bounds a crowd, not a fault.
const MAX_CONFLICTS = 200;
/** Less than a connection's time-out, so that a commit which timed out cannot be made when a frozen Redis thaws. */
const COMMIT_WITHIN_MS = 8000;

export interface StoreSettings extends TransactionContext {
  /** How many of one person's runs may be queued or running. */
  maxRunsPerPerson: number;
}

/** Sealed records in Redis. `transact` is the one way to change them. */
export class Store implements TransactionContext {
  readonly redis: Redis;
  readonly sealer: Sealer;
  readonly signer: ReceiptSigner;
  readonly retentionMs: number;
  readonly countMetrics: TransactionContext["countMetrics"];
  readonly maxRunsPerPerson: number;
  readonly #outbox: Outbox;
  #deadline = Infinity;

  constructor({ redis, sealer, signer, retentionMs, countMetrics, maxRunsPerPerson }: StoreSettings, outbox: Outbox) {
    this.maxRunsPerPerson = maxRunsPerPerson;
    this.redis = redis;
    this.sealer = sealer;
    this.signer = signer;
    this.retentionMs = retentionMs;
    this.countMetrics = countMetrics;
    this.#outbox = outbox;
  }

  /** The same store, for a caller who stops waiting after `ms`: from then on Redis itself refuses its commits. */
  within(ms: number): Store {
    const store = new Store(this, this.#outbox);
    store.#deadline = Math.min(this.#deadline, performance.now() + ms);
    return store;
  }

  /** Runs `change` again whenever a record that it read was changed meanwhile, so it must do nothing but use `tx`. */
  async transact<T>(change: (tx: Transaction) => Promise<T>, lease?: Lease): Promise<T> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const tx = new Transaction(this, lease?.seen);
      // A lease's holder finds out for itself what became of a commit, so it needs no deadline.
      const moment = Math.min(this.#deadline, performance.now() + COMMIT_WITHIN_MS);
      const [deadline, result] = await Promise.all([lease ? 0 : toRedisTime(this.redis, moment), change(tx)]);
      await tx.finish();
      // Even with nothing to write, a holder that has been replaced must not go on as if it had committed.
      if (tx.writes.length === 0 && !lease) return result;
      const { checks, writes, evenWhenFull } = tx;
      const committing = lease
        ? lease.commit(checks, writes, { release: tx.releases, evenWhenFull })
        : commit(this.redis, checks, writes, { deadline, evenWhenFull });
      this.#outbox.send(
        [...tx.jobs],
        committing.then(
          (failed) => !failed,
          () => false,
        ),
      );
      const failed = await committing;
      if (failed === LATE) throw new CommitDeadlinePassed();
      if (failed) {
        lease?.seen.clear();
        continue;
      }
      for (const [key, written] of tx.written) lease?.seen.set(key, written);
      return result;
    }
    throw new HoldpointError("Too many others are changing the same record. Try again in a moment.");
  }

  /** With a lease, it may be as the holder last saw it. */
  get<T>(table: Table<T>, id: string, lease?: Lease): Promise<T | undefined> {
    return new Transaction(this, lease?.seen).get(table, id);
  }

  getOrThrow<T>(table: Table<T>, id: string, lease?: Lease): Promise<T> {
    return new Transaction(this, lease?.seen).getOrThrow(table, id);
  }

  /** Reads each record from Redis only if the lease's holder has not seen it. */
  asSeenBy(lease: Lease): Pick<Transaction, "get"> {
    return new Transaction(this, lease.seen);
  }

  /** The first `length` entries, which is how many the journal's record says that it has. */
  async entries<T>({ journal, form }: Journal<T>, id: string, length: number): Promise<T[]> {
    if (length === 0) return [];
    const key = keys.journal(journal, id);
    const sealed = await this.redis.lrangeBuffer(key, 0, length - 1);
    if (sealed.length !== length) {
      throw new HoldpointError(`${key} has lost entries. Check that Redis's maxmemory-policy is noeviction.`);
    }
    const stored = sealed.map((entry, position) => this.sealer.open<T>(`${key}#${position}`, entry));
    return form ? stored.map(form.read) : stored;
  }

  /** The records in an index, highest score first, fetched a page at a time as they are wanted. */
  async *newest<T>(table: Table<T>, index: string, pageSize = 50): AsyncGenerator<T> {
    for (let start = 0; ; start += pageSize) {
      const ids = await this.redis.zrevrange(keys.index(index), start, start + pageSize - 1);
      const page = new Transaction(this);
      // One record that was tampered with must not hide all the others.
      const records = await Promise.all(ids.map((id) => page.get(table, id).catch(ignoreSealError)));
      for (const record of records) if (record) yield record;
      if (ids.length < pageSize) return;
    }
  }
}
