import { PostgresQueryCompiler, sql } from "kysely";
import { z } from "zod";
import type { Statement } from "../../database/common/change.ts";
import { compileStatement } from "../../database/common/compile.ts";
import type { DatabaseSession, DatabaseTable, Sql } from "../../database/common/session.ts";
import type { ColumnType } from "../values/column-type.ts";
import type { ImportTable } from "./import-table.ts";

const names = z.array(z.string());
const columnSchema = z.object({
  name: z.string(),
  typeName: z.string(),
  /** The type under its domains, with and without its length or precision. */
  base: z.string(),
  unlimited: z.string(),
  labels: names,
  nullable: z.boolean(),
  hasDefault: z.boolean(),
  isGenerated: z.boolean(),
  isAlwaysIdentity: z.boolean(),
  sequence: z.object({ name: z.string(), last: z.string() }).nullable(),
});
const catalogSchema = z.object({
  columns: z.array(columnSchema),
  uniqueKeys: z.array(names),
  foreignKeys: z.array(z.object({ columns: names, schema: z.string(), table: z.string(), referenced: names })),
  constraints: z.array(z.object({ name: z.string(), columns: names })),
  fillsRows: z.boolean(),
  timeZone: z.string(),
});

export async function describePostgresTable(session: DatabaseSession, table: DatabaseTable): Promise<ImportTable> {
  const [[json] = []] = await session.rows(selectCatalog(sql`${table.id}::oid`));
  const { columns, uniqueKeys, foreignKeys, ...facts } = catalogSchema.parse(JSON.parse(String(json)));
  return {
    ...facts,
    name: table.name,
    sql: table.sql,
    columns: columns.map((column) => ({
      ...column,
      type: classifyType(column),
      // A cast to varchar(5) would cut a longer text, where the INSERT refuses it. `format_type` quotes the name.
      // Text would be read as money by the server's locale.
      fromText: (text) =>
        sql`CAST(${column.unlimited === "money" ? sql`CAST(${text} AS numeric)` : text} AS ${sql.raw(column.unlimited)})`,
    })),
    keys: [
      ...uniqueKeys.map((key) => ({ columns: key })),
      ...foreignKeys.map((key) => ({
        columns: key.columns,
        parent: { name: key.table, sql: sql.id(key.schema, key.table), columns: key.referenced },
      })),
    ],
    // From an array, unlike from one JSON value, Postgres knows the number of rows without running anything.
    source: (rows) => sql`unnest(${rows.map((row) => JSON.stringify(row))}::jsonb[]) AS file (value)`,
    insert(given, query) {
      const overrides = columns.some((each) => each.isAlwaysIdentity && given.some(({ name }) => name === each.name));
      const list = sql.join(given.map(({ name }) => sql.id(name)));
      return compile(
        sql`INSERT INTO ${table.sql} (${list}) ${sql.raw(overrides ? "OVERRIDING SYSTEM VALUE" : "")} ${query}`,
      );
    },
    insertDefaults: compile(sql`INSERT INTO ${table.sql} DEFAULT VALUES`),
  };
}

function compile(statement: Sql): Statement {
  const { sql: text, parameters } = compileStatement(new PostgresQueryCompiler(), statement);
  return { text, parameters };
}

function classifyType({ base, labels }: z.infer<typeof columnSchema>): ColumnType {
  if (labels.length > 0) return { kind: "enum", labels };
  const [first, second] = (/\((.+)\)/.exec(base)?.[1]?.split(",") ?? []).map(Number);
  const types: Record<string, ColumnType> = {
    text: { kind: "text" },
    citext: { kind: "text" },
    bpchar: { kind: "text" },
    character: { kind: "text", length: first },
    "character varying": { kind: "text", length: first },
    smallint: { kind: "integer", bits: 16 },
    integer: { kind: "integer", bits: 32 },
    bigint: { kind: "integer", bits: 64 },
    numeric: { kind: "decimal", precision: first, scale: second },
    money: { kind: "decimal", scale: 2 },
    real: { kind: "float", bits: 32 },
    "double precision": { kind: "float", bits: 64 },
    boolean: { kind: "boolean" },
    date: { kind: "date" },
    "timestamp without time zone": { kind: "timestamp", zoned: false, precision: first ?? 6 },
    "timestamp with time zone": { kind: "timestamp", zoned: true, precision: first ?? 6 },
    json: { kind: "json" },
    jsonb: { kind: "json" },
  };
  return types[base.replace(/\(.+\)/, "")] ?? { kind: "other" };
}

function selectCatalog(table: Sql): Sql {
  const namesOf = (relation: Sql, numbers: string): Sql => sql`ARRAY(
    SELECT a.attname FROM unnest(${sql.raw(numbers)}) WITH ORDINALITY AS n (number, place)
    JOIN pg_attribute a ON a.attrelid = ${relation} AND a.attnum = n.number ORDER BY n.place)`;
  // A column has one row in `types` for each domain on the way down to its base type.
  return sql`
    WITH RECURSIVE types AS (
      SELECT attnum, atttypid AS type, atttypmod AS modifier, attnotnull AS required, false AS has_default
      FROM pg_attribute WHERE attrelid = ${table} AND attnum > 0 AND NOT attisdropped
      UNION ALL
      SELECT attnum, typbasetype, typtypmod, required OR typnotnull, has_default OR typdefault IS NOT NULL
      FROM types JOIN pg_type ON oid = type AND typtype = 'd'
    )
    SELECT json_build_object(
      'columns', ARRAY(
        SELECT json_build_object(
          'name', attname, 'typeName', format_type(atttypid, atttypmod),
          'base', format_type(type, modifier), 'unlimited', format_type(type, -1),
          'labels', ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = type ORDER BY enumsortorder),
          'nullable', NOT required, 'hasDefault', has_default OR atthasdef OR attidentity <> '',
          'isGenerated', attgenerated <> '', 'isAlwaysIdentity', attidentity = 'a',
          'sequence', (
            SELECT json_build_object('name', s.oid::regclass::text, 'last', coalesce(
              CASE WHEN has_sequence_privilege(s.oid, 'SELECT, USAGE') THEN pg_sequence_last_value(s.oid) END, 0)::text)
            FROM pg_class s WHERE s.relkind = 'S' AND s.oid IN (
              SELECT refobjid FROM pg_depend WHERE classid = 'pg_attrdef'::regclass AND objid = d.oid
              UNION SELECT objid FROM pg_depend WHERE classid = 'pg_class'::regclass AND deptype = 'i'
                AND refobjid = a.attrelid AND refobjsubid = a.attnum) LIMIT 1))
        FROM types JOIN pg_type t ON t.oid = type AND t.typtype <> 'd'
        JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = types.attnum
        LEFT JOIN pg_attrdef d ON adrelid = a.attrelid AND adnum = a.attnum ORDER BY a.attnum),
      'uniqueKeys', ARRAY(
        SELECT to_json(${namesOf(table, "(indkey::int2[])[0:indnkeyatts - 1]")}) FROM pg_index
        WHERE indrelid = ${table} AND indisunique AND indpred IS NULL AND indexprs IS NULL ORDER BY indexrelid),
      'foreignKeys', ARRAY(
        SELECT json_build_object('columns', ${namesOf(table, "conkey")}, 'schema', nspname, 'table', relname,
          'referenced', ${namesOf(sql`confrelid`, "confkey")})
        FROM pg_constraint JOIN pg_class c ON c.oid = confrelid JOIN pg_namespace s ON s.oid = c.relnamespace
        WHERE conrelid = ${table} AND contype = 'f' AND NOT (conparentid <> 0 AND c.relispartition) ORDER BY conname),
      'constraints', ARRAY(
        SELECT json_build_object('name', conname, 'columns', ${namesOf(table, "conkey")})
        FROM pg_constraint WHERE conrelid = ${table}),
      'fillsRows', EXISTS (SELECT FROM pg_trigger WHERE tgrelid = ${table} AND tgenabled <> 'D' AND tgtype & 7 = 7),
      'timeZone', current_setting('TimeZone'))`;
}
