import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { createInterface } from "node:readline";
import type { Redis } from "ioredis";
import { CleanupStack } from "../dist/cli/wiring/cleanup-stack.js";
import { MAIN } from "../tests/support/cli.ts";
import { startPostgres } from "../tests/support/postgres.ts";
import { startRedisServer } from "../tests/support/redis.ts";
import type { Stores } from "./stacks/stack.ts";

/** What a measure prints: a table, with its head first. */
export type Rows = string[][];

/** Gives a count as it is, or a small part of it for `--quick`. */
export type Size = (count: number) => number;

/** The servers and processes of one measurement, all on loopback, and all stopped when it ends. */
export class Rig {
  readonly closers = new CleanupStack();

  static async with<T>(measure: (rig: Rig) => Promise<T>): Promise<T> {
    const rig = new Rig();
    try {
      return await measure(rig);
    } finally {
      await rig.closers.close();
    }
  }

  /** Every write is on the disk before it is acknowledged. */
  async redis(): Promise<string> {
    const redis = await startRedisServer({ appendfsync: "always", "auto-aof-rewrite-percentage": "0" });
    this.closers.defer(redis.stop);
    return redis.url;
  }

  /** One Redis and one Postgres, with a database in each for every process. */
  async stores(processes: number): Promise<Stores[]> {
    const [redisUrl, postgres] = [await this.redis(), await startPostgres({ fsync: "on" })];
    this.closers.defer(postgres.stop);
    const stores: Stores[] = [];
    while (stores.length < processes)
      stores.push({ redisUrl: `${redisUrl}/${stores.length}`, postgresUrl: await postgres.createDatabase() });
    return stores;
  }

  folder(): string {
    const folder = mkdtempSync(join(tmpdir(), "holdpoint-bench-"));
    this.closers.defer(() => rmSync(folder, { recursive: true, force: true, maxRetries: 5 }));
    return folder;
  }

  /** The built program. Resolves when it is ready, with its address if it has one. */
  service(command: "start" | "bot" | "worker", env: Record<string, string>, cwd = this.folder()): Promise<string> {
    const child = spawn(process.execPath, [MAIN, command], {
      ...{ cwd, env: { PATH: process.env.PATH, PORT: "0", ...env } },
      stdio: ["ignore", "pipe", "inherit"],
    });
    const ended = once(child, "exit");
    this.closers.defer(async () => void (child.kill() && (await ended)));
    return new Promise((resolve, reject) => {
      createInterface(child.stdout).on(
        "line",
        (line) => line.includes("Holdpoint is ready.") && resolve(JSON.parse(line).url),
      );
      ended.then(() => reject(new Error(`holdpoint ${command} ended.`)));
    });
  }
}

export async function usedMemory(redis: Redis): Promise<number> {
  const info = await redis.info("memory");
  const field = (name: string): number => Number(new RegExp(`^${name}:(\\d+)`, "m").exec(info)?.[1]);
  // Buffers come and go with connections and writes, whatever is stored.
  return field("used_memory") - field("mem_clients_normal") - field("mem_aof_buffer");
}
