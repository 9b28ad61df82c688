import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { HoldpointError } from "../base/errors.ts";
import type { AuditEntry, NewAuditEntry } from "../rules/audit/entry.ts";
import type { ReceiptSigner } from "../rules/receipts/signer.ts";
import { type Job, jobId, SWEEP_GRACE_MS } from "./queue/jobs.ts";
import { type CommitCheck, NOTED, type RedisWrite } from "./redis/commit.ts";
import { keys } from "./redis/keys.ts";
import type { RecordCache } from "./redis/lease.ts";
import type { Sealer } from "./redis/sealer.ts";
import type { Journal, Table } from "./table.ts";

export interface TransactionContext {
  redis: Redis;
  sealer: Sealer;
  signer: ReceiptSigner;
  /** How long what has ended is kept. */
  retentionMs: number;
  /** What an audit entry adds to which counters. */
  countMetrics(entry: AuditEntry): [field: string, amount: number][];
}

/** Gathers one atomic commit. It goes through only if every record that was read is still as it was read. */
export class Transaction {
  readonly writes: RedisWrite[] = [];
  /** The ids of the jobs to enqueue once the commit is made. */
  readonly jobs = new Set<string>();
  /** The records as they will be after it. */
  readonly written: RecordCache = new Map();
  /** Set it to give up the lease in this commit. */
  releases = false;
  /** Set it for a change that a full Redis must not refuse. */
  evenWhenFull = false;
  readonly #seen: RecordCache | undefined;
  readonly #versions = new Map<string, string>();
  readonly #limits: CommitCheck[] = [];
  readonly #inTurn: { job: Job; index: string }[] = [];
  readonly #stamp = randomUUID().slice(-12);
  readonly #redis: Redis;
  readonly #sealer: Sealer;
  readonly #retentionMs: number;
  readonly #countMetrics: TransactionContext["countMetrics"];
  readonly signer: ReceiptSigner;

  constructor({ redis, sealer, signer, retentionMs, countMetrics }: TransactionContext, seen?: RecordCache) {
    this.#seen = seen;
    this.#redis = redis;
    this.#sealer = sealer;
    this.#retentionMs = retentionMs;
    this.#countMetrics = countMetrics;
    this.signer = signer;
  }

  get checks(): CommitCheck[] {
    return [...[...this.#versions].map(([key, expected]) => ({ key, field: "version", expected })), ...this.#limits];
  }

  async get<T>(table: Table<T>, id: string): Promise<T | undefined> {
    const key = keys.record(table.name, id);
    const found = this.#seen?.get(key) ?? (await this.#read(table, key));
    if (found.record !== undefined || table.isRare) this.#seen?.set(key, found);
    if (!this.#versions.has(key)) this.#versions.set(key, found.version);
    return found.record as T | undefined;
  }

  /** For a record that another one refers to. */
  async getOrThrow<T>(table: Table<T>, id: string): Promise<T> {
    const record = await this.get(table, id);
    if (!record) throw new HoldpointError(`The ${table.name} ${id} is no longer in Redis. Check Redis's persistence.`);
    return record;
  }

  /** The size of an index. If that is below `limit`, the commit goes through only while it still is. */
  async count(name: string, limit: number): Promise<number> {
    const key = keys.index(name);
    const size = await this.#redis.zcard(key);
    if (size < limit) this.#limits.push({ key, fewerThan: limit });
    return size;
  }

  /** Whether the counters in a hash add up to at most `limit`. If so, the commit goes through only while they still do. */
  async sumsToAtMost(key: string, limit: number): Promise<boolean> {
    const fits = (await this.#redis.hvals(key)).reduce((sum, part) => sum + Number(part), 0) <= limit;
    if (fits) this.#limits.push({ key, sumAtMost: limit });
    return fits;
  }

  put<T>(table: Table<T>, id: string, record: T): void {
    const key = keys.record(table.name, id);
    this.written.set(key, { version: this.#stamp, record });
    this.writes.push(
      ["HSET", key, "version", this.#stamp, "sealed", this.#sealer.seal(key, table.form?.write(record) ?? record)],
      ["PUBLISH", keys.changed(id), NOTED],
    );
  }

  remove(table: Table<unknown>, id: string): void {
    this.written.set(keys.record(table.name, id), { version: "", record: undefined });
    this.writes.push(["DEL", keys.record(table.name, id)]);
  }

  /** Redis drops it after `ms`. A later `put` does not change that. */
  expire(kind: Table<unknown> | Journal<unknown>, id: string, ms: number): void {
    this.writes.push(["PEXPIRE", "name" in kind ? keys.record(kind.name, id) : keys.journal(kind.journal, id), ms]);
  }

  /** Starts the retention period, which begins after `graceMs`. */
  retire(kind: Table<unknown> | Journal<unknown>, id: string, graceMs = 0): void {
    this.expire(kind, id, graceMs + this.#retentionMs);
  }

  /** `length` is the journal's length before these entries. Each is sealed to its position, so none can be moved. */
  append<T>({ journal, form }: Journal<T>, id: string, length: number, entries: readonly T[]): void {
    const key = keys.journal(journal, id);
    for (const [offset, entry] of entries.entries()) {
      this.writes.push(["RPUSH", key, this.#sealer.seal(`${key}#${length + offset}`, form?.write(entry) ?? entry)]);
    }
  }

  /** With `keep`, only that many of the highest scores stay. */
  index(name: string, id: string, score: number, keep?: number): void {
    this.writes.push(["ZADD", keys.index(name), score, id]);
    if (keep) this.writes.push(["ZREMRANGEBYRANK", keys.index(name), 0, -keep - 1]);
  }

  unindex(name: string, id: string): void {
    this.writes.push(["ZREM", keys.index(name), id]);
  }

  audit({ event, at = Date.now(), ...rest }: NewAuditEntry): void {
    const entry = { event, at, ...rest };
    this.writes.push(["INCR", keys.auditCount], ["XADD", keys.audit, "sealed", this.#sealer.seal(keys.audit, entry)]);
    for (const [field, amount] of this.#countMetrics(entry)) this.writes.push(["HINCRBY", keys.metrics, field, amount]);
  }

  /** The job will run at least once, even if this process dies the moment after the commit. */
  enqueue(job: Job): void {
    const id = jobId(job, this.#stamp);
    this.jobs.add(id);
    this.writes.push(["ZADD", keys.owed, Date.now() + SWEEP_GRACE_MS, id]);
  }

  /** As `enqueue`, and the more members the index has before this commit, the further back in its queue the job goes. */
  enqueueInTurn(job: Job, index: string): void {
    this.#inTurn.push({ job, index });
  }

  /** Called once, when the change has been made in it. */
  async finish(): Promise<void> {
    for (const { job, index } of this.#inTurn) {
      this.enqueue({ ...job, priority: (await this.#redis.zcard(keys.index(index))) + 1 });
    }
  }

  /** From `at` on, the record gets a `tick` job again and again, until a commit moves the timer or clears it. */
  setTimer(subject: string, at: number | undefined): void {
    const id = jobId({ name: "tick", subject }, "timer");
    this.writes.push(at === undefined ? ["ZREM", keys.owed, id] : ["ZADD", keys.owed, at, id]);
  }

  async #read<T>({ form }: Table<T>, key: string): Promise<{ version: string; record: unknown }> {
    const [version, sealed] = await this.#redis.hmgetBuffer(key, "version", "sealed");
    const stored = sealed ? this.#sealer.open<T>(key, sealed) : undefined;
    return { version: version?.toString() ?? "", record: form && stored ? form.read(stored) : stored };
  }
}
