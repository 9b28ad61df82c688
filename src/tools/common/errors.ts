import { HoldpointError } from "../../shared/base/errors.ts";

/** The call's target is missing, out of bounds or of the wrong kind, as opposed to out of reach for the moment. */
export class BadTargetError extends HoldpointError {
  override readonly name = "BadTarget";
}

export class OutcomeUnknownError extends HoldpointError {
  override readonly name = "OutcomeUnknown";

  constructor() {
    super("The database was lost during COMMIT, so the change may or may not have been made. Check the rows first.");
  }
}
