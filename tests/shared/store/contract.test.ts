import { describe, expect, test, vi } from "vitest";
import { lastAuditNumber, readAudit } from "../../../src/shared/operations/audit/read-audit.ts";
import { parseJobId } from "../../../src/shared/store/queue/jobs.ts";
import { writeFormatMarker } from "../../../src/shared/store/redis/format-marker.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { Lease, LeaseLost } from "../../../src/shared/store/redis/lease.ts";
import { CommitDeadlinePassed } from "../../../src/shared/store/redis/outage.ts";
import { checkRateLimit } from "../../../src/shared/store/redis/rate-limit.ts";
import { RetryLater } from "../../../src/shared/store/redis/retry-later.ts";
import { FORMAT } from "../../../src/shared/store/redis/sealer.ts";
import { note } from "../../support/audit.ts";
import { mockRedis } from "../../support/mock-redis.ts";
import { emptyRedis, NOTES, openStore, put, storeOn } from "../../support/store.ts";
import { until } from "../../support/world.ts";

const checkStamp = ({ redis, sealer }) => writeFormatMarker(redis, sealer);

// Each starts an empty Redis, and gives a way to connect to it.
async function real() {
  const url = await emptyRedis();
  return async () => (await openStore(url)).redis;
}
async function mock() {
  const redis = mockRedis();
  return async () => redis;
}

describe.each([
  ["Redis", real],
  ["ioredis-mock", mock],
])("on %s", (_, startServer) => {
  async function start() {
    const connect = await startServer();
    return async (secret?: string, previous?: string[]) => {
      const redis = await connect();
      return { redis, store: storeOn(redis, secret, previous) };
    };
  }
  const open = async () => (await start())();

  describe("a commit", () => {
    test("loses none of fifty racing changes, and a losing attempt writes nothing", async () => {
      const connect = await start();
      const [one, two] = [await connect(), await connect()];
      let attempts = 0;
      const increment = ({ store }) =>
        store.transact(async (tx) => {
          attempts++;
          tx.put(NOTES, "n", { count: ((await tx.get(NOTES, "n"))?.count ?? 0) + 1 });
          tx.audit({ event: "task.submitted", at: 0 });
        });
      await Promise.all(Array.from({ length: 50 }, (_, at) => increment(at % 2 ? one : two)));
      expect(attempts).toBeGreaterThan(50);
      expect(await one.store.get(NOTES, "n")).toEqual({ count: 50 });
      const ids = (await one.redis.xrangeBuffer(keys.audit, "-", "+")).map(([id]) => String(id));
      expect(ids).toEqual(Array.from({ length: 50 }, (_, at) => `${at + 1}-0`));
    });

    test("is made afresh if a record that it only read has changed", async () => {
      const { store } = await open();
      await store.transact(async (tx) => {
        const source = await tx.get(NOTES, "source");
        if (!source) await put(store, "source", { text: "new" });
        tx.put(NOTES, "copy", source ?? { text: "stale" });
      });
      expect(await store.get(NOTES, "copy")).toEqual({ text: "new" });
    });

    test("is refused once its caller has stopped waiting", async () => {
      const { store } = await open();
      await expect(put(store.within(-5000), "a", { text: "late" })).rejects.toThrow(CommitDeadlinePassed);
      expect(await store.get(NOTES, "a")).toBeUndefined();
    });

    test("keeps an index within its limit, however many race for the last place", async () => {
      const { store, redis } = await open();
      const join = (id: string) =>
        store.transact(async (tx) => {
          if ((await tx.count("few", 3)) < 3) tx.index("few", id, 0);
        });
      await Promise.all([..."abcdefgh"].map(join));
      expect(await redis.zcard(keys.index("few"))).toBe(3);
    });

    test("removes, retires and indexes records, and owes jobs and timers", async () => {
      const { store, redis } = await open();
      await store.transact(async (tx) => {
        for (const [score, id] of [..."abcde"].entries()) {
          tx.put(NOTES, id, { text: id });
          tx.index("all", id, score, 4);
        }
        tx.remove(NOTES, "c");
        tx.unindex("all", "d");
        tx.retire(NOTES, "e");
        tx.setTimer("kept", 2);
        tx.setTimer("cleared", 1);
        tx.setTimer("cleared", undefined);
        tx.enqueue({ name: "resume", subject: "run_1" });
      });
      const listed = [];
      for await (const { text } of store.newest(NOTES, "all", 2)) listed.push(text);
      expect(listed).toEqual(["e", "b"]);
      expect(await redis.pttl(keys.record("note", "b"))).toBe(-1);
      expect(await redis.pttl(keys.record("note", "e"))).toBeGreaterThan(0);
      expect((await redis.zrange(keys.owed, 0, -1)).map(parseJobId)).toMatchObject([
        { name: "tick", subject: "kept" },
        { name: "resume", subject: "run_1" },
      ]);
    });

    test("adds to an audit trail that reads by number, in either direction", async () => {
      const { store } = await open();
      await note({ store }, 12);
      async function read(from: number, to: number) {
        const found = [];
        for await (const { seq, detail } of readAudit(store, from, to)) found.push([seq, detail.n]);
        return found;
      }
      const expected = [9, 10, 11].map((seq) => [seq, seq - 1]);
      expect(await lastAuditNumber(store)).toBe(12);
      expect(await read(9, 11)).toEqual(expected);
      expect(await read(11, 9)).toEqual(expected.toReversed());
    });
  });

  describe("what is sealed", () => {
    test("cannot be reordered or shortened in a journal", async () => {
      const { store, redis } = await open();
      const journal = { journal: "log" };
      await store.transact(async (tx) => tx.append(journal, "a", 0, ["first", "second"]));
      expect(await store.entries(journal, "a", 2)).toEqual(["first", "second"]);
      const key = keys.journal("log", "a");
      await redis.rpoplpush(key, key);
      await expect(store.entries(journal, "a", 2)).rejects.toThrow(/changed outside/);
      await redis.rpop(key);
      await expect(store.entries(journal, "a", 2)).rejects.toThrow(/lost entries/);
    });

    test("opens after a rotation, from which on a process with only the old secret is refused", async () => {
      const connect = await start();
      const { store: old } = await connect();
      await checkStamp(old);
      await put(old, "a", { text: "before" });
      const { store: rotated } = await connect("the second secret", ["the first secret"]);
      await checkStamp(rotated);
      await put(rotated, "b", { text: "after" });
      expect(await rotated.get(NOTES, "a")).toEqual({ text: "before" });
      await expect(old.get(NOTES, "b")).rejects.toThrow(/another secret/);
      await expect(checkStamp(old)).rejects.toThrow(/HOLDPOINT_SECRET/);
    });

    test("refuses a process with the wrong secret, which leaves no mark, and one that finds a newer format", async () => {
      const connect = await start();
      const { store, redis } = await connect();
      await checkStamp(store);
      await expect(checkStamp((await connect("a mistaken secret")).store)).rejects.toThrow(/HOLDPOINT_SECRET/);
      await checkStamp(store);
      await redis.hset(keys.stamp, "newer", Buffer.of(FORMAT + 1, 0, 0));
      await expect(checkStamp(store)).rejects.toThrow(/Upgrade Holdpoint/);
    });
  });

  describe("a lease", () => {
    test("has one holder at a time, and leaves nothing behind when its work fails", async () => {
      const { redis } = await open();
      const work = Lease.hold(redis, "a", async () => {
        await expect(Lease.hold(redis, "a", async () => {})).rejects.toThrow(RetryLater);
        throw new Error("The work failed.");
      });
      await expect(work).rejects.toThrow("The work failed.");
      expect(await redis.exists(keys.lease("a"), keys.fence("a"))).toBe(0);
    });

    test("is taken by a first commit only if it is free, and what was read before is unchanged", async () => {
      const { store, redis } = await open();
      await put(store, "a", { text: "before" });
      const change = (lease) =>
        store.transact(async (tx) => tx.put(NOTES, "a", { text: `${(await tx.getOrThrow(NOTES, "a")).text}!` }), lease);
      await Lease.hold(redis, "a", () => expect(Lease.whenNeeded(redis, "a", change)).rejects.toThrow(LeaseLost));
      await Lease.whenNeeded(redis, "a", async (slow) => {
        await store.getOrThrow(NOTES, "a", slow);
        await Lease.whenNeeded(redis, "a", change);
        await expect(change(slow)).rejects.toThrow(LeaseLost);
        await expect(change(slow)).rejects.toThrow(LeaseLost);
      });
      expect(await store.get(NOTES, "a")).toEqual({ text: "before!" });
    });

    test("does not let its holder write over a change that it has not seen", async () => {
      const { store, redis } = await open();
      await Lease.hold(redis, "a", async (lease) => {
        await put(store, "a", { text: "holder" }, lease);
        await put(store, "a", { text: "other" });
        await store.transact(
          async (tx) => tx.put(NOTES, "a", { text: `${(await tx.getOrThrow(NOTES, "a")).text}!` }),
          lease,
        );
      });
      expect(await store.get(NOTES, "a")).toEqual({ text: "other!" });
    });

    test("lets a late holder go on, and a replaced one neither write nor believe that it has", async () => {
      const { store, redis } = await open();
      await Lease.hold(redis, "a", async (first) => {
        await redis.del(keys.lease("a"));
        await put(store, "a", { text: "late" }, first);
        await until(async () => {
          await redis.del(keys.lease("a"));
          return Lease.hold(redis, "a", (second) => put(store, "a", { text: "successor" }, second).then(() => true));
        });
        await expect(put(store, "a", { text: "replaced" }, first)).rejects.toThrow(LeaseLost);
        await expect(store.transact(async () => {}, first)).rejects.toThrow(LeaseLost);
      });
      expect(await store.get(NOTES, "a")).toEqual({ text: "successor" });
    });
  });

  test("a rate limit lets its share through in any window, and says how long to wait", async () => {
    const { redis } = await open();
    const take = () => checkRateLimit(redis, "calls", { limit: 2, windowMs: 60_000 });
    vi.setSystemTime(Date.now());
    expect([await take(), await take(), await take()]).toEqual([0, 0, 60_000]);
    vi.setSystemTime(Date.now() + 60_000);
    expect(await take()).toBe(0);
  });
});
