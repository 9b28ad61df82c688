import { sql } from "kysely";
import { z } from "zod";
import type { Sql } from "../common/session.ts";
import { actionSchema, fetchObjects } from "./catalog.ts";
import type { PostgresConnection } from "./connection.ts";
import type { QualifiedName, SqlReferences } from "./references.ts";

/** Everything that comes with Postgres has an id below this. */
const FIRST_USER_ID = sql.lit(16384);

const tableName = z.object({ schema: z.string(), name: z.string(), visible: z.boolean() });
const relationRow = tableName.extend({
  id: z.string(),
  kind: z.string(),
  isPartition: z.boolean(),
  parents: z.array(tableName),
  children: z.array(z.string()),
  /** A view's query. Null for the views of the system, which read only its catalog. */
  query: z.string().nullable(),
  rules: z.array(z.object({ event: z.string(), definition: z.string() })),
  /** `type` holds the bits of `pg_trigger.tgtype`. */
  triggers: z.array(z.object({ type: z.number(), columns: z.array(z.string()), routines: z.array(z.string()) })),
  /** The functions that its checks and defaults call. */
  routines: z.array(z.string()),
  hasGeneratedColumns: z.boolean(),
  /** The foreign keys that refer to it. */
  keys: z.array(
    z.object({
      child: z.string(),
      onDelete: actionSchema,
      onUpdate: actionSchema,
      parentColumns: z.array(z.string()),
      childColumns: z.array(z.string()),
    }),
  ),
});

const routineRow = z.object({
  id: z.string(),
  name: z.string(),
  builtIn: z.boolean(),
  language: z.string(),
  isAggregate: z.boolean(),
  immutable: z.boolean(),
  extension: z.string().nullable(),
  source: z.string(),
  definition: z.string().nullable(),
  /** It runs with another search path than the session's. */
  hasOwnPath: z.boolean(),
  /** The parts of an aggregate, and what the defaults of its arguments call. */
  routines: z.array(z.string()),
});

export type Relation = z.infer<typeof relationRow>;
export type Routine = z.infer<typeof routineRow>;

function routinesUsedBy(catalog: string, id: Sql): Sql {
  return sql`SELECT d.refobjid::text FROM pg_depend d
    WHERE d.classid = ${sql.lit(catalog)}::regclass AND d.objid = ${id} AND d.refclassid = 'pg_proc'::regclass`;
}

function columnNames(table: Sql, numbers: Sql): Sql {
  return sql`ARRAY(SELECT attname FROM pg_attribute WHERE attrelid = ${table} AND attnum = ANY (${numbers}))`;
}

export function readRelations(connection: PostgresConnection, ids: string[]): Promise<Relation[]> {
  const query = sql`
    SELECT c.oid::text AS id, n.nspname AS schema, c.relname AS name, pg_table_is_visible(c.oid) AS visible,
      c.relkind AS kind, c.relispartition AS "isPartition",
      ARRAY(
        WITH RECURSIVE above (id) AS (
          SELECT inhparent FROM pg_inherits WHERE inhrelid = c.oid
          UNION SELECT inhparent FROM pg_inherits JOIN above ON inhrelid = above.id)
        SELECT (
          SELECT json_build_object('schema', s.nspname, 'name', p.relname, 'visible', pg_table_is_visible(p.oid))
          FROM pg_class p JOIN pg_namespace s ON s.oid = p.relnamespace WHERE p.oid = above.id)
        FROM above
      ) AS parents,
      ARRAY(SELECT inhrelid::text FROM pg_inherits WHERE inhparent = c.oid) AS children,
      CASE WHEN c.relkind IN ('v', 'm') AND c.oid >= ${FIRST_USER_ID} THEN pg_get_viewdef(c.oid) END AS query,
      ARRAY(
        SELECT json_build_object('event', r.ev_type, 'definition', pg_get_ruledef(r.oid))
        FROM pg_rewrite r WHERE r.ev_class = c.oid AND r.ev_type <> '1' AND r.ev_enabled <> 'D'
      ) AS rules,
      ARRAY(
        SELECT json_build_object('type', t.tgtype, 'columns', ${columnNames(sql`c.oid`, sql`t.tgattr`)},
          'routines', ARRAY(SELECT t.tgfoid::text UNION ${routinesUsedBy("pg_trigger", sql`t.oid`)}))
        FROM pg_trigger t JOIN pg_proc p ON p.oid = t.tgfoid
        WHERE t.tgrelid = c.oid AND t.tgenabled <> 'D' AND p.oid >= ${FIRST_USER_ID}
      ) AS triggers,
      ARRAY(
        SELECT used FROM pg_constraint k, LATERAL (${routinesUsedBy("pg_constraint", sql`k.oid`)}) AS u (used)
        WHERE k.conrelid = c.oid
        UNION SELECT used FROM pg_attrdef f, LATERAL (${routinesUsedBy("pg_attrdef", sql`f.oid`)}) AS u (used)
        WHERE f.adrelid = c.oid
      ) AS routines,
      EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attgenerated <> '') AS "hasGeneratedColumns",
      ARRAY(
        SELECT json_build_object('child', k.conrelid::text, 'onDelete', k.confdeltype, 'onUpdate', k.confupdtype,
          'parentColumns', ${columnNames(sql`k.confrelid`, sql`k.confkey`)},
          'childColumns', ${columnNames(sql`k.conrelid`, sql`k.conkey`)})
        FROM pg_constraint k WHERE k.contype = 'f' AND k.oid IN (
          SELECT objid FROM pg_depend
          WHERE refclassid = 'pg_class'::regclass AND refobjid = c.oid AND classid = 'pg_constraint'::regclass
        ) AND k.confrelid = c.oid
      ) AS keys
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace WHERE c.oid = ANY (${ids}::oid[])`;
  return fetchObjects(connection, relationRow, query);
}

export function readRoutines(connection: PostgresConnection, ids: string[]): Promise<Routine[]> {
  const query = sql`
    SELECT p.oid::text AS id, p.proname AS name, p.oid < ${FIRST_USER_ID} AS "builtIn", l.lanname AS language,
      p.prokind = 'a' AS "isAggregate", p.provolatile = 'i' AS immutable, p.prosrc AS source,
      (
        SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
        WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e'
      ) AS extension,
      CASE WHEN l.lanname IN ('sql', 'plpgsql') AND p.oid >= ${FIRST_USER_ID} THEN pg_get_functiondef(p.oid) END AS definition,
      p.prosecdef OR p.proconfig IS NOT NULL AS "hasOwnPath",
      ARRAY(${routinesUsedBy("pg_proc", sql`p.oid`)}) AS routines
    FROM pg_proc p JOIN pg_language l ON l.oid = p.prolang WHERE p.oid = ANY (${ids}::oid[])`;
  return fetchObjects(connection, routineRow, query);
}

/** A name, and whether it may mean something in any schema because the search path that applies is not known. */
type NameLookup<T extends QualifiedName> = T & { anySchema: boolean };

/** For each name, the ids of the relations that it may mean. */
export async function findRelations(
  connection: PostgresConnection,
  names: NameLookup<QualifiedName>[],
): Promise<string[][]> {
  const query = sql`
    SELECT ARRAY(
      SELECT c.oid::text FROM pg_class c
      WHERE c.relname = w.name AND ${isInSchema(sql`c.relnamespace`, sql`pg_table_is_visible(c.oid)`)}
        AND c.relkind NOT IN ('i', 'I', 'c')
    ) AS ids FROM ${lookupsAsTable(names)} ORDER BY w.place`;
  return (await fetchObjects(connection, z.object({ ids: z.array(z.string()) }), query)).map(({ ids }) => ids);
}

/** The ids of all the functions that these names may run. Which overload is meant depends on types, so all count. */
export async function findRoutines(
  connection: PostgresConnection,
  names: SqlReferences["routines"],
  anySchema: boolean,
): Promise<string[]> {
  const onPath = (schema: Sql): Sql =>
    isInSchema(schema, sql`${schema} IN (SELECT oid FROM pg_namespace WHERE nspname = ANY (current_schemas(true)))`);
  const distinct = [...new Map(names.map((name) => [JSON.stringify(name), { ...name, anySchema }])).values()];
  const query = sql`
    WITH w AS (SELECT * FROM ${lookupsAsTable(distinct)}),
    types AS (
      SELECT t.oid FROM w JOIN pg_type t ON t.typname = w.name AND w."as" <> 'operator' WHERE ${onPath(sql`t.typnamespace`)})
    SELECT p.oid::text AS id FROM w JOIN pg_proc p ON p.proname = w.name WHERE ${onPath(sql`p.pronamespace`)}
      AND (w."as" = 'function' OR w."as" = 'field' AND p.pronargs > 0 AND p.pronargs - p.pronargdefaults <= 1)
    UNION SELECT o.oprcode::oid::text FROM w JOIN pg_operator o ON o.oprname = w.name AND w."as" = 'operator'
      WHERE o.oid >= ${FIRST_USER_ID} AND ${onPath(sql`o.oprnamespace`)}
    UNION SELECT castfunc::text FROM pg_cast
      WHERE oid >= ${FIRST_USER_ID} AND (castcontext <> 'e' OR casttarget IN (SELECT oid FROM types))
    UNION SELECT used FROM pg_constraint k, LATERAL (${routinesUsedBy("pg_constraint", sql`k.oid`)}) AS u (used)
      WHERE k.contypid IN (SELECT oid FROM types)`;
  return (await fetchObjects(connection, z.object({ id: z.string() }), query)).map(({ id }) => id);
}

function lookupsAsTable(names: NameLookup<QualifiedName>[]): Sql {
  const rows = JSON.stringify(names.map((name, place) => ({ ...name, place })));
  return sql`json_to_recordset(${rows}::json) AS w (place int, schema name, name name, "as" text, "anySchema" boolean)`;
}

function isInSchema(schema: Sql, isFoundWithout: Sql): Sql {
  return sql`CASE WHEN w.schema IS NULL THEN w."anySchema" OR ${isFoundWithout}
    ELSE ${schema} = (SELECT oid FROM pg_namespace WHERE nspname = w.schema) END`;
}
