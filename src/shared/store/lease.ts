import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { Later } from "../queue/later.ts";
import { type Check, commit, type Write } from "./commit.ts";
import { keys } from "./keys.ts";
import { script } from "./script.ts";

/** How long a dead process keeps others from its work. */
export const LEASE_MS = 4000;
const RENEW_MS = 1000;
const BUSY_RETRY_MS = 100;

// KEYS: lease, fence. ARGV: token, lifetime. Returns 1 if the lease was free.
const ACQUIRE = script(`
if not redis.call("SET", KEYS[1], "", "NX", "PX", ARGV[2]) then return 0 end
redis.call("HSET", KEYS[2], "token", ARGV[1])
return 1`);

/** Another process has taken over. Whatever is left to do is its to do, and this one only checks back. */
export class LeaseLost extends Later {
  override readonly name = "LeaseLost";

  constructor() {
    super(BUSY_RETRY_MS, "another process has taken over");
  }
}

/**
 * The sole right to work on one record. Its token is checked inside every write, so a holder that was frozen and has
 * been replaced can change nothing. One that is merely late, and was not replaced, carries on.
 */
export class Lease {
  readonly #redis: Redis;
  readonly #id: string;
  readonly #fence: Check;

  private constructor(redis: Redis, id: string, token: string) {
    this.#redis = redis;
    this.#id = id;
    this.#fence = { key: keys.fence(id), field: "token", expected: token };
  }

  /** Throws `Later` if someone else holds it. */
  static async hold<T>(redis: Redis, id: string, work: (lease: Lease) => Promise<T>): Promise<T> {
    const token = randomUUID();
    if (!(await ACQUIRE(redis, [keys.lease(id), keys.fence(id)], [token, LEASE_MS]))) {
      throw new Later(BUSY_RETRY_MS, "another process is working on it");
    }
    const lease = new Lease(redis, id, token);
    // A renewal or release that fails needs no handling: the next write finds out, or the lease runs out.
    const renewal = setInterval(() => lease.commit([], []).catch(() => {}), RENEW_MS);
    try {
      return await work(lease);
    } finally {
      clearInterval(renewal);
      const release: Write[] = [
        ["DEL", keys.lease(id)],
        ["DEL", keys.fence(id)],
      ];
      await commit(redis, [lease.#fence], release).catch(() => {});
    }
  }

  /** As `commit`, for the holder only. It also renews the lease, so nobody can take over for `LEASE_MS` after it. */
  async commit(checks: Check[], writes: Write[]): ReturnType<typeof commit> {
    const renew: Write = ["SET", keys.lease(this.#id), "", "PX", LEASE_MS];
    const failed = await commit(this.#redis, [this.#fence, ...checks], [renew, ...writes]);
    if (failed === this.#fence) throw new LeaseLost();
    return failed;
  }
}
