import type { Redis } from "ioredis";
import { keys } from "../../shared/store/redis/keys.ts";
import { checkRateLimit } from "../../shared/store/redis/rate-limit.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import { defineScript } from "../../shared/store/redis/script.ts";

/*
 * Slack takes one post a second in a channel, and short bursts. Each post adds a second to the channel's debt, which is
 * the time that a Redis key has left to live, so all bots share it and need no common clock. The more a post matters,
 * the more debt it may find and still go: what matters less never fills the room that a card needs.
 */
const POST_MS = 1000;
const MAX_DEBT_MS = {
  card: { usual: 4000, flooding: 1000 },
  progress: { usual: 3000, flooding: 0 },
};

/** A person's own debt in a channel grows faster. They are flooding it from about their seventh post in a row. */
const PERSON_DEBT = { postMs: 5000, floodingAboveMs: 25_000, maxMs: 40_000 };

/** Of the 50 updates a minute that Slack promises a workspace, the share of those that will soon be out of date. */
const PROGRESS_UPDATES = { limit: 20, windowMs: 60_000 };

/** Of the 50 look-ups of a channel that Slack promises a minute, those made afresh. The rest are for what is not remembered. */
const FRESH_LOOK_UPS = { limit: 35, windowMs: 60_000 };

/** One person's waiting posts come back this far apart, so a flood of any size takes little of the queue's time. */
const RETRY_GAP_MS = 100;

// KEYS: the channel's debt, the person's. ARGV: the most debt as usual, and when flooding. Returns 0, or how long to wait.
const RESERVE_POST = defineScript(`
local debt, own = math.max(redis.call("PTTL", KEYS[1]), 0), math.max(redis.call("PTTL", KEYS[2]), 0)
local most = tonumber(own > ${PERSON_DEBT.floodingAboveMs} and ARGV[2] or ARGV[1])
if debt > most then return debt - most end
redis.call("SET", KEYS[1], "", "PX", string.format("%d", debt + ${POST_MS}))
redis.call("SET", KEYS[2], "", "PX", string.format("%d", math.min(own + ${PERSON_DEBT.postMs}, ${PERSON_DEBT.maxMs})))
return 0`);

/** On whose account a message is posted, and how much it matters. */
export interface PostPriority {
  requesterId: string;
  urgency: keyof typeof MAX_DEBT_MS;
}

/** Keeps all bots together within Slack's rates. Where there is no room yet, its methods throw `RetryLater`. */
export class SlackRateLimiter {
  readonly #redis: Redis;
  readonly #lastRetryAt = new Map<string, number>();

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async reservePost(channel: string, { requesterId, urgency }: PostPriority): Promise<void> {
    const { usual, flooding } = MAX_DEBT_MS[urgency];
    const debts = [debtKey(channel), debtKey(`${channel}:${requesterId}`)];
    const wait = Number(await RESERVE_POST(this.#redis, debts, [usual, flooding]));
    if (wait > 0) throw this.#retryLater(`${channel}:${requesterId}:${urgency}`, wait);
  }

  async reserveProgressUpdate(): Promise<void> {
    const wait = await checkRateLimit(this.#redis, "slack:updates", PROGRESS_UPDATES);
    if (wait > 0) throw this.#retryLater("updates", wait);
  }

  async tryReserveChannelLookup(): Promise<boolean> {
    return (await checkRateLimit(this.#redis, "slack:channels", FRESH_LOOK_UPS)) === 0;
  }

  /** Slack has answered a post with 429, so no bot posts in that channel for as long as it asked. */
  async pauseChannel(channel: string, ms: number): Promise<void> {
    await this.#redis.set(debtKey(channel), "", "PX", Math.ceil(ms) + MAX_DEBT_MS.card.usual);
  }

  #retryLater(lane: string, wait: number): RetryLater {
    const now = Date.now();
    for (const [other, at] of this.#lastRetryAt) if (at < now) this.#lastRetryAt.delete(other);
    const at = Math.max(now + wait, (this.#lastRetryAt.get(lane) ?? 0) + RETRY_GAP_MS);
    this.#lastRetryAt.set(lane, at);
    return new RetryLater(at - now, "it is not its turn with Slack");
  }
}

function debtKey(name: string): string {
  return keys.rate(`slack:posts:${name}`);
}
