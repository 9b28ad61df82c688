import { sql } from "kysely";
import { z } from "zod";
import type { TableName } from "../../../shared/rules/calls/reach.ts";
import type { Statement } from "../common/change.ts";
import type { RowStore, RowValues, RowWrite, StoredTable } from "../common/row-store.ts";
import { requireAllRows } from "../common/session.ts";
import { fetchObjects } from "./catalog.ts";
import type { PostgresConnection } from "./connection.ts";
import { askOutcome } from "./transaction-id.ts";

const names = z.array(z.string());
const tableRow = z.object({
  place: z.number(),
  id: z.string(),
  isPartitioned: z.boolean(),
  mayDelete: z.boolean(),
  triggerCode: z.string(),
  columns: z.array(
    z.object({
      name: z.string(),
      type: z.string(),
      isNullable: z.boolean(),
      isGenerated: z.boolean(),
      isFixed: z.boolean(),
      mayInsert: z.boolean(),
      mayUpdate: z.boolean(),
    }),
  ),
  uniqueKeys: z.array(z.object({ columns: names, isPlain: z.boolean(), expression: z.string().nullable() })),
  foreignKeys: z.array(
    z.object({
      parent: z.string(),
      columns: names,
      parentColumns: names,
      cascadesUpdate: z.boolean(),
      actsOnDelete: z.boolean(),
    }),
  ),
});

interface PostgresTable extends StoredTable {
  isPartitioned: boolean;
}

export function createRowStore(connection: PostgresConnection): RowStore {
  const fetch = async (text: string, parameters: unknown[]) =>
    requireAllRows(await connection.execute({ text, parameters }));
  return {
    describe: (tables) => describeTables(connection, tables),
    find(table, columns, tuples) {
      const parameters: unknown[] = [];
      const wanted = listValues(table, columns, tuples, parameters);
      const list = table.columns.map((_, at) => `t.${columnOf(table, at)}`);
      return fetch(
        `SELECT ${list} FROM ${rowsOf(table)} AS t WHERE EXISTS (SELECT FROM ${wanted} AS v WHERE ${matchRows(table, columns, tuples)})`,
        parameters,
      );
    },
    async evaluate(table, expression, rows) {
      const parameters: unknown[] = [];
      const all = [...table.columns.keys()];
      const source = `${listValues(table, all, rows, parameters)} AS t (${all.map((at) => columnOf(table, at))})`;
      return (await fetch(`SELECT ${expression} FROM ${source}`, parameters)).map(([text]) =>
        text === null ? null : String(text),
      );
    },
    compile(writes): Statement[] {
      const parameters: unknown[] = [];
      const texts = writes.map((write) => compileWrite(write, parameters));
      const last = texts.pop();
      // The keys of one statement are checked at its end, whatever its parts do.
      const others = texts.length > 0 ? `WITH ${texts.map((text, at) => `part${at} AS (${text})`)} ` : "";
      return last ? [{ text: others + last, parameters }] : [];
    },
    askOutcome: (transactionId) => askOutcome(connection, transactionId),
  };
}

async function describeTables(
  connection: PostgresConnection,
  wanted: TableName[],
): Promise<(PostgresTable | undefined)[]> {
  const namesOf = (table: string, numbers: string) => sql`ARRAY(
    SELECT attname FROM unnest(${sql.raw(numbers)}) WITH ORDINALITY AS u (number, place)
    JOIN pg_attribute ON attrelid = ${sql.raw(table)} AND attnum = number ORDER BY place)`;
  const passesRowSecurity = (command: string) => sql`(NOT row_security_active(c.oid) OR EXISTS (
    SELECT FROM pg_policy p, unnest(p.polroles) AS role WHERE p.polrelid = c.oid AND p.polpermissive
      AND p.polcmd IN ('*', ${sql.lit(command)}) AND CASE role WHEN 0 THEN true ELSE pg_has_role(role, 'USAGE') END))`;
  const family = sql`(SELECT c.oid UNION SELECT relid FROM pg_partition_tree(c.oid))`;
  // An index that uses a function of the user's has no expression here, as that function might do anything.
  const query = sql`
    SELECT w.place::int, c.oid::text AS id, c.relkind = 'p' AS "isPartitioned",
      has_table_privilege(c.oid, 'DELETE') AND ${passesRowSecurity("d")} AS "mayDelete",
      coalesce((SELECT string_agg(DISTINCT p.prosrc, ';') FROM pg_trigger g JOIN pg_proc p ON p.oid = g.tgfoid
        WHERE g.tgrelid IN ${family} AND NOT g.tgisinternal AND g.tgenabled <> 'D'), '') AS "triggerCode",
      ARRAY(
        SELECT json_build_object('name', a.attname, 'type', format_type(a.atttypid, -1), 'isNullable', NOT a.attnotnull,
          'isGenerated', a.attgenerated <> '', 'isFixed', a.attidentity = 'a',
          'mayInsert', has_column_privilege(c.oid, a.attnum, 'INSERT') AND ${passesRowSecurity("a")},
          'mayUpdate', has_column_privilege(c.oid, a.attnum, 'UPDATE') AND ${passesRowSecurity("w")})
        FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
      ) AS columns,
      ARRAY(
        SELECT json_build_object('isPlain', i.indpred IS NULL AND i.indexprs IS NULL,
          'columns', ${namesOf("c.oid", "(i.indkey::int2[])[0:i.indnkeyatts - 1]")} || ARRAY(
            SELECT attname FROM pg_depend JOIN pg_attribute ON attrelid = refobjid AND attnum = refobjsubid
            WHERE classid = 'pg_class'::regclass AND objid = i.indexrelid AND refobjid = c.oid
              AND (i.indpred IS NOT NULL OR i.indexprs IS NOT NULL) ORDER BY attnum),
          'expression', (
            SELECT format('CASE WHEN (%s) AND ROW(%2$s) IS NOT NULL THEN ROW(%2$s)::text END',
              coalesce(pg_get_expr(i.indpred, c.oid), 'true'), string_agg(pg_get_indexdef(i.indexrelid, n, false), ', '))
            FROM generate_series(1, i.indnkeyatts) AS n HAVING NOT EXISTS (
              SELECT FROM pg_depend WHERE classid = 'pg_class'::regclass AND objid = i.indexrelid
                AND refclassid IN ('pg_proc'::regclass, 'pg_operator'::regclass))))
        FROM pg_index i WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid ORDER BY i.indisprimary DESC, i.indexrelid
      ) AS "uniqueKeys",
      ARRAY(
        SELECT json_build_object('parent', coalesce(pg_partition_root(k.confrelid), k.confrelid)::oid::text,
          'columns', ${namesOf("k.conrelid", "k.conkey")}, 'parentColumns', ${namesOf("k.confrelid", "k.confkey")},
          'cascadesUpdate', k.confupdtype = 'c', 'actsOnDelete', k.confdeltype IN ('c', 'n', 'd'))
        FROM pg_constraint k WHERE k.contype = 'f' AND k.conparentid = 0 AND k.conrelid IN ${family} ORDER BY k.oid
      ) AS "foreignKeys"
    FROM unnest(${wanted.map(({ schema }) => schema ?? "")}::text[], ${wanted.map(({ name }) => name)}::text[])
      WITH ORDINALITY AS w (schema, name, place)
    JOIN pg_namespace n ON n.nspname = w.schema::name
    JOIN pg_class c ON c.relnamespace = n.oid AND c.relname = w.name::name AND c.relkind IN ('r', 'p')`;
  const found = new Map((await fetchObjects(connection, tableRow, query)).map((row) => [row.place - 1, row]));
  return wanted.map((name, at) => {
    const row = found.get(at);
    if (!row) return undefined;
    const places = (list: string[]): number[] =>
      [...new Set(list)].map((each) => row.columns.findIndex((column) => column.name === each));
    const key = row.uniqueKeys.find(
      ({ isPlain, columns }) => isPlain && places(columns).every((each) => !row.columns[each]?.isNullable),
    );
    return {
      ...row,
      name,
      isVirtual: false,
      address: places(key?.columns ?? []),
      uniqueKeys: row.uniqueKeys
        .filter(({ isPlain, expression }) => isPlain || expression)
        .map(({ columns, isPlain, expression }) => ({
          columns: places(columns),
          expression: isPlain ? undefined : (expression ?? undefined),
        })),
      foreignKeys: row.foreignKeys.map((each) => ({ ...each, columns: places(each.columns) })),
    };
  });
}

function compileWrite({ table, action, match, set, rows, isOneEach }: RowWrite, parameters: unknown[]): string {
  let source = `${listValues(table, [...match, ...set], rows, parameters)} AS v`;
  const targets = set.map((at) => columnOf(table, at));
  if (action === "insert")
    return `INSERT INTO ${nameOf(table)} (${targets}) OVERRIDING SYSTEM VALUE SELECT * FROM ${source}`;
  let condition = matchRows(table, match, rows);
  if (isOneEach && table.address.length === 0) {
    // Rows that look alike are numbered on both sides, so that each is written once.
    const [stored, given] = [
      `ROW(${match.map((at) => `s.${columnOf(table, at)}`)})::text`,
      `ROW(${match.map((_, nth) => `v.v${nth}`)})::text`,
    ];
    source = `(SELECT v.*, s.heap, s.place
      FROM (SELECT v.*, ${given} AS look, row_number() OVER (PARTITION BY ${given}) AS nth FROM ${source}) AS v
      JOIN (SELECT s.tableoid AS heap, s.ctid AS place, ${stored} AS look, row_number() OVER (PARTITION BY ${stored}) AS nth
        FROM ${rowsOf(table)} AS s WHERE ${stored} IN (SELECT ${given} FROM ${source})) AS s USING (look, nth)) AS v`;
    condition = "t.tableoid = v.heap AND t.ctid = v.place";
  }
  if (action === "delete") return `DELETE FROM ${rowsOf(table)} AS t USING ${source} WHERE ${condition}`;
  const values = set.map((_, nth) => `v.v${match.length + nth}`);
  return `UPDATE ${rowsOf(table)} AS t SET ${targets.map((name, nth) => `${name} = ${values[nth]}`)} FROM ${source}
    WHERE ${condition} AND ROW(${targets.map((name) => `t.${name}`)})::text <> ROW(${values})::text`;
}

/** By `=` where an index can serve. Otherwise as text, since NULL must match, and not every type has `=`. */
function matchRows(table: StoredTable, columns: number[], rows: RowValues[]): string {
  const [stored, given] = [columns.map((at) => `t.${columnOf(table, at)}`), columns.map((_, nth) => `v.v${nth}`)];
  const keys = [...table.uniqueKeys.filter(({ expression }) => !expression), ...table.foreignKeys];
  const isKey = keys.some(
    (key) => key.columns.length === columns.length && key.columns.every((at) => columns.includes(at)),
  );
  const hasNull = rows.some((row) => columns.some((_, nth) => row[nth] === null));
  return isKey && !hasNull ? `(${stored}) = (${given})` : `ROW(${stored})::text = ROW(${given})::text`;
}

/** A subquery with the columns v0, v1 and so on. A type's name comes from `format_type`, which quotes it. */
function listValues(table: StoredTable, columns: number[], rows: RowValues[], parameters: unknown[]): string {
  const asText = (value: RowValues[number]): string | null =>
    value === null || value === undefined ? null : String(value);
  // As one JSON text, since a function takes fewer arguments than a table can have columns.
  const list = `$${parameters.push(JSON.stringify(rows.map((row) => Array.from(row, asText))))}::jsonb`;
  const values = columns.map((at, nth) => `(r.cells ->> ${nth})::${table.columns[at]?.type} AS v${nth}`);
  return `(SELECT ${values} FROM jsonb_array_elements(${list}) AS r (cells))`;
}

function quote(name = ""): string {
  return `"${name.replaceAll('"', '""')}"`;
}

function columnOf({ columns }: StoredTable, at: number): string {
  return quote(columns[at]?.name);
}

function nameOf({ name }: StoredTable): string {
  return `${quote(name.schema)}.${quote(name.name)}`;
}

/** Without the tables that inherit from it, whose rows are counted under their own names. */
function rowsOf(table: StoredTable): string {
  return (table as PostgresTable).isPartitioned ? nameOf(table) : `ONLY ${nameOf(table)}`;
}
