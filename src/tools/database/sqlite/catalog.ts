import { sql } from "kysely";
import { z } from "zod";
import type { Column, DatabaseTable, ListedTable } from "../common/session.ts";
import type { SqliteConnection } from "./connection.ts";

const tableRow = z.tuple([z.string(), z.string(), z.string()]);
const columnRow = z.tuple([z.string(), z.string(), z.number(), z.number()]);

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
    SELECT l.name, l.type, s.sql
    FROM pragma_table_list AS l JOIN sqlite_schema AS s ON s.name = l.name AND s.type IN ('table', 'view')
    WHERE l.schema = 'main' AND l.type <> 'shadow' AND l.name NOT GLOB 'sqlite_*' ${wanted} ORDER BY l.name`);
  const tables: DatabaseTable[] = [];
  for (const [name, type, definition] of z.array(tableRow).parse(listed)) {
    const ordinary = type === "table";
    const columns = await readColumns(connection, name).catch((error: unknown) => {
      // A view of a dropped table, or a table of a missing extension, should not hide the rest.
      if (ordinary) throw error;
      return [];
    });
    const quoted = sql.id(name);
    tables.push({
      id: name,
      name,
      qualifiedName: `main.${name}`,
      columns,
      ordinary,
      described: true,
      sql: quoted,
      // ON CONFLICT REPLACE would delete rows that nobody was shown. OR ABORT is not the default here, because it also
      // overrides the conflict clauses inside triggers.
      update: /\bCONFLICT\b/i.test(definition) ? sql`UPDATE OR ABORT ${quoted}` : sql`UPDATE ${quoted}`,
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

/** SQLite ignores the case of ASCII letters only. */
export function lowerAscii(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}
