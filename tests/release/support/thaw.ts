import type { Installation } from "./installation.ts";
import { restore } from "./redis.ts";

/** Long enough for every lock to have run out and the short timers to be due. Links and requests for keys still work. */
const AGE_MS = 4 * 60_000;

/** Puts a frozen store and its Slack messages back, and sets the clock of every later process to shortly after it. */
export async function thaw({ redis, slack, env }: Installation, frozen: { at: number; redis }, messages) {
  await restore(redis, frozen.redis, AGE_MS);
  for (const user of ["U0ASKER", "U0ANA", "U0BEN", "U0CARA"]) slack.dmChannel(user);
  for (const message of structuredClone(messages).sort((a, b) => a.ts.localeCompare(b.ts)))
    slack.restoreMessage(message);
  const shift = frozen.at + AGE_MS - Date.now();
  env.RELEASE_CLOCK_SHIFT_MS = String(shift);
  env.NODE_OPTIONS = `--import=${new URL("clock.mjs", import.meta.url)}`;
  return () => Date.now() + shift;
}
