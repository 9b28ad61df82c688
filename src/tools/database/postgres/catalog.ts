import { sql } from "kysely";
import { z } from "zod";
import type { DatabaseTable, ForeignKey, ForeignKeyAction, ListedTable, Sql } from "../common/session.ts";
import type { PostgresConnection } from "./connection.ts";

const tableRow = z.object({
  id: z.string(),
  schema: z.string(),
  relation: z.string(),
  kind: z.string(),
  visible: z.boolean(),
  described: z.boolean(),
  filtered: z.boolean(),
  columns: z.array(z.object({ name: z.string(), type: z.string(), primaryKey: z.boolean(), nullable: z.boolean() })),
  triggers: z.array(z.object({ name: z.string(), definition: z.string() })),
});

const ACTIONS: Readonly<Record<string, ForeignKeyAction>> = { c: "cascade", n: "set null", d: "set default" };
export const actionSchema = z.string().transform((letter) => ACTIONS[letter] ?? "none");
const keyRow = z.object({
  child: z.string(),
  parent: z.string(),
  pairs: z.array(z.object({ child: z.string(), parent: z.string() })),
  onDelete: actionSchema,
  onUpdate: actionSchema,
  resetOnDelete: z.array(z.string()),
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
  // A rule rewrites a statement as a trigger follows one, so both count as triggers.
  const query = sql`
    SELECT c.oid::text AS id, n.nspname AS schema, c.relname AS relation, c.relkind AS kind,
      pg_table_is_visible(c.oid) AS visible, row_security_active(c.oid) AS filtered,
      ${IS_DESCRIBED} AS described,
      ARRAY(
        SELECT json_build_object('name', a.attname, 'type', format_type(a.atttypid, a.atttypmod), 'nullable', NOT a.attnotnull,
          'primaryKey', EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'p' AND a.attnum = ANY (conkey)))
        FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
      ) AS columns,
      ARRAY(
        SELECT json_build_object('name', t.tgname, 'definition', pg_get_triggerdef(t.oid) || p.prosrc)
        FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
        WHERE t.tgrelid = c.oid AND NOT t.tgisinternal AND t.tgenabled <> 'D'
        UNION ALL
        SELECT json_build_object('name', r.rulename, 'definition', r.ev_action::text)
        FROM pg_rewrite r WHERE r.ev_class = c.oid AND r.ev_type <> '1'
      ) AS triggers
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
      ownRows: kind === "p" ? quoted : sql`ONLY ${quoted}`,
      update: sql`UPDATE ${quoted}`,
      locate: (alias) => [sql.id(alias, "tableoid"), sql.id(alias, "ctid")],
      isAmong: (alias, home, places) =>
        sql`${sql.id(alias, "tableoid")} = ${home}::oid AND ${sql.id(alias, "ctid")} = ANY (${places}::tid[])`,
    };
  });
}

export function readForeignKeys(connection: PostgresConnection): Promise<ForeignKey[]> {
  // Postgres copies a key for each partition on either side. A row is found by the partition that stores it, so the
  // parent's copies are kept; the child's would find its rows twice. `confdelsetcols` is new in version 15.
  const query = sql`
    SELECT k.conrelid::text AS child, k.confrelid::text AS parent, k.confdeltype AS "onDelete", k.confupdtype AS "onUpdate",
      ARRAY(
        SELECT json_build_object('child', c.attname, 'parent', p.attname) FROM unnest(k.conkey, k.confkey) AS pair (child, parent)
        JOIN pg_attribute c ON c.attrelid = k.conrelid AND c.attnum = pair.child
        JOIN pg_attribute p ON p.attrelid = k.confrelid AND p.attnum = pair.parent ORDER BY c.attnum
      ) AS pairs,
      ARRAY(
        SELECT attname FROM pg_attribute WHERE attrelid = k.conrelid AND attnum = ANY (k.conkey)
          AND (to_jsonb(k) ->> 'confdelsetcols' IS NULL OR to_jsonb(k) -> 'confdelsetcols' @> to_jsonb(attnum)) ORDER BY attnum
      ) AS "resetOnDelete"
    FROM pg_constraint k
    WHERE k.contype = 'f' AND NOT EXISTS (SELECT FROM pg_constraint o WHERE o.oid = k.conparentid AND o.confrelid = k.confrelid)
    ORDER BY k.conrelid::regclass::text, k.conname`;
  return fetchObjects(connection, keyRow, query);
}

export async function fetchObjects<T>(connection: PostgresConnection, shape: z.ZodType<T>, query: Sql): Promise<T[]> {
  const rows = await connection.rows(sql`SELECT to_json(found) FROM (${query}) AS found`);
  return rows.map(([text]) => shape.parse(JSON.parse(String(text))));
}
