import { Redis } from "ioredis";

export async function ask<T>(address: string, question: (redis: Redis) => Promise<T>) {
  const redis = new Redis(address, { retryStrategy: () => null }).on("error", () => {});
  return question(redis).finally(() => redis.disconnect());
}

export const pidAt = async (address: string) =>
  Number(/process_id:(\d+)/.exec(await ask(address, (r) => r.info()))?.[1]);
export const answers = (address: string) => pidAt(address).then(Boolean, () => false);
