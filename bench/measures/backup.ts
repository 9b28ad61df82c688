import { execFile } from "node:child_process";
import { randomUUID } from "node:crypto";
import { statSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { Redis } from "ioredis";
import { CleanupStack } from "../../dist/cli/wiring/cleanup-stack.js";
import { keys } from "../../dist/shared/store/redis/keys.js";
import { MAIN } from "../../tests/support/cli.ts";
import { apart } from "../apart.ts";
import { costOfChildren } from "../cost.ts";
import { rate, runOne } from "../drive.ts";
import { Rig, type Rows, type Size, usedMemory } from "../rig.ts";
import { environment, openWorker } from "../stacks/holdpoint.ts";
import { Bank } from "../work.ts";

/** The time and the memory that `backup` and `restore` take, for a store and for one of ten times its size. */
export async function backup(size: Size): Promise<Rows> {
  const rows = [["Runs", "In Redis", "File", "Backup", "Its peak memory", "Restore", "Its peak memory"]];
  for (const copies of [10, 100]) rows.push(await apart(import.meta.url, measure, size(1000), copies));
  return rows;
}

export function measure(runs: number, copies: number): Promise<string[]> {
  return Rig.with(async (rig) => {
    const [from, to, cwd] = [await rig.redis(), await rig.redis(), rig.folder()];
    await makeRuns(from, runs);
    const redis = new Redis(from);
    rig.closers.defer(() => redis.disconnect());
    await multiply(redis, copies);
    const megabytes = (bytes: number): string => `${(bytes / 1e6).toFixed(0)} MB`;
    let printed = "";
    const time = async (command: string, url: string): Promise<string[]> => {
      const started = performance.now();
      const { bytes } = await costOfChildren(async () => {
        const options = { cwd, env: environment(url) };
        printed = (await promisify(execFile)(process.execPath, [MAIN, command, "file"], options)).stdout;
      });
      return [`${((performance.now() - started) / 1000).toFixed(1)} s`, megabytes(bytes)];
    };
    const costs = [...(await time("backup", from)), ...(await time("restore", to))];
    const count = (runs * copies).toLocaleString("en");
    if (!new RegExp(`Runs +${count}\n`).test(printed)) throw new Error(`Not every run came back.\n${printed}`);
    return [count, megabytes(await usedMemory(redis)), megabytes(statSync(join(cwd, "file")).size), ...costs];
  });
}

/** Half of them end, and half wait for approval. */
async function makeRuns(redisUrl: string, runs: number): Promise<void> {
  const [bank, closers] = [new Bank(), new CleanupStack()];
  const { submit } = await openWorker(redisUrl, bank, closers);
  await rate(runs / 2, () => runOne(submit, bank));
  await rate(runs / 2, async () => (await submit({ id: randomUUID(), calls: 1 }))());
  await closers.close();
}

/** Copies each run's keys, index entries and audit entries under new names. A backup does not look inside them. */
async function multiply(redis: Redis, copies: number): Promise<void> {
  const names = (await redis.keys(keys.all)).filter((key) => /:(run|apr)_/.test(key) && !key.startsWith(keys.queues));
  const indexes = [keys.owed, ...(await redis.keys(keys.index("pending*")))];
  const members = await Promise.all(indexes.map((key) => redis.zrange(key, 0, -1)));
  const entries = await redis.xrangeBuffer(keys.audit, "-", "+");
  for (let copy = 1; copy < copies; copy++) {
    const batch = redis.pipeline();
    for (const key of names) batch.copy(key, `${key}${copy}`);
    for (const [at, key] of indexes.entries())
      for (const member of members[at] ?? []) batch.zadd(key, Date.now(), `${member}${copy}`);
    for (const [at, [, fields]] of entries.entries())
      batch.xadd(keys.audit, `${copy * entries.length + at + 1}-0`, ...fields);
    await batch.incrby(keys.auditCount, entries.length).exec();
  }
}
