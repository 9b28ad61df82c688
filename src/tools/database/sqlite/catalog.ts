import { sql } from "kysely";
import { z } from "zod";
import type { Column, DatabaseTable, ForeignKey, ForeignKeyAction, ListedTable, Sql } from "../common/session.ts";
import type { SqliteConnection } from "./connection.ts";

const json = <T extends z.ZodType>(shape: T): z.ZodType<z.output<T>> =>
  z.preprocess((text) => JSON.parse(String(text)), shape);
const tableRow = z.tuple([
  z.string(),
  z.string(),
  z.number(),
  z.string(),
  json(z.array(z.tuple([z.string(), z.string()]))),
]);
const columnRow = z.tuple([z.string(), z.string(), z.number(), z.number()]);
const keyRow = z.tuple([z.string(), z.number(), z.string(), z.string(), z.string().nullable(), z.string(), z.string()]);

const ACTIONS: Readonly<Record<string, ForeignKeyAction>> = {
  CASCADE: "cascade",
  "SET NULL": "set null",
  "SET DEFAULT": "set default",
};

export async function listTables(connection: SqliteConnection): Promise<ListedTable[]> {
  const rows = await connection.rows(sql`
    SELECT name, type FROM pragma_table_list WHERE schema = 'main' AND type <> 'shadow' AND name NOT GLOB 'sqlite_*' ORDER BY name`);
  return rows.map(([name, type]) => ({
    id: String(name),
    name: String(name),
    qualifiedName: `main.${name}`,
    kind: type === "view" ? "view" : type === "virtual" ? "virtual table" : "table",
    described: true,
  }));
}

export async function readTables(connection: SqliteConnection, ids?: string[]): Promise<DatabaseTable[]> {
  const wanted = ids ? sql`AND l.name IN (SELECT value FROM json_each(${JSON.stringify(ids)}))` : sql``;
  const listed = await connection.rows(sql`
    SELECT l.name, l.type, l.wr, s.sql, (
      SELECT json_group_array(json_array(g.name, g.sql)) FROM sqlite_schema AS g
      WHERE g.type = 'trigger' AND g.tbl_name = l.name COLLATE NOCASE)
    FROM pragma_table_list AS l JOIN sqlite_schema AS s ON s.name = l.name AND s.type IN ('table', 'view')
    WHERE l.schema = 'main' AND l.type <> 'shadow' AND l.name NOT GLOB 'sqlite_*' ${wanted} ORDER BY l.name`);
  const tables: DatabaseTable[] = [];
  for (const [name, type, withoutRowid, definition, triggers] of z.array(tableRow).parse(listed)) {
    const ordinary = type === "table";
    const columns = await readColumns(connection, name).catch((error: unknown) => {
      // A view of a dropped table, or a table of a missing extension, should not hide the rest.
      if (ordinary) throw error;
      return [];
    });
    const quoted = sql.id(name);
    const place = createRowLocator(columns, withoutRowid === 1);
    tables.push({
      id: name,
      name,
      qualifiedName: `main.${name}`,
      columns,
      ordinary,
      described: true,
      filtered: false,
      triggers: triggers.map(([name, definition]) => ({ name, definition })),
      sql: quoted,
      ownRows: quoted,
      // ON CONFLICT REPLACE would delete rows that nobody was shown. OR ABORT is not the default here, because it also
      // overrides the conflict clauses inside triggers.
      update: /\bCONFLICT\b/i.test(definition) ? sql`UPDATE OR ABORT ${quoted}` : sql`UPDATE ${quoted}`,
      locate: (alias) => [sql.lit(name), place(alias)],
      isAmong: (alias, _, places) => sql`${place(alias)} IN (SELECT value FROM json_each(${JSON.stringify(places)}))`,
    });
  }
  return tables;
}

async function readColumns(connection: SqliteConnection, table: string): Promise<Column[]> {
  const rows = await connection.rows(
    sql`SELECT name, type, "notnull", pk FROM pragma_table_xinfo(${table}) WHERE hidden <> 1`,
  );
  const columns = z.array(columnRow).parse(rows);
  const soleKey = columns.filter(([, , , pk]) => pk > 0).length === 1;
  return columns.map(([name, type, notNull, pk]) => {
    const isRowid = soleKey && pk > 0 && type.toUpperCase() === "INTEGER";
    return { name, type, primaryKey: pk > 0, nullable: notNull === 0 && !isRowid };
  });
}

/** The rowid, under a name that no column has taken, or else the primary key. */
function createRowLocator(columns: Column[], withoutRowid: boolean): (alias: string) => Sql {
  const rowid = ["rowid", "_rowid_", "oid"].find((name) => !columns.some((column) => lowerAscii(column.name) === name));
  if (rowid && !withoutRowid) return (alias) => sql.id(alias, rowid);
  const key = withoutRowid ? columns.filter((column) => column.primaryKey) : columns;
  return (alias) =>
    sql`json_array(${sql.join(key.map(({ name }) => sql`hex(quote(${sql.id(alias, name)})) || hex(${sql.id(alias, name)})`))}) || ''`;
}

export async function readForeignKeys(connection: SqliteConnection, tables: DatabaseTable[]): Promise<ForeignKey[]> {
  // A key that names no parent columns means the parent's primary key.
  const rows = await connection.rows(sql`
    SELECT s.name, k.id, k."table", k."from",
      coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1)), k.on_delete, k.on_update
    FROM sqlite_schema AS s, pragma_foreign_key_list(s.name) AS k WHERE s.type = 'table' ORDER BY s.name, k.id, k.seq`);
  const byName = new Map(tables.map((table) => [lowerAscii(table.name), table]));
  const keys = new Map<string, ForeignKey>();
  for (const [child, id, parentName, from, to, onDelete, onUpdate] of z.array(keyRow).parse(rows)) {
    const parent = byName.get(lowerAscii(parentName));
    const column = parent?.columns.find(({ name }) => to !== null && lowerAscii(name) === lowerAscii(to));
    // A key to nowhere cascades nothing.
    if (!parent || !column) continue;
    const actions = { onDelete: ACTIONS[onDelete] ?? "none", onUpdate: ACTIONS[onUpdate] ?? "none" };
    const key = keys.get(`${id} ${child}`) ?? { child, parent: parent.id, pairs: [], resetOnDelete: [], ...actions };
    keys.set(`${id} ${child}`, key);
    key.pairs.push({ child: from, parent: column.name });
    key.resetOnDelete.push(from);
  }
  return [...keys.values()];
}

/** SQLite ignores the case of ASCII letters only. */
export function lowerAscii(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
