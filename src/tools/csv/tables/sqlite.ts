import { SqliteQueryCompiler, sql } from "kysely";
import { z } from "zod";
import type { Statement } from "../../database/common/change.ts";
import { compileStatement } from "../../database/common/compile.ts";
import type { DatabaseSession, DatabaseTable, Sql } from "../../database/common/session.ts";
import type { ColumnType } from "../values/column-type.ts";
import type { ImportKey, ImportTable } from "./import-table.ts";

const names = z.array(z.string());
const catalogSchema = z.object({
  columns: z.array(
    z.object({ name: z.string(), type: z.string(), notNull: z.number(), hasDefault: z.number(), hidden: z.number() }),
  ),
  rowid: z.string().nullable(),
  uniqueKeys: z.array(z.array(z.string().nullable())),
  foreignKeys: z.array(z.object({ table: z.string(), columns: names, referenced: z.array(z.string().nullable()) })),
});

export async function describeSqliteTable(session: DatabaseSession, table: DatabaseTable): Promise<ImportTable> {
  const [[json] = []] = await session.rows(selectCatalog(table.name));
  const { columns, rowid, uniqueKeys, foreignKeys } = catalogSchema.parse(JSON.parse(String(json)));
  const isNamed = (list: (string | null)[]): list is string[] => !list.includes(null);
  return {
    name: table.name,
    sql: table.sql,
    columns: columns.map(({ name, type, notNull, hasDefault, hidden }) => ({
      name,
      type: classifyType(type),
      typeName: type,
      nullable: !notNull && name !== rowid,
      hasDefault: hasDefault === 1 || name === rowid,
      isGenerated: hidden > 1,
      fromText: /^$|^any$|blob/i.test(type) ? inferValue : (text) => text,
    })),
    keys: [
      ...[[rowid], ...uniqueKeys].filter(isNamed).map((key) => ({ columns: key })),
      ...foreignKeys.flatMap(({ table: name, columns: own, referenced }): ImportKey[] =>
        isNamed(referenced) ? [{ columns: own, parent: { name, sql: sql.id(name), columns: referenced } }] : [],
      ),
    ],
    constraints: [],
    fillsRows: false,
    source: (rows) => sql`json_each(${JSON.stringify(rows)}) AS file`,
    insert: (given, query) =>
      compile(sql`INSERT INTO ${table.sql} (${sql.join(given.map(({ name }) => sql.id(name)))}) ${query}`),
    insertDefaults: compile(sql`INSERT INTO ${table.sql} DEFAULT VALUES`),
  };
}

function compile(statement: Sql): Statement {
  const { sql: text, parameters } = compileStatement(new SqliteQueryCompiler(), statement);
  return { text, parameters };
}

/** SQLite itself converts text to a column's type, unless the column has none. */
function inferValue(text: Sql): Sql {
  return sql`CASE WHEN ${text} GLOB '\\x*' THEN coalesce(unhex(substr(${text}, 3)), ${text})
    WHEN CAST(CAST(${text} AS NUMERIC) AS TEXT) = ${text} THEN CAST(${text} AS NUMERIC) ELSE ${text} END`;
}

/** SQLite would store anything in any column, so an import keeps to what the table declares. */
function classifyType(declared: string): ColumnType {
  const [first, second] = (/\((.+)\)/.exec(declared)?.[1]?.split(",") ?? []).map(Number);
  if (/int(?:eger|\d)?\b/i.test(declared.replace(/point/i, ""))) return { kind: "integer", bits: 64 };
  if (/char|clob|text/i.test(declared)) return { kind: "text", length: first };
  if (/real|floa|doub/i.test(declared)) return { kind: "float", bits: 64, inSqlite: true };
  if (/^(?:num|dec)/i.test(declared)) return { kind: "decimal", precision: first, scale: second, inSqlite: true };
  if (/^bool/i.test(declared)) return { kind: "boolean" };
  if (/^(?:date|timestamp)/i.test(declared)) return { kind: "timestamp", inSqlite: true };
  return /^json$/i.test(declared) ? { kind: "json" } : { kind: "text" };
}

function selectCatalog(table: string): Sql {
  // A primary key with no index of its own is the rowid. A foreign key that names no columns means the primary key.
  return sql`SELECT json_object(
    'columns', (
      SELECT json_group_array(json_object(
        'name', name, 'type', type, 'notNull', "notnull", 'hasDefault', dflt_value IS NOT NULL, 'hidden', hidden))
      FROM pragma_table_xinfo(${table})),
    'rowid', (
      SELECT name FROM pragma_table_info(${table})
      WHERE pk = 1 AND NOT EXISTS (SELECT 1 FROM pragma_index_list(${table}) WHERE origin = 'pk')),
    'uniqueKeys', (
      SELECT json_group_array((SELECT json_group_array(name) FROM pragma_index_info(i.name)))
      FROM pragma_index_list(${table}) AS i WHERE i."unique" AND NOT i.partial),
    'foreignKeys', (
      SELECT json_group_array(json(key)) FROM (
        SELECT json_object('table', k."table", 'columns', json_group_array(k."from"), 'referenced', json_group_array(
          coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1)))) AS key
        FROM pragma_foreign_key_list(${table}) AS k GROUP BY k.id)))`;
}
