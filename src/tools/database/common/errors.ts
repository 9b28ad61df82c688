import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { formatBytes } from "../../../shared/base/text/wording.ts";
import { LIMITS } from "../../common/limits.ts";

/** Another transaction got in the way and nothing was done, so the call can start again. */
export class TransactionConflictError extends HoldpointError {
  override readonly name = "Conflict";

  constructor() {
    super("Something else keeps changing these rows, so nothing was done. Try again.");
  }
}

export function tooMuchDataError(): HoldpointError {
  return new HoldpointError(
    `The rows hold over ${formatBytes(LIMITS.fetchedBytes)}. Take fewer rows or shorter values.`,
  );
}

export function databaseLockedError(): HoldpointError {
  return new HoldpointError("The database is locked by other work, so nothing was done. Try again in a moment.");
}

export function notASelectError(): HoldpointError {
  return new HoldpointError(
    "query_db is read-only and takes exactly one SELECT statement, an EXPLAIN of one, or a SHOW or PRAGMA that reads. " +
      "Use describe_db for the schema, and change_db for a change.",
  );
}

export function barredFunctionError(name: string): HoldpointError {
  return new HoldpointError(`query_db does not allow ${name}, which can do more than read tables. Leave it out.`);
}

/** The database's own reason for refusing a statement. That of a broken constraint names it, and quotes no row. */
export class DatabaseRefusal extends HoldpointError {
  readonly mayQuoteValues: boolean;

  constructor(reason: string, remedy: string, mayQuoteValues: boolean) {
    super(`The database refused: ${clip(reason, 500)}. ${remedy}`);
    this.mayQuoteValues = mayQuoteValues;
  }
}
