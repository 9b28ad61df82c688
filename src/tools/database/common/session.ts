import type { RawBuilder } from "kysely";
import type { Reach } from "../../../shared/rules/calls/reach.ts";
import type { Cell } from "./cell.ts";
import { tooMuchDataError } from "./errors.ts";
import type { RowStore } from "./row-store.ts";

export type Sql = RawBuilder<unknown>;
export type { Cell };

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
  /** False for views, and for virtual or foreign tables. */
  ordinary: boolean;
  /** False for partitions, and for tables that this role may not read. */
  described: boolean;
  /** Its name in SQL. */
  sql: Sql;
  /** The start of an UPDATE that touches no rows but those that it matches. */
  update: Sql;
}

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

/** One transaction that only reads. */
export interface DatabaseSession {
  dialect: "sqlite" | "postgres";
  listTables(): Promise<ListedTable[]>;
  /** Those with these ids, or else all, which is slow in a large database. `findTable` looks up one by its name. */
  tables(ids?: string[]): Promise<DatabaseTable[]>;
  /** Runs a caller's own SQL, for one row more than the limit. Without limits, those of query_db apply. */
  select(statement: string, limits?: SelectLimits): Promise<FetchedRows>;
  /** The tables that a caller's own SQL would read. None of it is run. */
  findQueryReach(statement: string): Promise<Reach>;
  rows(statement: Sql): Promise<Cell[][]>;
  /** A stored value, in the form in which it is safe to fetch. */
  cell(stored: Sql): Sql;
  parameter(column: Column, value: Cell | bigint): Sql;
  rowStore: RowStore;
  /** For a `ChangeSession`. */
  compile(statement: Sql): { text: string; parameters: readonly unknown[] };
  close(): Promise<void>;
}

export interface DatabaseSessionOptions {
  mode: "read" | "write";
  timeLimitMs: number;
  /** People wait for it, or its work is bounded. So it does not leave the processor to other work when it is slow. */
  isUrgent?: boolean;
  /** Ends the session at once. Its reason is what the statement in flight throws. */
  signal: AbortSignal;
}

export function requireAllRows({ rows, cut }: FetchedRows): Cell[][] {
  if (cut) throw tooMuchDataError();
  return rows;
}
