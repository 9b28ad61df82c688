import { sql } from "kysely";
import type { Statement } from "../../database/common/change.ts";
import type { Sql } from "../../database/common/session.ts";
import type { ImportColumn } from "../tables/import-table.ts";
import type { ImportRow, ImportRows } from "./read-rows.ts";

/** One INSERT for each set of columns that rows leave to their defaults. The values are all in one parameter. */
export function buildInserts({ table, columns, rows }: ImportRows): Statement[] {
  const groups = new Map<string, ImportRow["values"][]>();
  for (const { values } of rows) {
    const key = values.includes(undefined) ? values.map((value) => Number(value === undefined)).join("") : "";
    const group = groups.get(key);
    if (group) group.push(values);
    else groups.set(key, [values]);
  }
  // Rows that bring their own keys go first, so that the keys which SQLite makes come after them.
  return [...groups]
    .sort(([a], [b]) => a.localeCompare(b))
    .map(([key, group]) => {
      const isGiven = (_: unknown, at: number): boolean => key[at] !== "1";
      const values = sql.join(columns.map(selectValue).filter(isGiven));
      return table.insert(columns.filter(isGiven), sql`SELECT ${values} FROM ${table.source(group)}`);
    });
}

/** The value at this place in a row of the table's `source`. */
export function selectValue(column: ImportColumn, at: number): Sql {
  return column.fromText(sql`(file.value ->> ${sql.lit(at)})`);
}
