import { createHmac } from "node:crypto";
import { once } from "node:events";
import { rmSync, writeFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Socket } from "node:net";
import { join } from "node:path";
import { Redis } from "ioredis";
import type { Service } from "../../shared/store/queue/consumer.ts";

const PORT_FILE = "memory-redis-port";

export const KEPT_IN_MEMORY =
  "Runs, approvals and the audit trail are kept in memory, and are lost at exit. Changes to files and databases stay. To keep it all, install redis-server or valkey-server, or set REDIS_URL.";

function memoryRedisUrl(port: number, secret: string): string {
  return `redis://:${derivePassword(secret)}@127.0.0.1:${port}`;
}

function derivePassword(secret: string): string {
  return createHmac("sha256", secret).update("memory redis").digest("hex");
}

/** A Redis inside this process, which forgets everything at exit. With `shareIn`, other commands of that folder find it. */
export async function startMemoryRedis(secret: string, shareIn?: string): Promise<Service & { address: string }> {
  const { createRedisCommandExecutor, RedisServerState, Resp2Server } = await import("js-redis-server/core");
  const state = new RedisServerState({ requirepass: derivePassword(secret) });
  const server = new Resp2Server({ server: state, executor: createRedisCommandExecutor() });
  // The library's own `listen` would open the port to the whole network.
  await once(server.server.listen(0, "127.0.0.1"), "listening");
  const sockets = new Set<Socket>();
  server.server.on("connection", (socket) => sockets.add(socket.once("close", () => sockets.delete(socket))));
  const file = shareIn && join(shareIn, PORT_FILE);
  if (file) writeFileSync(file, String(server.getPort()));
  return {
    address: memoryRedisUrl(server.getPort(), secret),
    async close() {
      if (file) rmSync(file, { force: true });
      for (const socket of sockets) socket.destroy();
      await server.close();
    },
  };
}

/** The address of the in-memory Redis of a service that runs in this data folder. */
export async function findMemoryRedis(secret: string, dataDir: string): Promise<string | undefined> {
  return (await probeMemoryRedis(secret, dataDir))?.address;
}

/** As `findMemoryRedis`, but one that was started with another secret is found too, and has no address. */
export async function probeMemoryRedis(secret: string, dataDir: string): Promise<{ address?: string } | undefined> {
  const file = join(dataDir, PORT_FILE);
  const port = Number(await readFile(file, "utf8").catch(() => ""));
  if (!Number.isInteger(port) || port < 1 || port > 65_535) return undefined;
  const address = memoryRedisUrl(port, secret);
  const redis = new Redis(address, { lazyConnect: true, retryStrategy: () => null, commandTimeout: 2000 });
  let isLocked = false;
  redis.on("error", ({ message }) => {
    isLocked ||= message.includes("WRONGPASS");
  });
  return redis
    .connect()
    .then(
      () => ({ address }),
      () => (isLocked ? {} : undefined),
    )
    .finally(() => redis.disconnect());
}
