import { describe, expect, onTestFinished, test } from "vitest";
import { writeFormatMarker } from "../../../src/shared/store/redis/format-marker.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { Lease, LeaseLost } from "../../../src/shared/store/redis/lease.ts";
import { isOutage, TooLate } from "../../../src/shared/store/redis/outage.ts";
import { RetryLater } from "../../../src/shared/store/redis/retry-later.ts";
import { FORMAT, Sealer } from "../../../src/shared/store/redis/sealer.ts";
import { lacks } from "../../support/needs.ts";
import { startRedisServer } from "../../support/redis.ts";
import { emptyRedis, NOTES, openStore, put } from "../../support/store.ts";
import { until } from "../../support/world.ts";

const checkStamp = ({ redis, sealer }) => writeFormatMarker(redis, sealer);

describe("a commit", () => {
  test("loses none of fifty racing changes, and a losing attempt writes nothing", async () => {
    const url = await emptyRedis();
    const [one, two] = await Promise.all([openStore(url), openStore(url)]);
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
    const ids = (await one.redis.xrange(keys.audit, "-", "+")).map(([id]) => id);
    expect(ids).toEqual(Array.from({ length: 50 }, (_, at) => `${at + 1}-0`));
  });

  test("is made afresh if a record that it only read has changed", async () => {
    const { store } = await openStore(await emptyRedis());
    await store.transact(async (tx) => {
      const source = await tx.get(NOTES, "source");
      if (!source) await put(store, "source", { text: "new" });
      tx.put(NOTES, "copy", source ?? { text: "stale" });
    });
    expect(await store.get(NOTES, "copy")).toEqual({ text: "new" });
  });
});

describe("what is sealed", () => {
  test("shows nothing, and does not open with any byte changed or cut off, or in another place", () => {
    const sealer = new Sealer("the first secret");
    const sealed = sealer.seal("here", { text: "payroll" });
    expect(sealed.includes("payroll")).toBe(false);
    expect(sealer.open("here", sealed)).toEqual({ text: "payroll" });
    expect(() => sealer.open("there", sealed)).toThrow(/changed outside Holdpoint/);
    for (const at of sealed.keys()) {
      const flipped = Buffer.from(sealed.map((byte, each) => (each === at ? byte ^ 1 : byte)));
      for (const spoilt of [flipped, sealed.subarray(0, at)]) {
        expect(() => sealer.open("here", spoilt)).toThrow(expect.objectContaining({ name: "SealError" }));
      }
    }
  });

  test("cannot be reordered or shortened in a journal", async () => {
    const { store, redis } = await openStore(await emptyRedis());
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
    const url = await emptyRedis();
    const { store: old } = await openStore(url);
    await checkStamp(old);
    await put(old, "a", { text: "before" });
    const { store: rotated } = await openStore(url, "the second secret", ["the first secret"]);
    await checkStamp(rotated);
    await put(rotated, "b", { text: "after" });
    expect(await rotated.get(NOTES, "a")).toEqual({ text: "before" });
    await expect(old.get(NOTES, "b")).rejects.toThrow(/another secret/);
    await expect(checkStamp(old)).rejects.toThrow(/HOLDPOINT_SECRET/);
  });

  test("refuses a process with the wrong secret, which leaves no mark, and one that finds a newer format", async () => {
    const url = await emptyRedis();
    const { store, redis } = await openStore(url);
    await checkStamp(store);
    await expect(checkStamp((await openStore(url, "a mistaken secret")).store)).rejects.toThrow(/HOLDPOINT_SECRET/);
    await checkStamp(store);
    await redis.hset(keys.stamp, "newer", Buffer.of(FORMAT + 1, 0, 0));
    await expect(checkStamp(store)).rejects.toThrow(/Upgrade Holdpoint/);
  });
});

describe("a lease", () => {
  test("has one holder at a time, and leaves nothing behind when its work fails", async () => {
    const { redis } = await openStore(await emptyRedis());
    const work = Lease.hold(redis, "a", async () => {
      await expect(Lease.hold(redis, "a", async () => {})).rejects.toThrow(RetryLater);
      throw new Error("The work failed.");
    });
    await expect(work).rejects.toThrow("The work failed.");
    expect(await redis.exists(keys.lease("a"), keys.fence("a"))).toBe(0);
  });

  test("is taken by a first commit only if it is free, and what was read before is unchanged", async () => {
    const { store, redis } = await openStore(await emptyRedis());
    await put(store, "a", { text: "before" });
    const change = (lease) =>
      store.transact(async (tx) => tx.put(NOTES, "a", { text: `${(await tx.need(NOTES, "a")).text}!` }), lease);
    await Lease.hold(redis, "a", () => expect(Lease.whenNeeded(redis, "a", change)).rejects.toThrow(LeaseLost));
    await Lease.whenNeeded(redis, "a", async (slow) => {
      await store.need(NOTES, "a", slow);
      await Lease.whenNeeded(redis, "a", change);
      await expect(change(slow)).rejects.toThrow(LeaseLost);
      await expect(change(slow)).rejects.toThrow(LeaseLost);
    });
    expect(await store.get(NOTES, "a")).toEqual({ text: "before!" });
  });

  test("does not let its holder write over a change that it has not seen", async () => {
    const { store, redis } = await openStore(await emptyRedis());
    await Lease.hold(redis, "a", async (lease) => {
      await put(store, "a", { text: "holder" }, lease);
      await put(store, "a", { text: "other" });
      await store.transact(async (tx) => tx.put(NOTES, "a", { text: `${(await tx.need(NOTES, "a")).text}!` }), lease);
    });
    expect(await store.get(NOTES, "a")).toEqual({ text: "other!" });
  });

  test("lets a late holder go on, and a replaced one neither write nor believe that it has", async () => {
    const { store, redis } = await openStore(await emptyRedis());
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

describe.skipIf(lacks("redis-server"))("a change that was refused does not happen later [needs redis-server]", () => {
  async function opened() {
    const server = await startRedisServer();
    onTestFinished(server.stop);
    const open = await openStore(server.url);
    await put(open.store, "a", { text: "before" });
    return { ...open, server };
  }

  test("when Redis was down", async () => {
    const { store, redis, server } = await opened();
    await server.kill();
    expect(await put(store, "a", { text: "refused" }).catch(isOutage)).toBe(true);
    await until(() => redis.status !== "ready");
    expect(await put(store, "a", { text: "refused" }).catch(isOutage)).toBe(true);
    await server.restart();
    expect(await until(() => store.get(NOTES, "a"))).toEqual({ text: "before" });
  });

  test("when Redis froze until the caller had stopped waiting", async () => {
    const { store, server } = await opened();
    server.signal("SIGSTOP");
    const attempt = put(store.within(50), "a", { text: "refused" });
    const deadline = performance.now() + 50;
    await until(() => performance.now() > deadline);
    server.signal("SIGCONT");
    await expect(attempt).rejects.toThrow(TooLate);
    expect(await store.get(NOTES, "a")).toEqual({ text: "before" });
  });

  test("when Redis froze with the commit already sent, until that timed out", async () => {
    const { store, redis, server } = await opened();
    const attempt = store.transact(async (tx) => {
      await redis.ping();
      server.signal("SIGSTOP");
      tx.put(NOTES, "a", { text: "refused" });
    });
    expect(await attempt.catch(isOutage)).toBe(true);
    server.signal("SIGCONT");
    expect(await until(() => store.get(NOTES, "a"))).toEqual({ text: "before" });
  });
});
