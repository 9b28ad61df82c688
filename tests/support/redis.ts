import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startMemoryRedis } from "../../src/cli/wiring/memory-redis.ts";
import { programs } from "./needs.ts";
import { freePort } from "./scratch.ts";

/** A private, empty Redis on loopback: the real one where it is installed, and otherwise the in-memory one. */
export async function startRedis(): Promise<{ url: string; stop(): Promise<void> }> {
  if (programs["redis-server"]) return startRedisServer();
  const { address, close } = await startMemoryRedis("tests");
  return { url: address, stop: close };
}

/** A real `redis-server` with an append-only file, which can be killed and brought back on the same port. */
export async function startRedisServer(settings: Record<string, string> = {}) {
  const folder = mkdtempSync(join(tmpdir(), "holdpoint-redis-"));
  let port = 0;
  let server: ChildProcess;

  /** False if the port was taken. */
  function launch() {
    const all = { bind: "127.0.0.1", port: String(port), dir: folder, save: "", appendonly: "yes", ...settings };
    const args = Object.entries(all).flatMap(([name, value]) => [`--${name}`, value]);
    server = spawn(programs["redis-server"] ?? "redis-server", args, { stdio: ["ignore", "pipe", "inherit"] });
    return new Promise<boolean>((resolve, reject) => {
      let log = "";
      server.stdout?.on("data", (chunk) => {
        log = (log + chunk).slice(-10_000);
        if (/Ready to accept connections/i.test(log)) resolve(true);
      });
      server.once("close", () => (log.includes("already in use") ? resolve(false) : reject(new Error(log))));
    });
  }
  async function kill() {
    if (server.exitCode !== null || server.signalCode !== null) return;
    server.kill("SIGKILL");
    await once(server, "exit");
  }

  do port = await freePort();
  while (!(await launch()));
  return {
    url: `redis://127.0.0.1:${port}`,
    port,
    folder,
    kill,
    signal: (name: NodeJS.Signals) => void server.kill(name),
    async restart() {
      await kill();
      if (!(await launch())) throw new Error(`Port ${port} was taken while Redis was down.`);
    },
    async stop() {
      await kill();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}
