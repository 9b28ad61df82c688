import type { Redis } from "ioredis";
import { HoldpointError } from "../../base/errors.ts";
import type { RedisWrite } from "../redis/commit.ts";
import { keys } from "../redis/keys.ts";
import { defineScript, type RedisArgument } from "../redis/script.ts";
import { lostLockError } from "./backup-lock.ts";

/** How many keys, or parts of one key, are read at once. Redis does nothing else meanwhile. */
export const PAGE = 200;
const PAGE_BYTES = 2 * 1024 * 1024;

// A name is a key, or a sorted set's key and one member with a NUL between them.
// `read` gives the name, its type, when it expires and its values. It gives no values if there are more than `most`.
const READ = `
local time = redis.call("TIME")
local now, bytes = time[1] * 1000 + math.floor(time[2] / 1000), 0
local readers = {
  hash = {"HLEN", "HGETALL"}, set = {"SCARD", "SMEMBERS"},
  list = {"LLEN", "LRANGE", 0, -1}, zset = {"ZCARD", "ZRANGE", 0, -1, "WITHSCORES"},
}
local function read(name, most)
  local split = string.find(name, "\\0", 1, true)
  if split then
    return {name, "member", 0, {redis.call("ZSCORE", string.sub(name, 1, split - 1), string.sub(name, split + 1)) or nil}}
  end
  local kind, life, values = redis.call("TYPE", name).ok, redis.call("PTTL", name), nil
  local reader = readers[kind]
  if kind == "string" then values = {redis.call("GET", name)}
  elseif reader and (not most or redis.call(reader[1], name) <= most) then values = redis.call(reader[2], name, unpack(reader, 3)) end
  for _, value in ipairs(values or {}) do bytes = bytes + #value end
  return {name, kind, life < 0 and 0 or now + life, values}
end`;

// ARGV: names. It stops early if the reply grows large.
const READ_SOME = defineScript(
  `${READ}
local found = {}
for _, name in ipairs(ARGV) do
  found[#found + 1] = read(name, ${PAGE})
  if bytes > ${PAGE_BYTES} then break end
end
return found`,
  { binary: true },
);

// KEYS: the lock, the changes and the audit trail. ARGV: the lock's token, the first audit id not yet read, and a channel.
// In one step it reads all that is still to be read, and so fixes the backup's moment. It gives 0 if the lock is lost, and
// 1 if there is too much.
const READ_REST = defineScript(
  `${READ}
if redis.call("HGET", KEYS[1], "token") ~= ARGV[1] then return 0 end
local entries = redis.call("XRANGE", KEYS[3], ARGV[2], "+", "COUNT", ${5 * PAGE})
if redis.call("SCARD", KEYS[2]) > ${5 * PAGE} or #entries == ${5 * PAGE} then return 1 end
local found = {}
for _, name in ipairs(redis.call("SMEMBERS", KEYS[2])) do found[#found + 1] = read(name) end
local first = redis.call("XRANGE", KEYS[3], "-", "+", "COUNT", 1)[1]
redis.call("PUBLISH", ARGV[3], "end")
return {now, found, entries, first and first[1] or ""}`,
  { binary: true },
);

type FoundKey = [name: Buffer, type: Buffer, expiresAt: number, values?: Buffer[]];
type StreamEntry = [id: Buffer, fields: Buffer[]];

const ADD: Record<string, string> = { string: "SET", hash: "HSET", set: "SADD", list: "RPUSH", zset: "ZADD" };

/** Turns keys into the commands that make them again. Each key's commands replace whatever was written for it before. */
export class KeyReader {
  readonly #redis: Redis;
  #nextAuditId = "-";

  constructor(redis: Redis) {
    this.#redis = redis;
  }

  async *read(names: string[]): AsyncGenerator<RedisWrite[]> {
    for (let done = 0; done < names.length; ) {
      const page = (await READ_SOME(this.#redis, [], names.slice(done))) as FoundKey[];
      done += page.length;
      const isLarge = ([, type, , values]: FoundKey): boolean => !values && String(type) !== "none";
      yield page.filter((found) => !isLarge(found)).flatMap(toCommands);
      for (const found of page.filter(isLarge)) yield* this.#readLarge(found);
    }
  }

  /** The entries that were added since the last call. */
  async *readAudit(): AsyncGenerator<RedisWrite[]> {
    for (let length = PAGE; length === PAGE; ) {
      const entries = await this.#redis.xrangeBuffer(keys.audit, this.#nextAuditId, "+", "COUNT", PAGE);
      length = entries.length;
      yield this.#addEntries(entries);
    }
  }

  /** Undefined if too much has changed to read it in one step. */
  async readRest(token: string, channel: string): Promise<{ at: number; commands: RedisWrite[] } | undefined> {
    const names = [keys.backup, keys.backupChanges, keys.audit];
    const reply = await READ_REST(this.#redis, names, [token, this.#nextAuditId, channel]);
    if (reply === 0) throw lostLockError();
    if (reply === 1) return undefined;
    const [at, found, entries, firstId] = reply as [number, FoundKey[], StreamEntry[], Buffer];
    // An archive may have been made meanwhile.
    const trim: RedisWrite[] = firstId.length > 0 ? [["XTRIM", keys.audit, "MINID", firstId]] : [];
    return { at, commands: [...found.flatMap(toCommands), ...this.#addEntries(entries), ...trim] };
  }

  #addEntries(entries: StreamEntry[]): RedisWrite[] {
    const last = entries.at(-1);
    if (last) this.#nextAuditId = `${Number.parseInt(String(last[0]), 10) + 1}-0`;
    return entries.map(([id, fields]) => ["XADD", keys.audit, id, ...fields]);
  }

  async *#readLarge([name, kind, expiresAt]: FoundKey): AsyncGenerator<RedisWrite[]> {
    const [key, type] = [String(name), String(kind)];
    if (!ADD[type])
      throw new HoldpointError(`${key} is a ${type}, which Holdpoint did not write. Remove it from Redis.`);
    yield [["DEL", key]];
    for await (const values of this.#readPages(key, type)) yield addValues(key, type, values);
    yield expire(key, expiresAt);
  }

  async *#readPages(key: string, type: string): AsyncGenerator<Buffer[]> {
    if (type === "hash") yield* this.#redis.hscanBufferStream(key, { count: PAGE });
    if (type === "set") yield* this.#redis.sscanBufferStream(key, { count: PAGE });
    if (type === "zset") yield* this.#redis.zscanBufferStream(key, { count: PAGE });
    for (let start = 0; type === "list"; start += PAGE) {
      const page = await this.#redis.lrangeBuffer(key, start, start + PAGE - 1);
      yield page;
      if (page.length < PAGE) return;
    }
  }
}

function toCommands([name, kind, expiresAt, values = []]: FoundKey): RedisWrite[] {
  const [text, type] = [String(name), String(kind)];
  if (type !== "member") return [["DEL", text], ...addValues(text, type, values), ...expire(text, expiresAt)];
  const [key = "", member = ""] = text.split("\0");
  return [values[0] ? ["ZADD", key, values[0], member] : ["ZREM", key, member]];
}

function addValues(key: string, type: string, values: Buffer[]): RedisWrite[] {
  // A sorted set is read as member and score, and written as score and member.
  const args: RedisArgument[] = type === "zset" ? values.toReversed() : values;
  return args.length > 0 ? [[ADD[type] ?? type, key, ...args]] : [];
}

function expire(key: string, at: number): RedisWrite[] {
  return at > 0 ? [["PEXPIREAT", key, at]] : [];
}
