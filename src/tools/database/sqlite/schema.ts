import { digestState } from "../../common/drift.ts";
import type { StoredValue } from "../common/change.ts";
import { lowerAscii } from "./catalog.ts";
import type { SqliteConnection } from "./connection.ts";
import { fetchJson, toCell } from "./stored-values.ts";

export interface SchemaEntry {
  /** `table`, `view`, `virtual`, `shadow`, `index` or `trigger`. */
  type: string;
  name: string;
  /** The table that an index or a trigger belongs to. */
  table: string;
  root: number;
  definition: string;
  withoutRowid: boolean;
}

export interface Schema {
  /** In the order in which they were made. */
  entries: SchemaEntry[];
  /** The tables and views, by their names in lower case. */
  byName: Map<string, SchemaEntry>;
  /** The tables and indexes, by their first pages. */
  byRoot: Map<number, SchemaEntry>;
  triggers: Map<string, SchemaEntry>;
}

export async function readSchema(connection: SqliteConnection): Promise<Schema> {
  const listed = await fetchJson<[string, string, number]>(
    connection,
    "json_array(name, type, wr)",
    "pragma_table_list WHERE schema = 'main' AND (wr OR type IN ('virtual', 'shadow'))",
  );
  const special = new Map(listed.map(([name, type, wr]) => [name, { type, withoutRowid: wr === 1 }]));
  const rows = await fetchJson<[string, string, string, number, StoredValue]>(
    connection,
    "json_array(type, name, tbl_name, coalesce(rootpage, 0), coalesce(sql, ''))",
    "main.sqlite_schema",
  );
  const schema: Schema = { entries: [], byName: new Map(), byRoot: new Map(), triggers: new Map() };
  for (const [type, name, table, root, text] of rows) {
    const kind = type === "table" ? special.get(name) : undefined;
    const entry = { type, name, table, root, definition: String(toCell(text)), withoutRowid: false, ...kind };
    schema.entries.push(entry);
    if (root > 0) schema.byRoot.set(root, entry);
    if (type === "trigger") schema.triggers.set(name, entry);
    else if (type !== "index") schema.byName.set(lowerAscii(name), entry);
  }
  return schema;
}

export function digestSchema({ entries }: Schema): string {
  return digestState(entries.map(({ definition }) => definition).sort());
}
