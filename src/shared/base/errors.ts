/** An error whose message is written for people: what happened, and what to do. It is shown without a stack. */
export class HoldpointError extends Error {
  override readonly name: string = "HoldpointError";
}

/** The request is well formed, and this person may not make it. */
export class NotAllowed extends HoldpointError {
  override readonly name = "NotAllowed";
}

/** Everything that is wrong with a file or the settings, so that one edit can fix it all. */
export class ConfigError extends HoldpointError {
  override readonly name = "ConfigError";
  readonly faults: readonly string[];

  constructor(faults: readonly string[]) {
    super(faults.join("\n"));
    this.faults = faults;
  }
}

export function errorMessage(error: unknown): string {
  if (error instanceof AggregateError && !error.message) return errorMessage(error.errors[0]);
  return error instanceof Error ? error.message : String(error);
}

/** The `code` of a system error, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;
}
