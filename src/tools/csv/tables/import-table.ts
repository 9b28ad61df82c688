import type { Statement } from "../../database/common/change.ts";
import type { Sql } from "../../database/common/session.ts";
import type { ColumnType } from "../values/column-type.ts";

export interface ImportColumn {
  name: string;
  type: ColumnType;
  /** As the database names it. */
  typeName: string;
  nullable: boolean;
  /** The database fills it in when it is left out. */
  hasDefault: boolean;
  isGenerated: boolean;
  /** The sequence that gives its default, which given values do not move on. `last` is 0 if it is not known. */
  sequence?: { name: string; last: string } | null;
  /** Makes a value of the column from an expression that gives its text. */
  fromText(text: Sql): Sql;
}

export interface ImportKey {
  columns: string[];
  /** Undefined for a unique key. */
  parent?: { name: string; sql: Sql; columns: string[] };
}

/** What an import must know of its table, and how the table's dialect takes rows. */
export interface ImportTable {
  name: string;
  sql: Sql;
  columns: ImportColumn[];
  keys: ImportKey[];
  /** The columns of each constraint that the database's errors call only by its name. */
  constraints: { name: string; columns: string[] }[];
  /** A trigger may fill in what a row lacks. */
  fillsRows: boolean;
  /** The zone in which the database reads a time that has none. */
  timeZone?: string;
  /** A FROM item called `file`, whose column `value` holds each of these as a JSON array. */
  source(rows: unknown[][]): Sql;
  insert(columns: ImportColumn[], query: Sql): Statement;
  /** An INSERT that reaches all that any import can, since it uses every default. */
  insertDefaults: Statement;
}
