import type { Redis } from "ioredis";
import { keys } from "../../shared/store/redis/keys.ts";
import { checkRateLimit, type RateLimit } from "../../shared/store/redis/rate-limit.ts";
import { RetryLater } from "../../shared/store/redis/retry-later.ts";
import { defineScript } from "../../shared/store/redis/script.ts";

/*
 * Slack allows one post a second in a channel, and short bursts. Each post adds a second to the channel's debt. The
 * debt is stored as the time to live of a Redis key, so all bots share it without a common clock. A card may be posted
 * at a higher debt than a progress message, so progress messages can never crowd out a card.
 */
const POST_MS = 1000;
const MAX_DEBT_MS = {
  card: { usual: 4000, flooding: 1000 },
  progress: { usual: 3000, flooding: 0 },
};

/** Each person also has a debt in each channel. From about their seventh post in a row, they count as flooding it. */
const PERSON_DEBT = { postMs: 5000, floodingAboveMs: 25_000, maxMs: 40_000 };

/**
 * Slack allows a workspace 50 updates a minute. Each kind of update waits once this many of any kind have been made, so
 * that the rest are left for the cards that people are looking at. Those never wait.
 */
const MAX_UPDATES_BEFORE = { copy: 20, progress: 30, urgent: Number.MAX_SAFE_INTEGER };
const PROGRESS_UPDATES = { limit: 20, windowMs: 60_000 };
/** Slack allows a workspace "several hundred" posts a minute. The copies of cards may take this many. */
const COPY_POSTS = { limit: 80, windowMs: 20_000 };
/** Slack allows 50 channel look-ups a minute. This many may bypass the cache; the rest are kept for cache misses. */
const FRESH_LOOK_UPS = { limit: 35, windowMs: 60_000 };

/** One person's delayed posts are retried this far apart, so that a flood takes little of the queue's time. */
const RETRY_GAP_MS = 100;
/** Or this far for each person who waits for the channel, up to the time that a post takes. */
const CROWD_GAP_MS = 10;

// KEYS: the channel's debt, the person's. ARGV: the most debt as usual, and when flooding. Returns 0, or how long to wait.
const RESERVE_POST = defineScript(`
local debt, own = math.max(redis.call("PTTL", KEYS[1]), 0), math.max(redis.call("PTTL", KEYS[2]), 0)
local most = tonumber(own > ${PERSON_DEBT.floodingAboveMs} and ARGV[2] or ARGV[1])
if debt > most then return debt - most end
redis.call("SET", KEYS[1], "", "PX", string.format("%d", debt + ${POST_MS}))
redis.call("SET", KEYS[2], "", "PX", string.format("%d", math.min(own + ${PERSON_DEBT.postMs}, ${PERSON_DEBT.maxMs})))
return 0`);

/** Whose request caused a message, and how urgent the message is. */
export interface PostPriority {
  requesterId: string;
  urgency: keyof typeof MAX_DEBT_MS;
}

export type UpdateUrgency = keyof typeof MAX_UPDATES_BEFORE;

/** Keeps all bots within Slack's rate limits. A method throws if its call has to wait, and the job is then retried. */
export class SlackRateLimiter {
  readonly #redis: Redis;
  readonly #lastRetries = new Map<string, { at: number; channel?: string }>();

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async reservePost(channel: string, { requesterId, urgency }: PostPriority): Promise<void> {
    const { usual, flooding } = MAX_DEBT_MS[urgency];
    const debts = [debtKey(channel), debtKey(`${channel}:${requesterId}`)];
    const wait = Number(await RESERVE_POST(this.#redis, debts, [usual, flooding]));
    if (wait > 0) throw this.#retryLater(`${channel}:${requesterId}:${urgency}`, wait, channel);
  }

  async reserveCopyPost(): Promise<void> {
    await this.#reserve("slack:copies", COPY_POSTS);
  }

  async reserveUpdate(urgency: UpdateUrgency): Promise<void> {
    if (urgency === "progress") await this.#reserve("slack:updates", PROGRESS_UPDATES);
    await this.#reserve("slack:all-updates", { limit: MAX_UPDATES_BEFORE[urgency], windowMs: 60_000 });
  }

  async tryReserveChannelLookup(): Promise<boolean> {
    return (await checkRateLimit(this.#redis, "slack:channels", FRESH_LOOK_UPS)) === 0;
  }

  /** Slack has answered a post with 429, so no bot posts in that channel for as long as it asked. */
  async pauseChannel(channel: string, ms: number): Promise<void> {
    await this.#redis.set(debtKey(channel), "", "PX", Math.ceil(ms) + MAX_DEBT_MS.card.usual);
  }

  async #reserve(name: string, limit: RateLimit): Promise<void> {
    const wait = await checkRateLimit(this.#redis, name, limit);
    if (wait > 0) throw this.#retryLater(`${name}:${limit.limit}`, wait);
  }

  #retryLater(lane: string, wait: number, channel?: string): RetryLater {
    const now = Date.now();
    let crowd = 0;
    for (const [other, last] of this.#lastRetries) {
      if (last.at < now) this.#lastRetries.delete(other);
      else if (channel && last.channel === channel) crowd++;
    }
    const gap = Math.min(POST_MS, Math.max(RETRY_GAP_MS, crowd * CROWD_GAP_MS));
    const at = Math.max(now + wait, (this.#lastRetries.get(lane)?.at ?? 0) + gap);
    this.#lastRetries.set(lane, { at, channel });
    return new RetryLater(at - now, "it is not its turn with Slack");
  }
}

function debtKey(name: string): string {
  return keys.rate(`slack:posts:${name}`);
}
