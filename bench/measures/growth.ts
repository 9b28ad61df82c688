import { Redis } from "ioredis";
import pg from "pg";
import { apart } from "../apart.ts";
import { runOne } from "../drive.ts";
import { Rig, type Rows, type Size } from "../rig.ts";
import { STACKS, type StackName } from "../stacks/index.ts";
import type { Stores } from "../stacks/stack.ts";
import { Bank } from "../work.ts";

type Bytes = { stored: number; uncompressed: number; written: number };

/** What a run of ten times the steps stores and writes, by its last pause. */
export async function growth(size: Size): Promise<Rows> {
  const [short, long] = [size(10), 10 * size(10)];
  const rows = [[`${short} steps, and ${long}`, "Stored", "Before compression", "Written"]];
  for (const name of ["holdpoint", "langgraph"] as const) {
    const measure = (calls: number): Promise<Bytes> =>
      Rig.with(async (rig) => apart(import.meta.url, bytesOf, name, (await rig.stores(1))[0] as Stores, calls));
    const [few, many] = [await measure(short), await measure(long)];
    const cells = (["stored", "uncompressed", "written"] as const).map(
      (what) =>
        `${(few[what] / 1000).toFixed(0)} and ${(many[what] / 1000).toFixed(0)} kB, ${(many[what] / few[what]).toFixed(1)}×`,
    );
    rows.push([STACKS[name].title, ...cells]);
  }
  return rows;
}

export async function bytesOf(name: StackName, stores: Stores, calls: number): Promise<Bytes> {
  const bank = new Bank();
  const { submit, close } = await (await STACKS[name].load()).open(bank, stores);
  const count = (): Promise<Bytes> =>
    name === "holdpoint" ? inRedis(stores.redisUrl) : inPostgres(stores.postgresUrl);
  // What any first run sets up is not this run's.
  await runOne(submit, bank);
  const counts = [await count()];
  // The pause after the last step counted, where a run has the most stored.
  await runOne(submit, bank, {
    calls: calls + 1,
    paused: async (call) => call === calls && counts.push(await count()),
  });
  await close();
  const [before, after] = counts as [Bytes, Bytes];
  return {
    stored: after.stored - before.stored,
    uncompressed: after.uncompressed - before.uncompressed,
    written: after.written - before.written,
  };
}

/** The memory of every key, and the length of the append-only file. */
async function inRedis(url: string): Promise<Bytes> {
  const redis = new Redis(url);
  const sizes = await Promise.all((await redis.keys("*")).map((key) => redis.memory("USAGE", key, "SAMPLES", 0)));
  const written = Number(/aof_current_size:(\d+)/.exec(await redis.info("persistence"))?.[1]);
  redis.disconnect();
  const stored = sizes.reduce((sum: number, size) => sum + (size ?? 0), 0);
  return { stored, uncompressed: stored, written };
}

/** The size of every row, and the position of the write-ahead log. */
async function inPostgres(url: string): Promise<Bytes> {
  const client = new pg.Client(url);
  await client.connect();
  const tables = ["checkpoints", "checkpoint_blobs", "checkpoint_writes"];
  const stored = tables.map((table) => `(SELECT coalesce(sum(pg_column_size(t.*)), 0) FROM ${table} t)`).join(" + ");
  const { rows } = await client.query(
    `SELECT (${stored})::float AS stored, (${stored} + (SELECT sum(octet_length(blob) - pg_column_size(blob)) FROM checkpoint_blobs))::float AS uncompressed, (pg_current_wal_insert_lsn() - '0/0')::float AS written`,
  );
  await client.end();
  return rows[0];
}
