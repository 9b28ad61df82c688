import { describe, expect, test, vi } from "vitest";
import { dropArchivedEntries } from "../../../src/shared/operations/audit/archive-audit.ts";
import { exportSignedAudit } from "../../../src/shared/operations/audit/export-audit.ts";
import { resealStore } from "../../../src/shared/operations/secrets/reseal.ts";
import { localOwner as by } from "../../../src/shared/rules/people/person.ts";
import { checkFormatMarkers, writeFormatMarker } from "../../../src/shared/store/redis/format-marker.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { lacks } from "../../support/needs.ts";
import { auditOf, emptyRedis, NOTES, openStore, put, storeOn } from "../../support/store.ts";

const LINES = { journal: "lines" };
const numbers = Array.from({ length: 250 }, (_, at) => at);

/** A store that the old secret wrote, opened with both secrets, and with the new one alone. */
async function rotated() {
  const { store: old, redis } = await openStore(await emptyRedis(), "old");
  await writeFormatMarker(redis, old.sealer);
  await old.transact(async (tx) => {
    tx.put(NOTES, "a", { text: "Grüße" });
    tx.expire(NOTES, "a", 3_600_000);
    tx.append(LINES, "a", 0, numbers);
    for (const count of numbers) tx.audit({ event: "key.created", detail: { count } });
  });
  const [both, fresh] = [storeOn(redis, "new", ["old"]), storeOn(redis, "new")];
  await writeFormatMarker(redis, both.sealer);
  return { redis, old, both, fresh };
}

/** Has `work` happen once, just before the first script that `matches`. */
function beforeScript(redis, matches, work) {
  const call = redis.call.bind(redis);
  const spy = vi.spyOn(redis, "call").mockImplementation(async (name, args) => {
    if (matches(args.slice(2, 2 + args[1]).join(" "))) {
      spy.mockRestore();
      await work();
    }
    return call(name, args);
  });
}
const swapsTrail = (named) => named.startsWith(`${keys.audit} ${keys.streamCopy("")}`);
const counts = async (store) => (await auditOf(store)).flatMap(({ detail }) => detail.count ?? []);

describe.skipIf(lacks("redis-server"))("resealing [needs redis-server]", () => {
  test("finds sealed values in any kind of key, and keeps versions and times to live", async () => {
    const { redis, old, both, fresh } = await rotated();
    await redis.set("holdpoint:blob:a", old.sealer.seal("holdpoint:blob:a", "text"), "PX", 3_600_000);
    const version = await redis.hget(keys.record("note", "a"), "version");
    expect(await resealStore(both, { by })).toBe(502);
    await checkFormatMarkers(redis, fresh.sealer);
    expect(await fresh.get(NOTES, "a")).toEqual({ text: "Grüße" });
    expect([await fresh.entries(LINES, "a", 250), await counts(fresh)]).toEqual([numbers, numbers]);
    expect(fresh.sealer.open("holdpoint:blob:a", await redis.getBuffer("holdpoint:blob:a"))).toBe("text");
    expect(await redis.hget(keys.record("note", "a"), "version")).toBe(version);
    const lives = await Promise.all(
      [keys.record("note", "a"), "holdpoint:blob:a", keys.audit].map((k) => redis.pttl(k)),
    );
    expect(lives.map(Math.sign)).toEqual([1, 1, -1]);
    expect(await resealStore(both, { by })).toBe(0);
    expect((await auditOf(fresh)).filter(({ event }) => event === "secret.resealed")).toHaveLength(1);
  });

  test("does not overwrite a record that is changed meanwhile", async () => {
    const { redis, both, fresh } = await rotated();
    beforeScript(
      redis,
      (named) => named.startsWith(keys.record("note", "a")),
      () => put(both, "a", { text: "newer" }),
    );
    await resealStore(both, { by });
    expect(await fresh.get(NOTES, "a")).toEqual({ text: "newer" });
  });

  test("keeps what is audited meanwhile, and does not bring back what is archived", async () => {
    const { redis, both, fresh } = await rotated();
    const summary = await exportSignedAudit(both, async () => {});
    beforeScript(redis, swapsTrail, async () => {
      await both.transact(async (tx) => tx.audit({ event: "key.created", detail: { count: 250 } }));
      await dropArchivedEntries(both, summary, by);
    });
    await resealStore(both, { by });
    expect(await counts(fresh)).toEqual([250]);
    expect((await exportSignedAudit(fresh, async () => {})).missing).toBe(0);
  });

  test("does not use a copy of the trail that has run out of time", async () => {
    const { redis, both, fresh } = await rotated();
    beforeScript(redis, swapsTrail, async () => redis.del(await redis.keys(keys.streamCopy("*"))));
    await resealStore(both, { by });
    expect(await counts(fresh)).toEqual(numbers);
  });

  test("that is interrupted still needs the old secret, and can be repeated", async () => {
    const { redis, both, fresh } = await rotated();
    beforeScript(redis, swapsTrail, () => Promise.reject(new Error("Interrupted")));
    await expect(resealStore(both, { by })).rejects.toThrow("Interrupted");
    await expect(checkFormatMarkers(redis, fresh.sealer)).rejects.toThrow("another secret");
    expect(await counts(both)).toEqual(numbers);
    await resealStore(both, { by });
    expect(await counts(fresh)).toEqual(numbers);
  });

  test("keeps the old secret while a value does not open, Redis is full, or its clients cannot be listed", async () => {
    const { redis, old, both, fresh } = await rotated();
    await redis.config("SET", "maxmemory", "1");
    await expect(resealStore(both, { by })).rejects.toThrow("no room for a second copy");
    await redis.config("SET", "maxmemory", "0");
    await redis.hset(keys.record("note", "moved"), "sealed", old.sealer.seal("elsewhere", {}));
    await expect(resealStore(both, { by })).rejects.toThrow("holdpoint:note:moved");
    await redis.del(keys.record("note", "moved"));
    await redis.acl("SETUSER", "default", "-client");
    await expect(resealStore(both, { by })).rejects.toThrow("--skip-process-check");
    await expect(checkFormatMarkers(redis, fresh.sealer)).rejects.toThrow("another secret");
    await resealStore(both, { by, skipProcessCheck: true });
    await checkFormatMarkers(redis, fresh.sealer);
  });
});
