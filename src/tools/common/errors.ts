import { HoldpointError } from "../../shared/base/errors.ts";

/** The call's target is missing, off limits or of the wrong kind. A temporary failure is not this error. */
export class BadTargetError extends HoldpointError {
  override readonly name = "BadTarget";
}

/** An undo finds nothing left to reverse in one target. */
export class NothingToUndoError extends BadTargetError {}

export class OutcomeUnknownError extends HoldpointError {
  override readonly name = "OutcomeUnknown";

  constructor() {
    super("The database was lost during COMMIT, so the change may or may not have been made. Check the rows first.");
  }
}
