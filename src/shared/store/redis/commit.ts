import type { Redis } from "ioredis";
import { keys } from "./keys.ts";
import { explainRedisError } from "./outage.ts";
import { defineScript, type RedisArgument } from "./script.ts";

/** What must still be so when a commit reaches Redis. */
export type CommitCheck =
  /** A hash field holds `expected`. The empty string stands for a missing field. */
  | { key: string; field: string; expected: string }
  /** A sorted set has fewer members than this. */
  | { key: string; fewerThan: number }
  /** The values of a hash add up to no more than this. */
  | { key: string; sumAtMost: number };

export type RedisWrite = [command: string, key: string, ...args: RedisArgument[]];

/** The commit reached Redis after its deadline, and nothing was written. */
export const LATE = "late";

/** What records are announced with. Release 779c135, whose commits note nothing for a backup, sends an empty message. */
export const NOTED = "noted";

// KEYS: one for each check, then one for each write, then a backup's lock and its set of changes.
// ARGV: the deadline, or 0; the number of checks; for each a field and its value, no field and a size, or "+" and a sum;
// then for each write its command, a count and arguments.
// An XADD takes its id from the INCR before it, so that entries are numbered without gaps and a loss shows.
// During a backup, each key that is written is noted, or for a sorted set each member. The audit trail only grows.
// Returns 0. Or, with nothing written: -1 if it is late, or the position of the first check that failed.
const COMPARE_AND_SET = defineScript(`
if ARGV[1] ~= "0" then
  local now = redis.call("TIME")
  if tonumber(now[1]) + tonumber(now[2]) / 1000000 > tonumber(ARGV[1]) then return -1 end
end
local checks = tonumber(ARGV[2])
for i = 1, checks do
  local field, value = ARGV[2 * i + 1], ARGV[2 * i + 2]
  if field == "" then
    if redis.call("ZCARD", KEYS[i]) >= tonumber(value) then return i end
  elseif field == "+" then
    local sum = 0
    for _, part in ipairs(redis.call("HVALS", KEYS[i])) do sum = sum + tonumber(part) end
    if sum > tonumber(value) then return i end
  elseif (redis.call("HGET", KEYS[i], field) or "") ~= value then return i end
end
local at = 2 * checks + 3
local number
local noting = redis.call("EXISTS", KEYS[#KEYS - 1]) == 1
for i = checks + 1, #KEYS - 2 do
  local last = at + 1 + tonumber(ARGV[at + 1])
  if noting and i > checks + 1 then
    if ARGV[at] == "ZADD" or ARGV[at] == "ZREM" then redis.call("SADD", KEYS[#KEYS], KEYS[i] .. "\\0" .. ARGV[last])
    elseif ARGV[at] ~= "XADD" and ARGV[at] ~= "XTRIM" and ARGV[at] ~= "PUBLISH" then redis.call("SADD", KEYS[#KEYS], KEYS[i]) end
  end
  if ARGV[at] == "XADD" then
    redis.call("XADD", KEYS[i], string.format("%d-0", number), unpack(ARGV, at + 2, last))
  else
    number = redis.call(ARGV[at], KEYS[i], unpack(ARGV, at + 2, last))
  end
  at = last + 1
end
if noting then redis.call("PEXPIRE", KEYS[#KEYS], 60000) end
return 0`);

// At `maxmemory`, Redis judges a whole script by its first write: it refuses one that could take memory, and after
// any other it lets the rest through. So each commit begins with one of these, neither of which changes anything.
const NEEDS_ROOM: RedisWrite = ["SET", keys.probe, "", "XX"];
const NEEDS_NO_ROOM: RedisWrite = ["DEL", keys.probe];

export interface CommitOptions {
  /** From `toRedisTime`. */
  deadline?: number;
  /** Goes through even if Redis is full. It is for the way out of that, and for finishing what has begun. */
  evenWhenFull?: boolean;
}

/** Makes all of the writes or none. Returns what stood in the way, if anything did. */
export async function commit(
  redis: Redis,
  checks: CommitCheck[],
  writes: RedisWrite[],
  { deadline = 0, evenWhenFull = false }: CommitOptions = {},
): Promise<CommitCheck | typeof LATE | undefined> {
  const names = checks.map(({ key }) => key);
  const args: RedisArgument[] = [deadline, checks.length];
  for (const check of checks) args.push(...checkArguments(check));
  for (const [command, key, ...own] of [evenWhenFull ? NEEDS_NO_ROOM : NEEDS_ROOM, ...writes]) {
    names.push(key);
    args.push(command, own.length, ...own);
  }
  names.push(keys.backup, keys.backupChanges);
  const failed = await COMPARE_AND_SET(redis, names, args).catch((error: unknown) => {
    throw explainRedisError(error);
  });
  return Number(failed) < 0 ? LATE : checks[Number(failed) - 1];
}

function checkArguments(check: CommitCheck): RedisArgument[] {
  if ("field" in check) return [check.field, check.expected];
  return "fewerThan" in check ? ["", check.fewerThan] : ["+", check.sumAtMost];
}

/** Throws unless Redis would take a commit now. It writes nothing. */
export async function checkWritable(redis: Redis): Promise<void> {
  await commit(redis, [], []);
}

/** A `performance.now()` time in seconds on Redis's clock, which need not agree with ours. It errs on the early side. */
export async function toRedisTime(redis: Redis, moment: number): Promise<number> {
  const [seconds, microseconds] = await redis.time();
  return Number(seconds) + Number(microseconds) / 1e6 + (moment - performance.now()) / 1000;
}
