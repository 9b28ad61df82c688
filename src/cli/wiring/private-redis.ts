import { spawn } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { mkdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { lock } from "proper-lockfile";
import { errorCode, HoldpointError } from "../../shared/base/errors.ts";
import type { Logger } from "../../shared/base/log.ts";
import type { Service } from "../../shared/store/queue/consumer.ts";
import { chooseRedisProgram, describeFailedStart } from "./redis-program.ts";

const CONNECTION_NAME = "holdpoint-keeper";
/** A socket's path holds about 100 bytes. */
const MAX_SOCKET_PATH = 100;

/**
 * A Redis or Valkey for one data folder, on a socket that only its user can open. Every Holdpoint process of that folder
 * shares it: the first starts it, any restarts it, and the last stops it. Undefined if neither program is installed.
 */
export async function openPrivateRedis(
  dataDir: string,
  log: Logger,
): Promise<(Service & { address: string }) | undefined> {
  const folder = join(realpathSync(dataDir), "redis");
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  const address = chooseSocketPath(folder);
  let closed = false;
  let connection: Redis | undefined;

  async function attach(): Promise<void> {
    connection = await withFolderLock(folder, async () => (await tryConnect(address)) ?? launchServer(folder, address));
    connection?.once("end", () => {
      if (!closed)
        attaching = attach().catch((err: unknown) => log.error({ err }, "Could not restart the private Redis."));
    });
  }
  let attaching = attach();
  await attaching;
  if (!connection) return undefined;

  return {
    address,
    async close() {
      closed = true;
      await attaching;
      await withFolderLock(folder, async () => connection?.status === "ready" && disconnectOrShutDown(connection));
    },
  };
}

function chooseSocketPath(folder: string): string {
  const beside = join(folder, "socket");
  if (Buffer.byteLength(beside) <= MAX_SOCKET_PATH) return beside;
  const elsewhere = join(tmpdir(), `holdpoint-${createHash("sha256").update(folder).digest("hex").slice(0, 16)}`);
  mkdirSync(elsewhere, { recursive: true, mode: 0o700 });
  if (process.getuid && statSync(elsewhere).uid !== process.getuid()) {
    throw new HoldpointError(`${elsewhere} belongs to another user. Remove it, or set REDIS_URL.`);
  }
  return join(elsewhere, "socket");
}

async function withFolderLock<T>(folder: string, work: () => Promise<T>): Promise<T> {
  const retries = { retries: 600, factor: 1, minTimeout: 50 };
  const release = await lock(folder, { stale: 5000, retries, onCompromised() {} });
  try {
    return await work();
  } finally {
    await release().catch(() => {});
  }
}

async function tryConnect(address: string): Promise<Redis | undefined> {
  const redis = new Redis(address, { connectionName: CONNECTION_NAME, lazyConnect: true, retryStrategy: () => null });
  redis.on("error", () => {});
  return redis.connect().then(
    () => redis,
    () => undefined,
  );
}

async function launchServer(folder: string, address: string): Promise<Redis | undefined> {
  const program = chooseRedisProgram(folder);
  if (!program) return undefined;
  const logFile = join(folder, "redis.log");
  const loggedBefore = statSync(logFile, { throwIfNoEntry: false })?.size ?? 0;
  const settings = { port: "0", unixsocket: address, unixsocketperm: "700", dir: folder, logfile: "redis.log" };
  const durability = { appendonly: "yes", appendfsync: "always", save: "", "maxmemory-policy": "noeviction" };
  const args = Object.entries({ ...settings, ...durability }).flatMap(([name, value]) => [`--${name}`, value]);
  // Detached, so that Ctrl-C does not take it away before the calls under way are recorded.
  const server = spawn(program, args, { detached: true, stdio: "ignore" });
  try {
    await once(server, "spawn");
  } catch (error) {
    if (errorCode(error) === "ENOENT" || errorCode(error) === "EACCES") return undefined;
    throw error;
  }
  server.unref();
  while (server.exitCode === null && server.signalCode === null) {
    const redis = await tryConnect(address);
    if (redis) return redis;
    await sleep(10);
  }
  const said = readFileSync(logFile, { flag: "a+" }).subarray(loggedBefore).toString();
  throw new HoldpointError(describeFailedStart(program, folder, said));
}

async function disconnectOrShutDown(connection: Redis): Promise<void> {
  const connections = String(await connection.client("LIST")).split(`name=${CONNECTION_NAME} `).length - 1;
  // A server that shuts down gives no reply.
  await (connections > 1 ? connection.quit() : connection.shutdown()).catch(() => {});
}
