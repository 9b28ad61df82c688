import { sql } from "kysely";
import { z } from "zod";
import type { Sql } from "../common/session.ts";
import { fetchObjects } from "./catalog.ts";
import type { PostgresConnection } from "./connection.ts";
import type { QualifiedName, SqlReferences } from "./references.ts";

/** Everything that comes with Postgres has an id below this. */
const FIRST_USER_ID = sql.lit(16384);

/** `c`, `n` and `d` are CASCADE, SET NULL and SET DEFAULT. */
const actionSchema = z
  .string()
  .transform((letter) => (letter === "c" ? "cascade" : "nd".includes(letter) ? "set" : "none"));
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
  triggers: z.array(
    z.object({ name: z.string(), type: z.number(), columns: z.array(z.string()), routines: z.array(z.string()) }),
  ),
  /** The functions that its checks, indexes, statistics and partition key call. The planner may call them too. */
  routines: z.array(z.string()),
  /** Those that its defaults and generated columns call. */
  defaultRoutines: z.array(z.string()),
  /** The types of its columns that do not come with Postgres. */
  types: z.array(z.string()),
  /** What its row security policies use. Null if it has no row security. */
  rowSecurity: z.object({ routines: z.array(z.string()), relations: z.array(z.string()) }).nullable(),
  /** Row security applies to this role. */
  isFiltered: z.boolean(),
  isReadable: z.boolean(),
  /** Its number of rows, by the statistics. */
  size: z.number(),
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
  schema: z.string(),
  /** `i`, `s` or `v`, for IMMUTABLE, STABLE and VOLATILE. */
  volatility: z.string(),
  /** The types of its arguments and its result that do not come with Postgres. */
  types: z.array(z.string()),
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

/** The functions in a stored expression. `pg_depend` would leave out those that come with Postgres. */
function routinesIn(tree: Sql): Sql {
  return sql`ARRAY(SELECT DISTINCT found[1] FROM regexp_matches((${tree})::text, ':(?:func|opfunc|aggfno|winfno)id (\\d+)', 'g') AS found)`;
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
        SELECT json_build_object('name', t.tgname, 'type', t.tgtype, 'columns', ${columnNames(sql`c.oid`, sql`t.tgattr`)},
          'routines', t.tgfoid::text || ${routinesIn(sql`t.tgqual`)})
        FROM pg_trigger t WHERE t.tgrelid = c.oid AND t.tgenabled <> 'D' AND (NOT t.tgisinternal OR t.tgfoid >= ${FIRST_USER_ID})
      ) AS triggers,
      ${routinesIn(sql`concat(
        (SELECT string_agg(conbin::text, '') FROM pg_constraint WHERE conrelid = c.oid),
        (SELECT string_agg(concat(indexprs, indpred), '') FROM pg_index WHERE indrelid = c.oid),
        (SELECT string_agg(to_jsonb(x) ->> 'stxexprs', '') FROM pg_statistic_ext x WHERE stxrelid = c.oid),
        (SELECT partexprs FROM pg_partitioned_table WHERE partrelid = c.oid))`)} AS routines,
      ${routinesIn(sql`SELECT string_agg(adbin::text, '') FROM pg_attrdef WHERE adrelid = c.oid`)} AS "defaultRoutines",
      ARRAY(SELECT DISTINCT atttypid::text FROM pg_attribute WHERE attrelid = c.oid AND atttypid >= ${FIRST_USER_ID}) AS types,
      (
        SELECT json_build_object('routines', ${routinesIn(sql`trees`)},
          'relations', ARRAY(SELECT found[1] FROM regexp_matches(trees, ':relid (\\d+)', 'g') AS found))
        FROM (SELECT string_agg(concat(polqual, polwithcheck), '') AS trees FROM pg_policy WHERE polrelid = c.oid) AS policies
        WHERE c.relrowsecurity
      ) AS "rowSecurity", row_security_active(c.oid) AS "isFiltered",
      has_table_privilege(c.oid, 'SELECT') AS "isReadable", c.reltuples AS size,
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
      p.prokind = 'a' AS "isAggregate", p.provolatile AS volatility, p.prosrc AS source,
      (SELECT nspname FROM pg_namespace WHERE oid = p.pronamespace) AS schema,
      ARRAY(
        SELECT id::text FROM unnest(coalesce(p.proallargtypes, p.proargtypes::oid[]) || p.prorettype) AS id WHERE id >= ${FIRST_USER_ID}
      ) AS types,
      (
        SELECT e.extname FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
        WHERE d.classid = 'pg_proc'::regclass AND d.objid = p.oid AND d.deptype = 'e'
      ) AS extension,
      CASE WHEN l.lanname IN ('sql', 'plpgsql') AND p.oid >= ${FIRST_USER_ID} THEN pg_get_functiondef(p.oid) END AS definition,
      p.prosecdef OR p.proconfig IS NOT NULL AS "hasOwnPath",
      ARRAY(
        SELECT unnest(${routinesIn(sql`p.proargdefaults`)})
        UNION SELECT unnest(ARRAY[aggtransfn, aggfinalfn, aggcombinefn, aggmtransfn, aggminvtransfn, aggmfinalfn]::oid[])::text
        FROM pg_aggregate WHERE aggfnoid = p.oid AND p.oid >= ${FIRST_USER_ID}
      ) AS routines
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

/** The ids of all the functions and types that these names may mean. Every overload counts. */
export async function findRoutines(
  connection: PostgresConnection,
  names: SqlReferences["routines"],
  anySchema: boolean,
): Promise<{ id: string; isType: boolean }[]> {
  const onPath = (schema: Sql): Sql =>
    isInSchema(schema, sql`${schema} IN (SELECT oid FROM pg_namespace WHERE nspname = ANY (current_schemas(true)))`);
  const distinct = [...new Map(names.map((name) => [JSON.stringify(name), { ...name, anySchema }])).values()];
  // A variable's type comes without its schema.
  const query = sql`
    WITH w AS (SELECT * FROM ${lookupsAsTable(distinct)}),
    types AS (SELECT t.oid FROM w JOIN pg_type t ON t.typname = w.name AND w."as" <> 'operator')
    SELECT p.oid::text AS id, false AS "isType" FROM w JOIN pg_proc p ON p.proname = w.name WHERE ${onPath(sql`p.pronamespace`)}
      AND (w."as" = 'function' OR w."as" = 'field' AND p.pronargs > 0 AND p.pronargs - p.pronargdefaults <= 1)
    UNION SELECT o.oprcode::oid::text, false FROM w JOIN pg_operator o ON o.oprname = w.name AND w."as" = 'operator'
      WHERE o.oid >= ${FIRST_USER_ID} AND ${onPath(sql`o.oprnamespace`)}
    UNION SELECT castfunc::text, false FROM pg_cast
      WHERE oid >= ${FIRST_USER_ID} AND (castcontext <> 'e' OR casttarget IN (SELECT oid FROM types))
    UNION SELECT oid::text, true FROM types WHERE oid >= ${FIRST_USER_ID}`;
  return fetchObjects(connection, z.object({ id: z.string(), isType: z.boolean() }), query);
}

/** The functions that the checks and defaults of these types call, and of the types that they are made of. */
export async function findTypeRoutines(connection: PostgresConnection, ids: string[]): Promise<string[]> {
  const query = sql`
    WITH RECURSIVE types (id) AS (
      SELECT unnest(${ids}::oid[])
      UNION SELECT part FROM types JOIN pg_type t ON t.oid = types.id, unnest(ARRAY[t.typbasetype, t.typelem]
        || ARRAY(SELECT atttypid FROM pg_attribute WHERE attrelid = t.typrelid)
        || ARRAY(SELECT rngsubtype FROM pg_range WHERE rngtypid = t.oid)) AS part
      WHERE part >= ${FIRST_USER_ID})
    SELECT unnest(${routinesIn(sql`concat(
      (SELECT typdefaultbin FROM pg_type WHERE oid = types.id),
      (SELECT string_agg(conbin::text, '') FROM pg_constraint WHERE contypid = types.id))`)}) FROM types`;
  return (await connection.rows(query)).map(([id]) => String(id));
}

/** What a change of the schema sets off. */
export function readEventTriggers(connection: PostgresConnection): Promise<{ name: string; routine: string }[]> {
  const query = sql`SELECT evtname AS name, evtfoid::text AS routine FROM pg_event_trigger WHERE evtenabled <> 'D'`;
  return fetchObjects(connection, z.object({ name: z.string(), routine: z.string() }), query);
}

function lookupsAsTable(names: NameLookup<QualifiedName>[]): Sql {
  const rows = JSON.stringify(names.map((name, place) => ({ ...name, place })));
  return sql`json_to_recordset(${rows}::json) AS w (place int, schema name, name name, "as" text, "anySchema" boolean)`;
}

function isInSchema(schema: Sql, isFoundWithout: Sql): Sql {
  return sql`CASE WHEN w.schema IS NULL THEN w."anySchema" OR ${isFoundWithout}
    ELSE ${schema} = (SELECT oid FROM pg_namespace WHERE nspname = w.schema) END`;
}
