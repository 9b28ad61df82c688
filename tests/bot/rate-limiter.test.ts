import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { type PostPriority, SlackRateLimiter } from "../../src/bot/slack/rate-limiter.ts";
import { startMemoryRedis } from "../../src/cli/wiring/memory-redis.ts";
import { RetryLater } from "../../src/shared/store/redis/retry-later.ts";
import { startRedis } from "../support/redis.ts";

async function inMemory() {
  const { address, close } = await startMemoryRedis("tests");
  return { url: address, stop: close };
}

/** How long the post was put off, or 0 if it may go. */
const delayOf = (turn: Promise<void>) =>
  turn.then(
    () => 0,
    (error) => (error instanceof RetryLater ? error.delayMs : Promise.reject(error)),
  );

describe.each([
  ["the default Redis", startRedis],
  ["the in-memory Redis", inMemory],
])("on %s", (_, start) => {
  async function twoBots() {
    const server = await start();
    const redis = new Redis(server.url);
    onTestFinished(async () => {
      redis.disconnect();
      await server.stop();
    });
    return [new SlackRateLimiter(redis), new SlackRateLimiter(redis)];
  }
  const errand = (urgency: PostPriority["urgency"], requesterId = "U0DAN") => ({ urgency, requesterId });

  test("progress leaves room for a card, and one channel's debt is not another's", async () => {
    const [one, other] = await twoBots();
    const progress = Array.from({ length: 10 }, (_, at) =>
      delayOf((at % 2 ? one : other).reservePost("C1", errand("progress"))),
    );
    expect((await Promise.all(progress)).filter((ms) => ms === 0)).toHaveLength(4);
    expect(await delayOf(one.reservePost("C1", errand("card")))).toBe(0);
    expect(await delayOf(one.reservePost("C2", errand("progress")))).toBe(0);
  });

  test("someone who floods a channel waits longer for a card than anyone else does for progress", async () => {
    const [one, other] = await twoBots();
    for (let posts = 0; posts < 6; posts++)
      await expect.poll(() => delayOf(one.reservePost("C1", errand("card")))).toBe(0);
    await one.pauseChannel("C1", 600_000);
    const flooder = await delayOf(other.reservePost("C1", errand("card")));
    expect(flooder - (await delayOf(other.reservePost("C1", errand("progress", "U0ANA"))))).toBeGreaterThan(1500);
  });

  test("a 429 that one bot met holds the others off, and those who wait come back spread out", async () => {
    const [one, other] = await twoBots();
    await one.pauseChannel("C1", 600_000);
    const delays = await Promise.all(
      Array.from({ length: 1000 }, () => delayOf(other.reservePost("C1", errand("card")))),
    );
    expect(Math.min(...delays)).toBeGreaterThan(540_000);
    expect(Math.max(...delays) - Math.min(...delays)).toBeGreaterThan(60_000);
  });

  test("in a crowded channel a person's posts come back a second apart, and in another they do not", async () => {
    const [one] = await twoBots();
    for (const channel of ["C1", "C2"]) await one.pauseChannel(channel, 600_000);
    const post = (channel, person) => delayOf(one.reservePost(channel, errand("card", person)));
    for (let person = 0; person < 200; person++) await post("C1", `U0P${person}`);
    const spread = async (channel) => {
      const delays = await Promise.all(Array.from({ length: 101 }, () => post(channel, "U0DAN")));
      return Math.max(...delays) - Math.min(...delays);
    };
    expect(await spread("C1")).toBeGreaterThan(60_000);
    expect(await spread("C2")).toBeLessThan(20_000);
  });

  test("updates that will soon be out of date get only their share", async () => {
    const [one] = await twoBots();
    const delays = await Promise.all(Array.from({ length: 30 }, () => delayOf(one.reserveUpdate("progress"))));
    expect(delays.filter((ms) => ms === 0)).toHaveLength(20);
  });

  test("the copies of cards leave updates for progress, and both leave some for what is urgent", async () => {
    const [one, other] = await twoBots();
    const granted = async (bot: SlackRateLimiter, urgency: Parameters<typeof bot.reserveUpdate>[0]) => {
      const delays = await Promise.all(Array.from({ length: 70 }, () => delayOf(bot.reserveUpdate(urgency))));
      return delays.filter((ms) => ms === 0).length;
    };
    expect([await granted(one, "copy"), await granted(other, "progress"), await granted(one, "urgent")]).toEqual([
      20, 10, 70,
    ]);
  });
});
