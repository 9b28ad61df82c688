import { sql } from "kysely";
import { z } from "zod";
import type { DatabaseTable, ListedTable, Sql } from "../common/session.ts";
import type { PostgresConnection } from "./connection.ts";

const tableRow = z.object({
  id: z.string(),
  schema: z.string(),
  relation: z.string(),
  kind: z.string(),
  visible: z.boolean(),
  described: z.boolean(),
  columns: z.array(z.object({ name: z.string(), type: z.string(), primaryKey: z.boolean(), nullable: z.boolean() })),
});

const KINDS: Readonly<Record<string, ListedTable["kind"]>> = { v: "view", m: "materialized view", f: "foreign table" };
const USER_TABLES = sql`pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`;
const IS_DESCRIBED = sql`NOT c.relispartition AND has_schema_privilege(n.oid, 'USAGE') AND has_any_column_privilege(c.oid, 'SELECT')`;

export async function listTables(connection: PostgresConnection): Promise<ListedTable[]> {
  const rows = await connection.rows(sql`
    SELECT c.oid::text, n.nspname, c.relname, c.relkind, pg_table_is_visible(c.oid), ${IS_DESCRIBED}
    FROM ${USER_TABLES} ORDER BY n.nspname, c.relname`);
  return rows.map(([id, schema, relation, kind, visible, described]) => ({
    id: String(id),
    name: visible ? String(relation) : `${schema}.${relation}`,
    qualifiedName: `${schema}.${relation}`,
    kind: KINDS[String(kind)] ?? "table",
    described: described === true,
  }));
}

export async function readTables(connection: PostgresConnection, ids?: string[]): Promise<DatabaseTable[]> {
  const query = sql`
    SELECT c.oid::text AS id, n.nspname AS schema, c.relname AS relation, c.relkind AS kind,
      pg_table_is_visible(c.oid) AS visible,
      ${IS_DESCRIBED} AS described,
      ARRAY(
        SELECT json_build_object('name', a.attname, 'type', format_type(a.atttypid, a.atttypmod), 'nullable', NOT a.attnotnull,
          'primaryKey', EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p' AND a.attnum = ANY (conkey)))
        FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
      ) AS columns
    FROM ${USER_TABLES} ${ids ? sql`AND c.oid = ANY (${ids}::oid[])` : sql``}
    ORDER BY n.nspname, c.relname`;
  return (await fetchObjects(connection, tableRow, query)).map(({ schema, relation, kind, visible, ...facts }) => {
    const quoted = sql.id(schema, relation);
    return {
      ...facts,
      name: visible ? relation : `${schema}.${relation}`,
      qualifiedName: `${schema}.${relation}`,
      ordinary: kind === "r" || kind === "p",
      sql: quoted,
      update: sql`UPDATE ${quoted}`,
    };
  });
}

export async function fetchObjects<T>(connection: PostgresConnection, shape: z.ZodType<T>, query: Sql): Promise<T[]> {
  const rows = await connection.rows(sql`SELECT to_json(found) FROM (${query}) AS found`);
  return rows.map(([text]) => shape.parse(JSON.parse(String(text))));
}
