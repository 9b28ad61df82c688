import { mkdirSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { Server } from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { findMemoryRedis, startMemoryRedis } from "../../src/cli/wiring/memory-redis.ts";
import { openPrivateRedis } from "../../src/cli/wiring/private-redis.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder, silentLog } from "../support/scratch.ts";
import { answers, ask, pidAt } from "./local-redis.setup.ts";

describe("the Redis in memory", () => {
  test("listens on loopback alone, and wants a password", async () => {
    const listen = vi.spyOn(Server.prototype, "listen");
    onTestFinished(() => listen.mockRestore());
    const { address, close } = await startMemoryRedis("a secret");
    onTestFinished(close);
    expect((listen.mock.contexts[0] as Server).address()).toMatchObject({ address: "127.0.0.1" });
    expect(await ask(address, (redis) => redis.set("a", "1"))).toBe("OK");
    await expect(ask(address.replace(/:\w+@/, ""), (redis) => redis.get("a"))).rejects.toThrow(/NOAUTH/);
  });

  test.each(["", "not a port", "70000"])("a port file that holds %j is passed over", async (text) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, "memory-redis-port"), text);
    expect(await findMemoryRedis("a secret", folder)).toBeUndefined();
  });
});

describe.skipIf(lacks("redis-server"))("the private Redis [needs redis-server]", () => {
  async function open(folder: string) {
    const redis = await openPrivateRedis(folder, silentLog);
    onTestFinished(() => redis?.close());
    return redis as NonNullable<typeof redis>;
  }

  test.each([
    ["a short path", "."],
    ["a path too long for a socket", `with space/${"long".repeat(30)}`],
  ])("in %s, is started once, stopped by the last to leave, and keeps its data", async (_, path) => {
    const folder = join(scratchFolder(), path);
    mkdirSync(folder, { recursive: true });
    const [first, second] = await Promise.all([open(folder), open(folder)]);
    const { address } = first;
    expect(second.address).toBe(address);
    expect(statSync(address).mode & 0o077).toBe(0);
    expect(await ask(address, (redis) => redis.config("GET", "port"))).toEqual(["port", "0"]);
    await ask(address, (redis) => redis.set("kept", "yes"));

    await first.close();
    expect(await answers(address)).toBe(true);
    await second.close();
    expect(await answers(address)).toBe(false);
    expect(readFileSync(join(folder, "redis/redis.log"), "utf8").match(/Redis is starting/g)).toHaveLength(1);
    expect(await ask((await open(folder)).address, (redis) => redis.get("kept"))).toBe("yes");
  });

  test("puts no socket in a temporary folder that another user owns", async () => {
    const folder = join(scratchFolder(), "long".repeat(30));
    mkdirSync(folder);
    vi.stubEnv("TMPDIR", scratchFolder());
    const uid = vi.spyOn(process, "getuid").mockReturnValue(process.getuid() + 1);
    onTestFinished(() => {
      uid.mockRestore();
      vi.unstubAllEnvs();
    });
    await expect(open(folder)).rejects.toThrow(/holdpoint-\w+ belongs to another user. Remove it, or set REDIS_URL/);
  });

  test("is stopped when its last two users leave at once", async () => {
    const folder = scratchFolder();
    const users = await Promise.all([open(folder), open(folder)]);
    await Promise.all(users.map(({ close }) => close()));
    expect(await answers(users[0].address)).toBe(false);
  });

  test("comes back with its data when it is killed", async () => {
    const { address } = await open(scratchFolder());
    await ask(address, (redis) => redis.set("kept", "yes"));
    const pid = await pidAt(address);
    process.kill(pid, "SIGKILL");
    await expect.poll(() => pidAt(address).catch(() => pid)).not.toBe(pid);
    expect(await ask(address, (redis) => redis.get("kept"))).toBe("yes");
  });

  test("that cannot start says why", async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, "redis"));
    writeFileSync(join(folder, "redis/appendonly.aof"), "not what Redis wrote\n");
    await expect(openPrivateRedis(folder, silentLog)).rejects.toThrow(
      /redis-server did not start \(.+\)\. See .*redis\.log/,
    );
  });
});
