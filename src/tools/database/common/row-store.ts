import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import type { TableName } from "../../../shared/rules/calls/reach.ts";
import type { Statement, StoredValue } from "./change.ts";

/** In the order of a table's columns. Undefined stands for a value that is left to the database. */
export type RowValues = (StoredValue | undefined)[];

export interface StoredColumn {
  /** Empty for SQLite's rowid, where that is no column. It then comes last. */
  name: string;
  type: string;
  isNullable: boolean;
  isGenerated: boolean;
  /** It takes a value in an INSERT, and none in an UPDATE. */
  isFixed: boolean;
  /** What this role may do to it. */
  mayInsert: boolean;
  mayUpdate: boolean;
}

export interface UniqueKey {
  /** Places in the table's columns, as are all the numbers here. */
  columns: number[];
  /** For a partial index, or one of expressions: SQL for a text that is equal where two rows collide, or for NULL. */
  expression?: string;
}

export interface StoredKey {
  /** The parent's `id`. */
  parent: string;
  columns: number[];
  parentColumns: string[];
  /** The child follows a change of the parent's key. */
  cascadesUpdate: boolean;
  /** The database sees to the child when the parent is deleted. */
  actsOnDelete: boolean;
}

/** What it takes to write a table's rows back. */
export interface StoredTable {
  id: string;
  name: TableName;
  columns: StoredColumn[];
  /** The columns by which one row is found. Empty where only all its values can find it. */
  address: number[];
  /** Its rows are known by their address, whatever its columns are. */
  isVirtual: boolean;
  uniqueKeys: UniqueKey[];
  foreignKeys: StoredKey[];
  /** The code of its triggers. Empty if it has none. */
  triggerCode: string;
  mayDelete: boolean;
}

/** One kind of write to some rows of one table. */
export interface RowWrite {
  table: StoredTable;
  action: RowChange["action"];
  /** The columns that find the rows, and those that get values. An update skips rows that have those already. */
  match: number[];
  set: number[];
  /** Each has the values for `match`, and then those for `set`. */
  rows: StoredValue[][];
  /** Each of `rows` stands for one row of the table, however many look like it. */
  isOneEach?: boolean;
}

export type Outcome = "made" | "not made" | "in progress" | "unknown";

/** What an undo needs of a dialect. It reads in the session's transaction, and writes nothing itself. */
export interface RowStore {
  /** Undefined for a table that does not exist. */
  describe(names: TableName[]): Promise<(StoredTable | undefined)[]>;
  /** The whole rows that have one of these tuples in `columns`. NULL matches NULL. */
  find(table: StoredTable, columns: number[], tuples: StoredValue[][]): Promise<StoredValue[][]>;
  /** A unique key's `expression` for each of these rows. */
  evaluate(table: StoredTable, expression: string, rows: RowValues[]): Promise<(string | null)[]>;
  /** Foreign keys are not checked until all of these writes are made. */
  compile(writes: RowWrite[]): Statement[];
  /** Takes what a `ChangeSession` gave. `rows` means that only a look at the changed rows can tell. */
  askOutcome(transactionId: string | undefined): Promise<Outcome | "rows">;
}
