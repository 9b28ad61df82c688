import type { Redis } from "ioredis";
import { keys } from "./redis/keys.ts";
import type { Sealer } from "./redis/sealer.ts";
import type { Table } from "./table.ts";

/** For a command that must write nothing, and so opens no store. */
export async function readRecord<T>(redis: Redis, sealer: Sealer, table: Table<T>, id: string): Promise<T | undefined> {
  const key = keys.record(table.name, id);
  const sealed = await redis.hgetBuffer(key, "sealed");
  const stored = sealed ? sealer.open<T>(key, sealed) : undefined;
  return table.form && stored ? table.form.read(stored) : stored;
}
