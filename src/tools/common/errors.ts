import { HoldpointError } from "../../shared/base/errors.ts";

/** The call's target is missing, out of bounds or of the wrong kind, as opposed to out of reach for the moment. */
export class BadTargetError extends HoldpointError {
  override readonly name = "BadTarget";
}

export class DriftError extends HoldpointError {
  override readonly name = "Drift";

  constructor() {
    super("The target has changed since it was previewed, so nothing was done. Preview the call again.");
  }
}

export class OutcomeUnknownError extends HoldpointError {
  override readonly name = "OutcomeUnknown";

  constructor() {
    super("The database was lost during COMMIT, so the change may or may not have been made. Check the rows first.");
  }
}

/** Looks at a target and holds it to `expect`. A target that was previewed and is now unusable has drifted too. */
export async function inspectWithoutDrift<T extends { digest: string }>(
  expect: string | undefined,
  inspect: () => Promise<T>,
): Promise<T> {
  if (expect === undefined) return inspect();
  const state = await inspect().catch((error: unknown) => {
    throw error instanceof BadTargetError ? new DriftError() : error;
  });
  if (state.digest !== expect) throw new DriftError();
  return state;
}
