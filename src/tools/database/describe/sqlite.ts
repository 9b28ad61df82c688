import { sql } from "kysely";
import type { DatabaseSession, ListedTable, Sql } from "../common/session.ts";
import type { Describer, TableDetails, TableSize } from "./description.ts";

/** SQLite keeps no count of rows, so one call counts about this many in all. */
const COUNTED_ROWS = 20_000_000;
/** Below SQLite's limit on the terms of a compound SELECT. */
const TABLES_PER_QUERY = 400;

/** The key `k`, as Postgres would print it. */
const KEY = sql`
  'FOREIGN KEY (' || group_concat(k."from", ', ') || ') REFERENCES ' || k."table" || '(' ||
  coalesce(group_concat(k."to", ', '),
    (SELECT group_concat(name, ', ' ORDER BY pk) FROM pragma_table_info(k."table") WHERE pk > 0), '') || ')' ||
  iif(k.on_update = 'NO ACTION', '', ' ON UPDATE ' || k.on_update) ||
  iif(k.on_delete = 'NO ACTION', '', ' ON DELETE ' || k.on_delete)`;

const KEYS = sql`
  'foreign_keys', json((SELECT json_group_array(text) FROM (
    SELECT ${KEY} AS text FROM pragma_foreign_key_list(t.name) AS k GROUP BY k.id ORDER BY k.id DESC)))`;

const statementsOf = (type: string): Sql => sql`json((
  SELECT json_group_array(s.sql) FROM sqlite_schema AS s
  WHERE s.type = ${type} AND s.tbl_name = t.name COLLATE NOCASE AND s.sql IS NOT NULL))`;

// A view or a virtual table can be broken, and then fails when its columns are read.
const DETAILS = sql`
  'referenced_by', json((SELECT json_group_array(text) FROM (
    SELECT s.name || ': ' || ${KEY} AS text FROM sqlite_schema AS s CROSS JOIN pragma_foreign_key_list(s.name) AS k
    WHERE s.type = 'table' AND (instr(lower(s.sql), lower(t.name)) OR t.name GLOB '*[^a-zA-Z0-9_]*')
      AND k."table" = t.name COLLATE NOCASE GROUP BY s.name, k.id))),
  'indexes', ${statementsOf("index")},
  'triggers', ${statementsOf("trigger")},
  'definition', t.sql,
  'columns', json(CASE WHEN t.rootpage > 0 THEN (
    SELECT json_group_object(name, json_object('default', dflt_value)) FROM pragma_table_xinfo(t.name)
    WHERE dflt_value IS NOT NULL) ELSE '{}' END)`;

export const sqliteDescriber: Describer = {
  async readSizes(session, tables) {
    const stored = tables.filter(({ kind }) => kind === "table");
    const most = Math.min(COUNTED_ROWS / 10, Math.ceil(COUNTED_ROWS / stored.length / 1000) * 1000);
    const sizes = new Map<string, TableSize>();
    for (let start = 0; start < stored.length; start += TABLES_PER_QUERY) {
      const counts = stored
        .slice(start, start + TABLES_PER_QUERY)
        .map(({ id, name }) => sql`SELECT ${id}, count(*) FROM (SELECT 1 FROM ${sql.id(name)} LIMIT ${sql.lit(most)})`);
      for (const [id, rows] of await session.rows(sql.join(counts, sql` UNION ALL `))) {
        sizes.set(String(id), rows === most ? { rows_at_least: most } : { rows: Number(rows) });
      }
    }
    return sizes;
  },
  readKeys: (session, tables) => readFields(session, tables, KEYS),
  readDetails: (session, tables) => readFields(session, tables, DETAILS),
  async readSearchTexts(session) {
    const rows = await session.rows(sql`
      SELECT name, ${session.cell(sql`sql`)} FROM sqlite_schema WHERE type IN ('table', 'view')`);
    return new Map(rows.map(([id, statement]) => [String(id), String(statement).replace(/^\s*CREATE\s+\w+/i, "")]));
  },
};

async function readFields(
  session: DatabaseSession,
  tables: ListedTable[],
  fields: Sql,
): Promise<Map<string, TableDetails>> {
  const rows = await session.rows(sql`
    SELECT t.name, CAST(json_object(${fields}) AS BLOB) FROM sqlite_schema AS t
    WHERE t.type IN ('table', 'view') AND t.name IN (SELECT value FROM json_each(${JSON.stringify(tables.map(({ id }) => id))}))`);
  return new Map(rows.map(([id, json]) => [String(id), JSON.parse(String(json)) as TableDetails]));
}
