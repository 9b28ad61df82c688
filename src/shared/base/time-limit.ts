import { runInNewContext } from "node:vm";
import { isJsonObject } from "./json.ts";

/**
 * The result of synchronous work, or undefined if it had to be stopped after `ms`. It can be stopped anywhere, so it must
 * leave nothing half changed. The limit itself costs about a millisecond.
 */
export function withinTime<T extends object>(ms: number, work: () => T): T | undefined {
  try {
    return runInNewContext("work()", { work }, { timeout: ms });
  } catch (error) {
    // It comes from the other context, so it is no instance of this one's Error.
    if (isJsonObject(error) && error.code === "ERR_SCRIPT_EXECUTION_TIMEOUT") return undefined;
    throw error;
  }
}

/** For work in several steps: gives a function that says whether `ms` have yet to pass. */
export function startTimeLimit(ms: number): () => boolean {
  const deadline = performance.now() + ms;
  return () => performance.now() < deadline;
}
