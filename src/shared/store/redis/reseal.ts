import { randomUUID } from "node:crypto";
import type { Redis } from "ioredis";
import { HoldpointError } from "../../base/errors.ts";
import { keys } from "./keys.ts";
import { explainRedisError } from "./outage.ts";
import { defineScript, type RedisArgument } from "./script.ts";
import { ignoreDamagedRecord, type Sealer } from "./sealer.ts";

/*
 * Sealing everything again, without knowing what anything is. It finds sealed values by their header, in every hash, list,
 * string and stream, and opens each by the usual names of its place. So a new table needs no code here.
 */

const PAGE = 100;
/** What an interrupted copy of a stream leaves behind goes after this. */
const COPY_LIFE_MS = 60_000;

// KEYS: the key, and one that never exists, whose DEL gets the script past a full Redis.
// ARGV: the key's type, a field or a position, the value as it was read, and the new value.
// A record's version and its time to live stay, so work that is under way notices nothing.
const REPLACE_IF_UNCHANGED = defineScript(`
redis.call("DEL", KEYS[2])
if ARGV[1] == "hash" and redis.call("HGET", KEYS[1], ARGV[2]) == ARGV[3] then redis.call("HSET", KEYS[1], ARGV[2], ARGV[4])
elseif ARGV[1] == "list" and redis.call("LINDEX", KEYS[1], ARGV[2]) == ARGV[3] then redis.call("LSET", KEYS[1], ARGV[2], ARGV[4])
elseif ARGV[1] == "string" and redis.call("GET", KEYS[1]) == ARGV[3] then redis.call("SET", KEYS[1], ARGV[4], "KEEPTTL")
end`);

// KEYS: the copy. ARGV: its time to live, and for each entry its id, a count, and its fields and values.
const EXTEND_COPY = defineScript(`
local at = 2
while at <= #ARGV do
  local last = at + 1 + tonumber(ARGV[at + 1])
  redis.call("XADD", KEYS[1], ARGV[at], unpack(ARGV, at + 2, last))
  at = last + 1
end
redis.call("PEXPIRE", KEYS[1], ARGV[1])`);

// KEYS: the stream, and its copy. ARGV: how many entries were copied, and the id of the last.
// The copy gets what was added meanwhile, and loses what was archived. One that has run out of time is not used.
const REPLACE_WITH_COPY = defineScript(`
local first = redis.call("XRANGE", KEYS[1], "-", "+", "COUNT", 1)[1]
if not first or redis.call("XLEN", KEYS[2]) ~= tonumber(ARGV[1]) then return end
redis.call("PERSIST", KEYS[2])
for _, entry in ipairs(redis.call("XRANGE", KEYS[1], "(" .. ARGV[2], "+")) do
  redis.call("XADD", KEYS[2], entry[1], unpack(entry[2]))
end
redis.call("XTRIM", KEYS[2], "MINID", first[1])
redis.call("UNLINK", KEYS[1])
redis.call("RENAME", KEYS[2], KEYS[1])`);

export interface ResealPass {
  /** How many values were found under a previous secret, and sealed again. */
  resealed: number;
  /** The keys with a value that names a previous secret, and does not open with it. */
  damaged: Set<string>;
}

/**
 * Seals again, with the current secret, each value that a previous one sealed. Every step is atomic, so it can be stopped
 * anywhere. Only a pass that finds nothing shows that nothing is left.
 */
export async function resealAll(redis: Redis, sealer: Sealer): Promise<ResealPass> {
  const resealer = new Resealer(redis, sealer);
  for await (const page of redis.scanStream({ match: keys.all, count: PAGE })) {
    await Promise.all((page as string[]).filter(mayHoldSealed).map((key) => resealer.resealKey(key)));
  }
  return resealer;
}

function mayHoldSealed(key: string): boolean {
  return key !== keys.stamp && !key.startsWith(`${keys.queues}:`) && !key.startsWith(keys.streamCopy(""));
}

class Resealer implements ResealPass {
  resealed = 0;
  readonly damaged = new Set<string>();
  readonly #redis: Redis;
  readonly #sealer: Sealer;

  constructor(redis: Redis, sealer: Sealer) {
    this.#redis = redis;
    this.#sealer = sealer;
  }

  async resealKey(key: string): Promise<void> {
    const type = await this.#redis.type(key);
    if (type === "stream") return this.#resealStream(key);
    for await (const values of this.#readValues(key, type)) {
      const replacing = values.map(async ([at, value]) => {
        const fresh = this.#reseal(key, at, value);
        if (fresh) await REPLACE_IF_UNCHANGED(this.#redis, [key, keys.probe], [type, at, value, fresh]);
      });
      await Promise.all(replacing);
    }
  }

  /** A page at a time, each value with its field or position. */
  async *#readValues(key: string, type: string): AsyncGenerator<[at: string, value: Buffer][]> {
    if (type === "string") yield [["", (await this.#redis.getBuffer(key)) ?? Buffer.of()]];
    if (type === "hash") {
      for await (const page of this.#redis.hscanBufferStream(key, { count: PAGE })) yield toPairs(page as Buffer[]);
    }
    for (let start = 0; type === "list"; start += PAGE) {
      const page = await this.#redis.lrangeBuffer(key, start, start + PAGE - 1);
      yield page.map((value, offset) => [String(start + offset), value]);
      if (page.length < PAGE) return;
    }
  }

  /** Undefined for a value that is to stay as it is. */
  #reseal(key: string, at: string, value: Buffer): Buffer | undefined {
    const fresh = this.#sealAgain(key, at, value);
    if (fresh) this.resealed++;
    return fresh;
  }

  #sealAgain(key: string, at: string, value: Buffer): Buffer | undefined {
    if (!this.#sealer.isUnderPreviousSecret(value)) return undefined;
    // The likeliest name of its place goes first.
    for (const place of at === "sealed" ? [key, key + at] : [`${key}#${at}`, key + at, key]) {
      try {
        return this.#sealer.reseal(place, value);
      } catch (error) {
        ignoreDamagedRecord(error);
      }
    }
    this.damaged.add(key);
    return undefined;
  }

  /** A stream's entries cannot be changed, so it is copied with the same ids, and the copy takes its place. */
  async #resealStream(key: string): Promise<void> {
    if (!(await this.#streamNeedsResealing(key))) return;
    const copy = keys.streamCopy(randomUUID());
    let [copied, lastId] = [0, ""];
    try {
      for await (const page of this.#readStream(key)) {
        const args: RedisArgument[] = [COPY_LIFE_MS];
        for (const [id, pairs] of page) {
          args.push(
            id,
            pairs.length * 2,
            ...pairs.flatMap(([at, value]) => [at, this.#reseal(key, at, value) ?? value]),
          );
          [copied, lastId] = [copied + 1, id];
        }
        await EXTEND_COPY(this.#redis, [copy], args);
      }
      if (copied > 0) await REPLACE_WITH_COPY(this.#redis, [key, copy], [copied, lastId]);
    } catch (error) {
      if (!/\bOOM /.test(String(error))) throw explainRedisError(error);
      throw new HoldpointError(
        `Redis has no room for a second copy of ${key}, which resealing it needs for a moment. Nothing is lost. Raise maxmemory or run "holdpoint audit archive", and then reseal again.`,
      );
    } finally {
      await this.#redis.unlink(copy).catch(() => {});
    }
  }

  async #streamNeedsResealing(key: string): Promise<boolean> {
    for await (const page of this.#readStream(key)) {
      if (page.some(([, pairs]) => pairs.some(([at, value]) => this.#sealAgain(key, at, value)))) return true;
    }
    return false;
  }

  async *#readStream(key: string): AsyncGenerator<[id: string, pairs: [string, Buffer][]][]> {
    for (let from = "-"; ; ) {
      const page = await this.#redis.xrangeBuffer(key, from, "+", "COUNT", PAGE);
      yield page.map(([id, fields]) => [id.toString(), toPairs(fields)]);
      if (page.length < PAGE) return;
      from = `(${page.at(-1)?.[0]}`;
    }
  }
}

function toPairs(flat: Buffer[]): [field: string, value: Buffer][] {
  return flat.flatMap((value, at) => (at % 2 === 1 ? [[String(flat[at - 1]), value]] : []));
}
