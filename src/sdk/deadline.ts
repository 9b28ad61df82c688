import type { WaitOptions } from "./request.ts";

/** A timer set for longer fires at once. */
export const LONGEST_TIMER_MS = 2 ** 31 - 1;

/** When a wait that begins now ends, if its caller has set a time. */
export function findDeadline({ timeoutMs }: WaitOptions): number | undefined {
  return timeoutMs === undefined ? undefined : Date.now() + timeoutMs;
}

/** Runs `work` with a signal that fires with the caller's own, or when the time is up. */
export async function withDeadline<Result>(
  { timeoutMs = Infinity, signal }: WaitOptions,
  timedOut: (timeoutMs: number) => Error,
  work: (signal: AbortSignal) => Promise<Result>,
): Promise<Result> {
  if (typeof timeoutMs !== "number" || !(timeoutMs > 0))
    throw new TypeError("timeoutMs must be a number of milliseconds above zero.");
  signal?.throwIfAborted();
  // `AbortSignal.any` would leak memory for every call if the caller's signal is long-lived.
  const over = new AbortController();
  const abort = (): void => over.abort(signal?.reason);
  const timer =
    timeoutMs <= LONGEST_TIMER_MS ? setTimeout(() => over.abort(timedOut(timeoutMs)), timeoutMs) : undefined;
  signal?.addEventListener("abort", abort);
  try {
    return await work(over.signal);
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
  }
}
