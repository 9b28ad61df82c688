/** What a column holds, as far as reading a cell depends on it. The database itself reads all other types. */
export type ColumnType =
  | { kind: "text"; length?: number }
  | { kind: "integer"; bits: number }
  | { kind: "decimal"; precision?: number; scale?: number; inSqlite?: true }
  | { kind: "float"; bits: number; inSqlite?: true }
  | { kind: "boolean" }
  | { kind: "enum"; labels: string[] }
  | { kind: "date" }
  | { kind: "timestamp"; zoned?: boolean; precision?: number; inSqlite?: true }
  | { kind: "json" }
  | { kind: "other" };

/** A cell cannot be read as its column's type. The message is a predicate, such as "is not a number". */
export class UnfitValue {
  readonly message: string;

  constructor(message: string) {
    this.message = message;
  }
}
