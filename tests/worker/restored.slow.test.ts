import { join } from "node:path";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { latestRestore } from "../../src/shared/operations/restores/mark-restored.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { DONE, startAgent, transfer, turn } from "../support/agent.ts";
import { lacks } from "../support/needs.ts";
import { startRedisServer } from "../support/redis.ts";
import { scratchFolder } from "../support/scratch.ts";
import { until } from "../support/world.ts";

const warning = [expect.stringContaining("may already have run")];

describe.skipIf(lacks("redis-server"))("with real servers [needs redis-server]", () => {
  async function server(settings = {}) {
    const redis = await startRedisServer({ "repl-diskless-sync-delay": "0", ...settings });
    onTestFinished(redis.stop);
    return redis;
  }

  test("a promoted replica that never heard of a claim does not let the call run twice", async () => {
    const [primary, replica] = await Promise.all([server(), server()]);
    const control = new Redis(replica.url);
    onTestFinished(() => control.disconnect());
    await control.replicaof("127.0.0.1", primary.port);
    const bank = { file: join(scratchFolder(), "ledger") };
    const before = await startAgent({ bank, env: { REDIS_URL: primary.url } });
    const { runId, approval } = await before.waiting(turn(transfer()), DONE);
    await before.stop();
    await before.approve(approval);
    await before.store.redis.set("marker", "copied");
    await until(() => control.get("marker"));
    expect(await latestRestore(before.store)).toBe(0);

    await control.replicaof("NO", "ONE");
    await before.start();
    await before.ended(runId);
    expect(before.transfers()).toHaveLength(1);

    const after = await startAgent({ bank, env: { REDIS_URL: replica.url } });
    expect(buildApprovalContent(await after.approval(runId, approval)).notices).toEqual(warning);
    await after.start();
    await after.idle();
    expect(after.transfers()).toHaveLength(1);
    const marks = (await after.audit()).filter(({ event }) => event === "redis.restored");
    expect(marks).toMatchObject([{ detail: { cause: "failover" } }]);
  });

  test("a restart from the append-only file loses no vote, and asks nobody again", async () => {
    const redis = await server({ appendfsync: "always" });
    const agent = await startAgent({ bank: true, env: { REDIS_URL: redis.url } });
    const { runId, approval } = await agent.waiting(turn(transfer()), DONE);
    await agent.stop();
    await agent.approve(approval);
    await redis.restart();
    await agent.start();
    expect((await agent.ended(runId)).status).toBe("completed");
    expect(agent.transfers()).toHaveLength(1);
    expect(await latestRestore(agent.store)).toBe(0);
  });
});
