import { onTestFinished } from "vitest";
import { startRedisServer } from "../support/redis.ts";
import { createWorld } from "../support/world.ts";

export async function worldOn(settings, options) {
  const redis = await startRedisServer(settings);
  onTestFinished(redis.stop);
  return createWorld({ model: true, ...options, env: { REDIS_URL: redis.url, ...options.env } });
}

export const lines = (findings) => findings.map(({ level, text }) => `${level}: ${text}`).join("\n");
