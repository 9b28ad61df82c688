import { writeFileSync } from "node:fs";
import { open } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { checkBackup, restoreBackup } from "../../../src/shared/operations/restores/restore-backup.ts";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { encodeBackup } from "../../../src/shared/store/backup/backup-file.ts";
import { takeSnapshot } from "../../../src/shared/store/backup/snapshot.ts";
import { connectRedis } from "../../../src/shared/store/redis/connection.ts";
import { checkFormatMarkers, writeFormatMarker } from "../../../src/shared/store/redis/format-marker.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { Sealer } from "../../../src/shared/store/redis/sealer.ts";
import { lacks } from "../../support/needs.ts";
import { scratchFolder, silentLog } from "../../support/scratch.ts";
import { auditOf, emptyRedis, NOTES, openStore, put } from "../../support/store.ts";

const JOURNAL = { journal: "log" };

/** Two stores in one server. `backUp` calls `meanwhile` after each page that it reads. */
async function setUp() {
  const url = await emptyRedis();
  const [from, to] = [await openStore(`${url}/0`), await openStore(`${url}/1`)];
  await writeFormatMarker(from.redis, from.store.sealer);
  const folder = scratchFolder();
  let files = 0;
  async function backUp(meanwhile = async (_page: number) => {}) {
    const subscriber = await connectRedis(url, "patient", silentLog);
    onTestFinished(() => subscriber.disconnect());
    const snapshot = takeSnapshot(from.redis, subscriber, () => {});
    let pages = 0;
    const next = async () => {
      const page = await snapshot.next();
      await meanwhile(pages++);
      return page;
    };
    const parts = [];
    for await (const part of encodeBackup(from.store.sealer, { next })) parts.push(part);
    return parts;
  }
  async function save(parts: Buffer[]) {
    const path = join(folder, String(files++));
    writeFileSync(path, Buffer.concat(parts));
    const file = await open(path);
    onTestFinished(() => file.close());
    return file;
  }
  const restore = async (parts: Buffer[], onProgress = () => {}) =>
    restoreBackup(to.store, await save(parts), localOwner, onProgress);
  const check = async (parts: Buffer[], sealer = from.store.sealer) => checkBackup(sealer, await save(parts), () => {});
  return { from, to, backUp, restore, check };
}

const fill = (store, count: number, text = "") =>
  store.transact(async (tx) => {
    for (let n = 0; n < count; n++) {
      tx.put(NOTES, `n${n}`, { count: 0, text });
      tx.index("notes", `n${n}`, 0);
    }
  });

describe.skipIf(lacks("redis-server"))("a backup [needs redis-server]", () => {
  test("is the store of one moment, though commits change every part of it meanwhile", async () => {
    const { from, to, backUp, restore } = await setUp();
    const [count, first] = [900, 250];
    await fill(from.store, count);
    let commits = 0;
    // Each commit changes one note, its place in a large index, a long journal and the audit trail, and drops another note.
    const change = () =>
      from.store.transact(async (tx) => {
        const n = commits++;
        tx.put(NOTES, `n${n}`, { count: n + 1 });
        tx.index("notes", `n${n}`, n + 1);
        tx.remove(NOTES, `n${count - 1 - n}`);
        tx.unindex("notes", `n${count - 1 - n}`);
        tx.index("latest", `n${n}`, n, 3);
        tx.append(JOURNAL, "all", n, [n]);
        tx.audit({ event: "key.created", detail: { n } });
      });
    while (commits < first) await change();
    await restore(await backUp(async () => void (await Promise.all([change(), change()]))));

    const made = (await auditOf(to.store)).length - 1;
    expect(made).toBeGreaterThan(first + 10);
    expect(made).toBeLessThan(commits);
    const numbers = (length: number) => Array.from({ length }, (_, n) => n);
    const expected = numbers(count).map((n) => (n < made ? n + 1 : n < count - made ? 0 : undefined));
    const [notes, scores] = await Promise.all([
      Promise.all(numbers(count).map((n) => to.store.get(NOTES, `n${n}`))),
      to.redis.zmscore(keys.index("notes"), ...numbers(count).map((n) => `n${n}`)),
    ]);
    expect(notes.map((note) => note?.count)).toEqual(expected);
    expect(scores.map((score) => (score === null ? undefined : Number(score)))).toEqual(expected);
    expect(await to.redis.zrange(keys.index("latest"), 0, -1)).toEqual([3, 2, 1].map((back) => `n${made - back}`));
    expect(await to.redis.llen(keys.journal("log", "all"))).toBe(made);
    expect(await to.store.entries(JOURNAL, "all", made)).toEqual(numbers(made));
    expect(await from.redis.exists(keys.backup, keys.backupChanges)).toBe(0);
  });

  test("keeps queued jobs, timers and expiry times, and follows an archive that is made meanwhile", async () => {
    const { from, to, backUp, restore } = await setUp();
    const enqueue = async (subject: string) => {
      await from.store.transact(async (tx) => tx.enqueue({ name: "start", subject }));
      await expect.poll(() => from.redis.zrange(keys.owed, 0, -1)).toEqual(["tick/apr_1/timer"]);
    };
    await from.store.transact(async (tx) => {
      tx.setTimer("apr_1", 4e12);
      tx.put(NOTES, "brief", {});
      tx.expire(NOTES, "brief", 3_600_000);
      for (const n of [1, 2, 3]) tx.audit({ event: "key.created", detail: { n } });
    });
    await enqueue("run_before");
    await restore(
      await backUp(async (page) => {
        // The keys have been read, and so has the audit trail.
        if (page !== 3) return;
        await enqueue("run_during");
        await from.store.transact(async (tx) => void tx.writes.push(["XTRIM", keys.audit, "MINID", "3-0"]));
      }),
    );
    const owed = (await to.redis.zrange(keys.owed, 0, -1)).map((id) => id.split("/", 2).join(" "));
    expect(owed).toEqual(expect.arrayContaining(["start run_before", "start run_during", "tick apr_1"]));
    expect(await to.redis.zscore(keys.owed, "tick/apr_1/timer")).toBe("4000000000000");
    expect(await to.redis.pttl(keys.record("note", "brief"))).toBeGreaterThan(3_000_000);
    expect((await auditOf(to.store)).map(({ event, detail }) => detail.n ?? event)).toEqual([3, "redis.restored"]);
  });

  test("fails if a process of the first release commits meanwhile", async () => {
    const { from, backUp } = await setUp();
    const announce = async () => void (await from.redis.publish(keys.changed("run_1"), ""));
    await announce();
    await backUp();
    await expect(backUp(announce)).rejects.toThrow(/older version/);
  });

  test("is not disturbed by an installation in another database, though they share their channels", async () => {
    const { to, backUp } = await setUp();
    await backUp(() => put(to.store, "n0", {}));
  });

  test("needs no subscription, which a full Redis 8 refuses, while no process of the first release is connected", async () => {
    const { from, backUp, check } = await setUp();
    await from.redis.call("ACL", "SETUSER", "default", "-psubscribe");
    await check(await backUp());
    await from.redis.client("SETNAME", `${keys.queues}:${btoa("timers")}`);
    await expect(backUp()).rejects.toThrow(/older version/);
    await from.redis.call("ACL", "SETUSER", "default", "-client");
    await expect(backUp()).rejects.toThrow(/PSUBSCRIBE .* or CLIENT LIST/);
  });

  test("is refused if it was cut, altered, reordered or extended, or if a secret is missing", async () => {
    const { from, backUp, check } = await setUp();
    await fill(from.store, 8, "x".repeat(100_000));
    const [parts, other] = [await backUp(), await backUp()];
    const [head, one, two, ...rest] = parts;
    const whole = Buffer.concat(parts);
    await check(parts);
    for (const length of [0, 5, head.length, head.length + one.length, whole.length - 1])
      await expect(check([whole.subarray(0, length)])).rejects.toThrow(/cut off/);
    await expect(check(parts.slice(0, -1))).rejects.toThrow(/cut off/);
    for (const at of [0, 20, head.length + 3, head.length + 100, head.length + one.length + 6, whole.length - 1]) {
      const altered = Buffer.from(whole);
      altered[at] ^= 1;
      await expect(check([altered])).rejects.toThrow(/altered/);
    }
    for (const frames of [
      [two, one, ...rest],
      [one, ...rest],
      [one, other[2], ...rest],
      [one, two, ...rest, one],
    ])
      await expect(check([head, ...frames])).rejects.toThrow(/altered/);
    await expect(check(parts, new Sealer("another secret"))).rejects.toThrow(/another secret/);
    await check(parts, new Sealer("another secret", ["the first secret"]));

    await writeFormatMarker(from.redis, new Sealer("a second secret", ["the first secret"]));
    await expect(check(await backUp())).rejects.toThrow(/another secret/);
  });

  test("goes only into an empty store, which nothing can use until the restore has ended", async () => {
    const { from, to, backUp, restore } = await setUp();
    await fill(from.store, 8, "x".repeat(100_000));
    const parts = await backUp();
    await to.redis.set("another program's", "key");
    await to.redis.config("SET", "maxmemory", Number(/used_memory:(\d+)/.exec(await to.redis.info())[1]) + 100_000);
    await expect(restore(parts)).rejects.toThrow(/too little memory/);
    await expect(checkFormatMarkers(to.redis, to.store.sealer)).rejects.toThrow(/has not finished/);

    await to.redis.config("SET", "maxmemory", 0);
    await restore(parts);
    await checkFormatMarkers(to.redis, to.store.sealer);
    await put(to.store, "n0", { text: "newer" });
    await expect(restore(parts)).rejects.toThrow(/already holds/);
    expect(await to.store.get(NOTES, "n0")).toEqual({ text: "newer" });
    expect(await to.redis.get("another program's")).toBe("key");
  });
});
