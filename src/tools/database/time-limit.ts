import { HoldpointError } from "../../shared/base/errors.ts";

/** Gives `work` a signal that fires with `late` once the time is up, or when `outer` does. */
export async function withTimeLimit<T>(
  ms: number,
  late: Error,
  outer: AbortSignal,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  outer.throwIfAborted();
  const controller = new AbortController();
  const cancelled = new HoldpointError("The call was cancelled, and nothing was changed.");
  const cancel = (): void => controller.abort(outer.reason instanceof HoldpointError ? outer.reason : cancelled);
  const timer = setTimeout(() => controller.abort(late), ms);
  outer.addEventListener("abort", cancel);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer.removeEventListener("abort", cancel);
  }
}
