import type { RawBuilder } from "kysely";
import type { Reach } from "../../../shared/rules/calls/reach.ts";
import { tooMuchDataError } from "./errors.ts";

export type Sql = RawBuilder<unknown>;
/** What JSON cannot carry exactly (big integers, decimals, dates, bytes) is a string. */
export type Cell = string | number | boolean | null;

export interface Column {
  name: string;
  type: string;
  primaryKey: boolean;
  nullable: boolean;
}

/** What is cheap to know of every table, in a database that has thousands. */
export interface ListedTable {
  id: string;
  /** As describe_db shows it: with its schema only where SQL would need that. */
  name: string;
  qualifiedName: string;
  kind: "table" | "view" | "materialized view" | "foreign table" | "virtual table";
  /** False for partitions, and for tables that this role may not read. */
  described: boolean;
}

export interface DatabaseTable {
  id: string;
  /** As describe_db shows it: with its schema only where SQL would need that. */
  name: string;
  qualifiedName: string;
  columns: Column[];
  /** False for views, and for virtual or foreign tables, where a dry run proves nothing. */
  ordinary: boolean;
  /** False for partitions, and for tables that this role may not read. */
  described: boolean;
  /** Row security hides some of its rows from this role. */
  filtered: boolean;
  triggers: Trigger[];
  /** Its name in SQL, and the same without the tables that inherit from it. */
  sql: Sql;
  ownRows: Sql;
  /** The start of an UPDATE that touches no rows but those that it matches. */
  update: Sql;
  /** Two expressions that identify a row within this transaction: the id of the table that stores it, and its place. */
  locate(alias: string): [home: Sql, place: Sql];
  isAmong(alias: string, home: string, places: string[]): Sql;
}

interface Trigger {
  name: string;
  definition: string;
}

export type ForeignKeyAction = "cascade" | "set null" | "set default" | "none";

export interface ForeignKey {
  /** Table ids. */
  child: string;
  parent: string;
  pairs: { child: string; parent: string }[];
  onDelete: ForeignKeyAction;
  onUpdate: ForeignKeyAction;
  /** The child's columns that ON DELETE SET NULL or SET DEFAULT resets. */
  resetOnDelete: string[];
}

export type ColumnValues = Map<Column, Cell>;

/** A call's arguments, checked against the schema. */
export type TableChange = { table: DatabaseTable; where: ColumnValues } & (
  | { type: "delete" }
  | { type: "update"; set: ColumnValues }
);

export interface SelectLimits {
  queryRows: number;
  /** A longer value may be cut. */
  cellLength: number;
}

export interface FetchedRows {
  columns: string[];
  rows: Cell[][];
  /** There was more than one call may read. The session can only be closed after that. */
  cut: boolean;
}

/** One transaction, on a connection that ends with it. Whatever is not committed is rolled back. */
export interface DatabaseSession {
  dialect: "sqlite" | "postgres";
  listTables(): Promise<ListedTable[]>;
  /** Those with these ids, or else all, which is slow in a large database. `findTable` looks up one by its name. */
  tables(ids?: string[]): Promise<DatabaseTable[]>;
  foreignKeys(tables: DatabaseTable[]): Promise<ForeignKey[]>;
  /** Runs a caller's own SQL, for one row more than the limit. Without limits, those of query_db apply. */
  select(statement: string, limits?: SelectLimits): Promise<FetchedRows>;
  /** The tables that a caller's own SQL would read. None of it is run. */
  findQueryReach(statement: string): Promise<Reach>;
  /** The tables that a change can read or change, whichever rows it matches. */
  findChangeReach(change: TableChange): Promise<Reach>;
  rows(statement: Sql): Promise<Cell[][]>;
  /** Runs a write, and fails now on the constraints that would only fail at COMMIT. */
  write(statement: Sql): Promise<Cell[][]>;
  /** A stored value, in the form in which it is safe to fetch. */
  cell(stored: Sql): Sql;
  parameter(column: Column, value: Cell): Sql;
  /** Whether storing `value` counts as a change, as the database's foreign keys see it. */
  differs(stored: Sql, column: Column, value: Cell): Sql;
  commit(): Promise<void>;
  close(): Promise<void>;
}

export interface DatabaseSessionOptions {
  mode: "read" | "write";
  timeLimitMs: number;
  /** Ends the session at once. Its reason is what the statement in flight throws. */
  signal: AbortSignal;
}

export function requireAllRows({ rows, cut }: FetchedRows): Cell[][] {
  if (cut) throw tooMuchDataError();
  return rows;
}
