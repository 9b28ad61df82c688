import { HoldpointError } from "../errors.ts";

/** A change reached Redis after whoever asked for it had been told that it failed, so it was not made. */
export class TooLate extends HoldpointError {
  override readonly name = "TooLate";

  constructor() {
    super("Redis answered too late, so nothing was done. Try again in a moment.");
  }
}

// ioredis gives its own errors no code, and Redis's codes are the first word of a message.
const FROM_CLIENT = /^(Stream isn't writeable|Command timed out|Connection is closed|Reached the max retries)/;
const FROM_SERVER = /\b(LOADING|READONLY|MASTERDOWN|NOREPLICAS|MISCONF|OOM|BUSY) /;

/** Whether the error only says that Redis was away, frozen or unable to write. It is no fault of the work that met it. */
export function isOutage(error: unknown): boolean {
  if (!(error instanceof Error)) return false;
  return error instanceof TooLate || (error.name === "ReplyError" ? FROM_SERVER : FROM_CLIENT).test(error.message);
}
