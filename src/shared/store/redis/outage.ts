import { HoldpointError } from "../../base/errors.ts";
import { NewerFormat } from "./sealer.ts";

/** A change that was certainly not made, for a reason that passes. */
export class CommitRefused extends HoldpointError {
  override readonly name: string = "CommitRefused";
}

/** A change reached Redis after whoever asked for it had been told that it failed, so it was not made. */
export class CommitDeadlinePassed extends CommitRefused {
  override readonly name = "TooLate";

  constructor() {
    super("Redis answered too late, so nothing was done. Try again in a moment.");
  }
}

// ioredis gives its own errors no code, and Redis's codes are the first word of a message.
const FROM_CLIENT = /^(Stream isn't writeable|Command timed out|Connection is closed|Reached the max retries)/;
const FROM_SERVER = /\b(LOADING|READONLY|MASTERDOWN|NOREPLICAS|MISCONF|OOM|BUSY) /;

/** The error in words for people, if it is Redis's refusal to write. Any other is given back as it is. */
export function explainRedisError(error: unknown): unknown {
  const code = error instanceof Error && error.name === "ReplyError" && FROM_SERVER.exec(error.message)?.[1];
  if (!code) return error;
  return new CommitRefused(
    code === "OOM"
      ? "Holdpoint's database is full, so this was refused and nothing was done. Ask an operator to give Redis more memory, or to archive the audit trail."
      : `Holdpoint's database takes no writes now (${code}), so this was refused and nothing was done. Try again in a moment.`,
  );
}

/**
 * Whether the error only says that the store cannot be used from here and now: Redis is away, frozen or unable to
 * write, or a record needs a newer version. It is no fault of the work that met it, which can be tried again.
 */
export function isOutage(error: unknown): boolean {
  if (error instanceof CommitRefused || error instanceof NewerFormat) return true;
  return error instanceof Error && (error.name === "ReplyError" ? FROM_SERVER : FROM_CLIENT).test(error.message);
}
