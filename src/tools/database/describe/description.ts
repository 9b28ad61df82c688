import type { DatabaseSession, ListedTable } from "../common/session.ts";

/** What describe_db says of a table beside its name and columns, under the names of its reply. */
export interface TableDetails {
  comment?: string;
  foreign_keys?: string[];
  /** The values of each enum that a column has as its type. */
  enums?: Record<string, string[]>;
  referenced_by?: string[];
  constraints?: string[];
  indexes?: string[];
  triggers?: string[];
  partitioned_by?: string;
  partitions?: string[];
  row_security?: string;
  /** A view's query, or on SQLite the statement that made the table, which alone has its checks and comments. */
  definition?: string;
  /** By the column's name. */
  columns?: Record<string, { default?: string; generated?: string; comment?: string }>;
}

export type TableSize = { rows: number } | { rows_at_least: number };

/** The catalog queries of one dialect. Each map is by the table's id. */
export interface Describer {
  /** Leaves out a table whose size is not known. */
  readSizes(session: DatabaseSession, tables: ListedTable[]): Promise<Map<string, TableSize>>;
  /** Only the foreign keys and enums. It waits for no lock. */
  readKeys(session: DatabaseSession, tables: ListedTable[]): Promise<Map<string, TableDetails>>;
  /** All the rest. */
  readDetails(session: DatabaseSession, tables: ListedTable[]): Promise<Map<string, TableDetails>>;
  /** The names of each table's columns, and its comments. */
  readSearchTexts(session: DatabaseSession): Promise<Map<string, string>>;
}
