import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { type CommitCheck, commit, type RedisWrite } from "./commit.ts";
import { keys } from "./keys.ts";
import { RetryLater } from "./retry-later.ts";

/** How long a dead process keeps others from its work. */
export const LEASE_MS = 4000;
/** The same while a call is claimed. Taking over then makes its outcome unknown, so a busy holder is given longer. */
export const CLAIM_LEASE_MS = 10_000;
const RENEW_MS = 1000;
const BUSY_RETRY_MS = 100;

/** Another process has the work. Whatever is left to do is its to do, and this one only checks back. */
export class LeaseLost extends RetryLater {
  override readonly name = "LeaseLost";

  constructor() {
    super(BUSY_RETRY_MS, "another process is working on it");
  }
}

/**
 * The sole right to work on one record. Its token is checked inside every write, so a holder that was frozen and has
 * been replaced can change nothing. One that is merely late, and was not replaced, carries on.
 */
export class Lease {
  /** The records as the holder last read or wrote them. A commit checks them, so they need not be read again. */
  readonly seen: RecordCache = new Map();
  /** How long each commit keeps others out. */
  durationMs: number = LEASE_MS;
  readonly #redis: Redis;
  readonly #id: string;
  readonly #token = randomUUID();
  #stage: "untaken" | "taken" | "released" = "untaken";

  private constructor(redis: Redis, id: string) {
    this.#redis = redis;
    this.#id = id;
  }

  /** Throws `LeaseLost` if someone else holds it. */
  static hold<T>(redis: Redis, id: string, work: (lease: Lease) => Promise<T>): Promise<T> {
    return Lease.whenNeeded(redis, id, async (lease) => {
      await lease.commit([], []);
      return work(lease);
    });
  }

  /** The first commit takes the lease, which saves a wait for Redis's disk. Until then `work` must only read. */
  static async whenNeeded<T>(redis: Redis, id: string, work: (lease: Lease) => Promise<T>): Promise<T> {
    const lease = new Lease(redis, id);
    // A renewal or release that fails needs no handling: the next write finds out, or the lease runs out.
    const renewal = setInterval(() => lease.isTaken && lease.commit([], []).catch(() => {}), RENEW_MS);
    try {
      return await work(lease);
    } finally {
      clearInterval(renewal);
      if (lease.isTaken) await lease.commit([], [], { release: true }).catch(() => {});
    }
  }

  /** From the first commit on, whatever came of that: all later ones are checked against the token. */
  get isTaken(): boolean {
    return this.#stage === "taken";
  }

  /** As `commit`, for the holder only. Unless it releases the lease, nobody can take over for `durationMs` after it. */
  async commit(
    checks: CommitCheck[],
    writes: RedisWrite[],
    { release = false, evenWhenFull = false } = {},
  ): ReturnType<typeof commit> {
    const [lease, fence] = [keys.lease(this.#id), keys.fence(this.#id)];
    const taking = this.#stage === "untaken";
    if (taking) this.#stage = "taken";
    const own: CommitCheck = taking
      ? { key: lease, field: "held", expected: "" }
      : { key: fence, field: "token", expected: this.#token };
    const upkeep: RedisWrite[] = release
      ? [
          ["DEL", lease],
          ["DEL", fence],
        ]
      : [
          ["HSET", lease, "held", 1],
          ["PEXPIRE", lease, this.durationMs],
          ["HSET", fence, "token", this.#token],
        ];
    // A full Redis starts no work. It lets a holder keep its lease, and store the pause or the end that gives it up.
    const options = { evenWhenFull: evenWhenFull || release || (!taking && writes.length === 0) };
    const failed = await commit(this.#redis, [own, ...checks], [...upkeep, ...writes], options);
    // What was read before the lease was taken may have been another holder's to change.
    if (failed && (taking || failed === own)) throw new LeaseLost();
    if (!failed && release) this.#stage = "released";
    return failed;
  }
}

/** Records by key, each with the version that it had. The empty version stands for a missing record. */
export type RecordCache = Map<string, { version: string; record: unknown }>;
