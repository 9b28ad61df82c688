import type { Redis } from "ioredis";
import { type Argument, script } from "./script.ts";

/** A hash field that must still hold `expected`. The empty string stands for a missing field. */
export interface Check {
  key: string;
  field: string;
  expected: string;
}

export type Write = [command: string, key: string, ...args: Argument[]];

// KEYS: one for each check, then one for each write.
// ARGV: the number of checks; field and expected value for each; then for each write its command, a count and arguments.
// An XADD takes its id from the INCR before it, so that entries are numbered without gaps and a loss shows.
// Returns 0, or the position of the first check that failed, in which case nothing was written.
const COMPARE_AND_SET = script(`
local checks = tonumber(ARGV[1])
for i = 1, checks do
  if (redis.call("HGET", KEYS[i], ARGV[2 * i]) or "") ~= ARGV[2 * i + 1] then return i end
end
local at = 2 * checks + 2
local number
for i = checks + 1, #KEYS do
  local last = at + 1 + tonumber(ARGV[at + 1])
  if ARGV[at] == "XADD" then
    redis.call("XADD", KEYS[i], string.format("%d-0", number), unpack(ARGV, at + 2, last))
  else
    number = redis.call(ARGV[at], KEYS[i], unpack(ARGV, at + 2, last))
  end
  at = last + 1
end
return 0`);

/** Makes all of the writes or none. Returns the check that stood in the way, if one did. */
export async function commit(redis: Redis, checks: Check[], writes: Write[]): Promise<Check | undefined> {
  const failed = await COMPARE_AND_SET(
    redis,
    [...checks.map(({ key }) => key), ...writes.map(([, key]) => key)],
    [
      checks.length,
      ...checks.flatMap(({ field, expected }) => [field, expected]),
      ...writes.flatMap(([command, , ...args]) => [command, args.length, ...args]),
    ],
  );
  return checks[Number(failed) - 1];
}
