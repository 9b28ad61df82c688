import type { ChangedRow, ChangedRows, ChangeSession, ChangeSessionOptions, Statement } from "./common/change.ts";
import type { DatabaseSession } from "./common/session.ts";

/** What a tool wants to run, in one transaction. */
export interface PlannedChange {
  statements: Statement[];
  /** These are added to the effect. */
  warnings?: string[];
  notes?: string[];
  /** Gives further warnings, once the rows are known. */
  warnOfRows?(changes: ChangedRows[]): string[];
  /** Picks the rows that must be among the samples. */
  showsFirst?(change: ChangedRows, row: ChangedRow): boolean;
  /** Asks for the clock in the statements' conditions to be fixed at the time of the rehearsal. */
  pinsClock?: true;
  /** That time, if they read the clock. */
  pinnedClock?: string;
  /** The error for when the statements match no row. */
  whenNothingMatches?: string;
}

/** A change, or a function that builds it from what the database holds now. */
export type ChangePlan = PlannedChange | ((session: DatabaseSession) => Promise<PlannedChange>);

/** Runs `work` in a new transaction, which ends with it. */
export type WithChangeSession = <T>(
  mode: ChangeSessionOptions["mode"],
  signal: AbortSignal,
  work: (session: ChangeSession) => Promise<T>,
) => Promise<T>;
