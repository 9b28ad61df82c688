import { spawn } from "node:child_process";
import { once } from "node:events";
import { type AddressInfo, createServer } from "node:net";
import { Redis } from "ioredis";

async function freePort() {
  const probe = createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = probe.address() as AddressInfo;
  await new Promise((resolve) => probe.close(resolve));
  return port;
}

/** An empty `redis-server` on loopback that saves nothing, and a client of it. */
export async function startRedis(folder: string) {
  for (;;) {
    const port = await freePort();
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

/** Commands that rebuild all that Redis holds, on any version of it. Bytes that are not text are in base64. */
export async function dump(redis: Redis) {
  const spell = (bytes: Buffer) =>
    /^[ -~]*$/.test(bytes.toString("latin1")) ? bytes.toString() : { base64: bytes.toString("base64") };
  const commands = [];
  // So that no lock runs out between the look at its type and the look at its value.
  const lives = new Map<string, number>();
  for (const key of (await redis.keys("*")).sort()) {
    const [[, life]] = await redis.multi().pttl(key).persist(key).exec();
    if (life !== -2) lives.set(key, life as number);
  }
  for (const [key, life] of lives) {
    const add = (command: string, args: Buffer[]) => commands.push([command, key, ...args.map(spell)]);
    const read = (command: string, ...args: string[]) => redis.callBuffer(command, key, ...args) as Promise<Buffer[]>;
    const type = await redis.type(key);
    if (type === "string") add("SET", [await redis.getBuffer(key)]);
    else if (type === "hash") add("HSET", await read("HGETALL"));
    else if (type === "list") add("RPUSH", await read("LRANGE", "0", "-1"));
    else if (type === "set") add("SADD", await read("SMEMBERS"));
    else if (type === "zset") add("ZADD", (await read("ZRANGE", "0", "-1", "WITHSCORES")).reverse());
    else if (type === "stream") for (const entry of await read("XRANGE", "-", "+")) add("XADD", [entry].flat(2));
    else throw new Error(`${key} is a ${type}, which cannot be dumped yet.`);
    if (life >= 0) commands.push(["PEXPIRE", key, String(life)]);
  }
  return commands;
}

/** Puts a dump back as it would be `agedMs` later. */
export async function restore(redis: Redis, commands, agedMs: number) {
  const bytesOf = (arg) => (typeof arg === "string" ? arg : Buffer.from(arg.base64, "base64"));
  await Promise.all(
    commands.map(([command, key, ...args]) =>
      command === "PEXPIRE" ? redis.pexpire(key, args[0] - agedMs) : redis.call(command, key, ...args.map(bytesOf)),
    ),
  );
}
