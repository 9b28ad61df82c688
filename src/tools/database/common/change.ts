import { HoldpointError } from "../../../shared/base/errors.ts";
import type { RowChange, SchemaChange } from "../../../shared/rules/calls/effect.ts";
import type { Reach, TableName } from "../../../shared/rules/calls/reach.ts";
import type { Cell } from "./cell.ts";

/** SQL that changes rows or the schema. Without parameters, `text` may hold several statements. */
export interface Statement {
  text: string;
  parameters: readonly unknown[];
  /** On SQLite, no foreign key is checked until the transaction ends. */
  defersKeys?: boolean;
}

export interface ChangedColumn {
  name: string;
  type: string;
  /** It is part of what identifies a row: the primary key, or else a unique key with no NULL. */
  isKey: boolean;
  /** It refers to another row's key. */
  isForeignKey: boolean;
  /** The database computes it from the rest of the row. */
  isGenerated: boolean;
  /** Its default is made at run time, as an id, a time or a random value is. */
  hasRunTimeDefault: boolean;
  /**
   * How the call's own statements set it. `plain`: from nothing but constants and the row itself. `computed`: from
   * anything else. `run time`: certainly from the clock or from chance. Undefined if they do not set it.
   */
  stated?: "plain" | "computed" | "run time";
  /** A trigger certainly sets it from the clock or from chance. */
  setAtRunTime?: true;
}

/** A cell, or on SQLite the storage class and the digits or bytes of a value that a cell would not tell from another. */
export type StoredValue = Cell | ["integer" | "real" | "text" | "blob", string];

export function isSameValue(a: StoredValue | undefined, b: StoredValue | undefined): boolean {
  return a === b || (Array.isArray(a) && Array.isArray(b) && a[0] === b[0] && a[1] === b[1]);
}

/** An inserted row has no `before`, and a deleted one no `after`. A column that does not exist on one side is null. */
export interface ChangedRow {
  before?: Cell[];
  after?: Cell[];
  /** Both sides again, if their cells are not enough to write the row back. */
  stored?: { before?: StoredValue[]; after?: StoredValue[] };
  /** On SQLite, the first and the last rowid of a row that has it in no column. */
  rowids?: [StoredValue, StoredValue];
}

/** A `RowChange` with its values. */
export interface ChangedRows extends Pick<RowChange, "table" | "action" | "cause" | "count" | "upTo"> {
  /** All of the table's, in the order of the cells. */
  columns: ChangedColumn[];
  /** Fewer than `count` if some could not be found or are too many. A row that is not whole lacks a side. */
  rows: ChangedRow[];
}

/** What can be told of a change without running any of it. */
export interface Inspection {
  reach: Reach;
  /** The tables that the statements themselves change. */
  targets: { table: TableName; action: RowChange["action"] }[];
  schemaChanges: SchemaChange[];
  warnings: string[];
  /** Why it must not be run before it is approved: a clause for `Effect.unmeasured`. */
  unsafe?: string;
  /** Whether the clock, a sequence or chance is used by the statements, and by the triggers that they may fire. */
  varies: { statements: boolean; triggers: boolean };
}

/** What a change did in its transaction. */
export interface Measurement {
  changes: ChangedRows[];
  schemaChanges: SchemaChange[];
  /** These replace the inspection's. */
  warnings: string[];
  notes: string[];
  /** Rows that the statements matched, and that kept their values. */
  unchanged: number;
  /** The database's own clock, in milliseconds, before the first statement and after the last. */
  startedAt: number;
  endedAt: number;
}

/** One transaction that changes something. Whatever is not committed is rolled back. */
export interface ChangeSession {
  /** Runs nothing. It throws for SQL that does not parse, and for a kind of statement that is not taken. */
  inspect(statements: Statement[]): Promise<Inspection>;
  /** The database's estimate of the rows for each of the inspection's targets. It runs nothing. */
  estimate(statements: Statement[], inspection: Inspection): Promise<number[]>;
  /** Runs the statements and finds what they changed. It fails now on constraints that would only fail at COMMIT. */
  measure(statements: Statement[], inspection: Inspection): Promise<Measurement>;
  /** Runs statements that were approved unmeasured, and gives the number of rows that they report. */
  run(statements: Statement[]): Promise<number>;
  /** The name by which the database can later say whether this transaction committed, if it has one. */
  transactionId(): Promise<string | undefined>;
  commit(): Promise<void>;
  close(): Promise<void>;
}

export interface ChangeSessionOptions {
  /** A rehearsal gives way to other work, runs nothing unsafe, and cannot commit. */
  mode: "rehearse" | "commit";
  timeLimitMs: number;
  /** Ends the session at once. Its reason is what the statement in flight throws. */
  signal: AbortSignal;
  /** The functions that the operator vouches for. */
  harmlessFunctions: string[];
}

/** The change could not be measured. `reason` is a clause for `Effect.unmeasured`. */
export class UnmeasuredError extends HoldpointError {
  override readonly name = "Unmeasured";
  readonly reason: string;

  constructor(reason: string) {
    super(`The change could not be measured, because ${reason}. Nothing was changed.`);
    this.reason = reason;
  }
}
