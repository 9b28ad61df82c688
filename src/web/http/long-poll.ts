import type { WebContext } from "./context.ts";

/**
 * Runs `wait` with a signal that fires when the time is up, the caller has gone, or the server is stopping.
 * (`AbortSignal.any` would leave a trace of every request on the server's own signal.)
 */
export async function longPoll<T>(
  { stopping }: WebContext,
  caller: AbortSignal,
  ms: number,
  wait: (over: AbortSignal) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  const end = (): void => over.abort();
  const timer = setTimeout(end, stopping.aborted || caller.aborted ? 0 : ms);
  for (const signal of [stopping, caller]) signal.addEventListener("abort", end, { signal: over.signal });
  try {
    return await wait(over.signal);
  } finally {
    clearTimeout(timer);
    end();
  }
}
