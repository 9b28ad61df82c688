import { existsSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { pino } from "pino";
import { onTestFinished } from "vitest";

export const silentLog = pino({ level: "silent" });

/** Some tests leave tens of thousands of files, and a busy disk takes milliseconds to delete each. */
const REMOVAL_MS = 600_000;

/** An empty folder that is removed when the test ends. */
export function scratchFolder() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "holdpoint-")));
  onTestFinished(async () => {
    await stopPrivateRedis(folder);
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }, REMOVAL_MS);
  return folder;
}

/** A data folder's Redis outlives a Holdpoint that was killed. */
async function stopPrivateRedis(folder: string) {
  const socket = join(folder, ".holdpoint", "redis", "socket");
  if (!existsSync(socket)) return;
  const redis = new Redis(socket, { retryStrategy: () => null }).on("error", () => {});
  // A server that shuts down gives no reply.
  await redis.shutdown("NOSAVE").catch(() => {});
}

export async function freePort() {
  const server = createServer();
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}
