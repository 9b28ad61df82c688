import { setTimeout as sleep } from "node:timers/promises";

/** What `look` gives once that is truthy, or undefined if the signal comes first. */
export async function waitFor<T>(look: () => T, signal: AbortSignal): Promise<T | undefined> {
  for (;;) {
    const found = look();
    if (found) return found;
    if (signal.aborted) return undefined;
    await sleep(25);
  }
}

/** Fires after `ms`, or with `sooner`. Node 20 can collect an `AbortSignal.timeout` that only `any` refers to. */
export function after(ms: number, sooner?: AbortSignal): AbortSignal {
  const timer = new AbortController();
  setTimeout(() => timer.abort(), ms).unref();
  return sooner ? AbortSignal.any([timer.signal, sooner]) : timer.signal;
}
