import { describe, expect, onTestFinished, test } from "vitest";
import { CommitDeadlinePassed, isOutage } from "../../../src/shared/store/redis/outage.ts";
import { lacks } from "../../support/needs.ts";
import { startRedisServer } from "../../support/redis.ts";
import { NOTES, openStore, put } from "../../support/store.ts";
import { until } from "../../support/world.ts";

describe.skipIf(lacks("redis-server"))("a change that was refused does not happen later [needs redis-server]", () => {
  async function opened() {
    const server = await startRedisServer();
    onTestFinished(server.stop);
    const open = await openStore(server.url);
    await put(open.store, "a", { text: "before" });
    return { ...open, server };
  }

  test("when Redis was down", async () => {
    const { store, redis, server } = await opened();
    await server.kill();
    expect(await put(store, "a", { text: "refused" }).catch(isOutage)).toBe(true);
    await until(() => redis.status !== "ready");
    expect(await put(store, "a", { text: "refused" }).catch(isOutage)).toBe(true);
    await server.restart();
    expect(await until(() => store.get(NOTES, "a"))).toEqual({ text: "before" });
  });

  test("when Redis froze until the caller had stopped waiting", async () => {
    const { store, server } = await opened();
    server.signal("SIGSTOP");
    const attempt = put(store.within(50), "a", { text: "refused" });
    const deadline = performance.now() + 50;
    await until(() => performance.now() > deadline);
    server.signal("SIGCONT");
    await expect(attempt).rejects.toThrow(CommitDeadlinePassed);
    expect(await store.get(NOTES, "a")).toEqual({ text: "before" });
  });

  test("when Redis froze with the commit already sent, until that timed out", async () => {
    const { store, redis, server } = await opened();
    const attempt = store.transact(async (tx) => {
      await redis.ping();
      server.signal("SIGSTOP");
      tx.put(NOTES, "a", { text: "refused" });
    });
    expect(await attempt.catch(isOutage)).toBe(true);
    server.signal("SIGCONT");
    expect(await until(() => store.get(NOTES, "a"))).toEqual({ text: "before" });
  });
});
