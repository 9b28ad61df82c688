import { deltaChannelHistoryTests, validate } from "@langchain/langgraph-checkpoint-validation";
import { Redis } from "ioredis";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it, vi } from "vitest";
import { Sealer } from "../../../src/shared/store/redis/sealer.ts";
import { RedisCheckpointer } from "../../../src/worker/checkpoints/redis-checkpointer.ts";
import { startRedis } from "../../support/redis.ts";

// LangGraph's suite expects to find these as globals.
for (const [name, value] of Object.entries({ afterAll, afterEach, beforeAll, beforeEach, describe, expect, it })) {
  vi.stubGlobal(name, value);
}
afterAll(() => void vi.unstubAllGlobals());

let redis: Redis;
beforeAll(async () => {
  const server = await startRedis();
  redis = new Redis(server.url);
  return async () => {
    redis.disconnect();
    await server.stop();
  };
});

const subject = {
  checkpointerName: "RedisCheckpointer",
  createCheckpointer: () => new RedisCheckpointer(redis, new Sealer("a secret for tests")),
  destroyCheckpointer: async () => void (await redis.flushdb()),
};

validate(subject);
deltaChannelHistoryTests(subject);
