import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { Redis } from "ioredis";

/** An empty `redis-server` on loopback that saves nothing, and a client of it. */
export async function startRedis(folder: string) {
  for (;;) {
    const probe = createServer().listen(0, "127.0.0.1");
    await once(probe, "listening");
    const { port } = probe.address() as AddressInfo;
    await new Promise((resolve) => probe.close(resolve));

    const server = spawn("redis-server", ["--bind", "127.0.0.1", "--port", `${port}`, "--dir", folder, "--save", ""]);
    const closed = once(server, "close");
    let log = "";
    const ready = new Promise((resolve) =>
      server.stdout.on("data", (chunk) => {
        log += chunk;
        if (/Ready to accept connections/i.test(log)) resolve(true);
      }),
    );
    if ((await Promise.race([ready, closed])) === true) {
      const client = new Redis(port, "127.0.0.1");
      const stop = async () => {
        client.disconnect();
        server.kill("SIGKILL");
        await closed;
      };
      return { url: `redis://127.0.0.1:${port}`, client, stop };
    }
    if (!log.includes("already in use")) throw new Error(log);
  }
}
