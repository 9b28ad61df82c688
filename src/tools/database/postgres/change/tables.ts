import { sql } from "kysely";
import { z } from "zod";
import { fetchObjects } from "../catalog.ts";
import type { PostgresConnection } from "../connection.ts";

const columnRow = z.object({
  number: z.number(),
  name: z.string(),
  type: z.string(),
  isKey: z.boolean(),
  isForeignKey: z.boolean(),
  isGenerated: z.boolean(),
  hasRunTimeDefault: z.boolean(),
});

/** Where rows are stored: the table itself, or one of its partitions. */
const heapRow = z.object({
  id: z.string(),
  schema: z.string(),
  name: z.string(),
  pages: z.number(),
  /** It changes when the table is written anew. */
  file: z.string(),
  /** This role may read all of it by its own name. */
  isOpen: z.boolean(),
});

const tableRow = z.object({
  id: z.string(),
  schema: z.string(),
  name: z.string(),
  visible: z.boolean(),
  isPartitioned: z.boolean(),
  isReadable: z.boolean(),
  /** Row security applies to this role. */
  isFiltered: z.boolean(),
  columns: z.array(columnRow),
  heaps: z.array(heapRow),
  /** The foreign keys that refer to it. `acts`: it deletes or updates the child's rows. */
  children: z.array(
    z.object({ id: z.string(), acts: z.boolean(), columns: z.array(z.string()), childColumns: z.array(z.string()) }),
  ),
});

export type MeasuredTable = z.infer<typeof tableRow>;
export type MeasuredColumn = z.infer<typeof columnRow>;
export type Heap = z.infer<typeof heapRow>;

/** How many rows this backend has written in one heap. */
export type WriteCounts = Record<"insert" | "update" | "delete", number>;

/** They include what the connection's earlier transactions did, until it reports that. So only a difference counts. */
export async function readWriteCounts(connection: PostgresConnection): Promise<Map<string, WriteCounts>> {
  const rows = await connection.rows(sql`
    SELECT * FROM (
      SELECT oid::text, pg_stat_get_xact_tuples_inserted(oid) AS i, pg_stat_get_xact_tuples_updated(oid) AS u,
        pg_stat_get_xact_tuples_deleted(oid) AS d
      FROM pg_class WHERE relkind = 'r' AND oid >= 16384 AND relpersistence <> 't' OFFSET 0
    ) AS counts WHERE i + u + d > 0`);
  return new Map(
    rows.map(([id, i, u, d]) => [String(id), { insert: Number(i), update: Number(u), delete: Number(d) }]),
  );
}

/** The tables that these heaps belong to, each with those of its heaps. */
export function readMeasuredTables(connection: PostgresConnection, heapIds: string[]): Promise<MeasuredTable[]> {
  const names = (table: string, numbers: string) => sql`ARRAY(
    SELECT attname FROM unnest(${sql.raw(numbers)}) WITH ORDINALITY AS u (number, place)
    JOIN pg_attribute ON attrelid = ${sql.raw(table)} AND attnum = number ORDER BY place)`;
  const query = sql`
    WITH heaps AS MATERIALIZED (
      SELECT coalesce(pg_partition_root(h.oid), h.oid) AS root, array_agg(h.oid) AS ids, json_agg(json_build_object(
        'id', h.oid::text, 'schema', (SELECT nspname FROM pg_namespace WHERE oid = h.relnamespace), 'name', h.relname,
        'pages', pg_relation_size(h.oid) / current_setting('block_size')::int, 'file', h.relfilenode::text,
        'isOpen', has_table_privilege(h.oid, 'SELECT') AND has_schema_privilege(h.relnamespace, 'USAGE')
          AND NOT row_security_active(h.oid)) ORDER BY h.oid) AS list
      FROM pg_class h WHERE h.oid = ANY (${heapIds}::oid[]) AND h.relkind = 'r' GROUP BY 1)
    SELECT c.oid::text AS id, (SELECT nspname FROM pg_namespace WHERE oid = c.relnamespace) AS schema, c.relname AS name,
      pg_table_is_visible(c.oid) AS visible, c.relkind = 'p' AS "isPartitioned", heaps.list AS heaps,
      has_table_privilege(c.oid, 'SELECT') AND has_schema_privilege(c.relnamespace, 'USAGE') AS "isReadable",
      row_security_active(c.oid) AS "isFiltered",
      ARRAY(
        SELECT json_build_object('number', a.attnum, 'name', a.attname, 'type', format_type(a.atttypid, a.atttypmod),
          'isKey', coalesce(a.attnum = ANY (row_key.numbers), false), 'isGenerated', a.attgenerated <> '',
          'isForeignKey', EXISTS (SELECT FROM pg_constraint WHERE conrelid = c.oid AND contype = 'f' AND a.attnum = ANY (conkey)),
          'hasRunTimeDefault', a.attidentity <> '' OR a.attgenerated = '' AND coalesce(
            (SELECT adbin FROM pg_attrdef WHERE adrelid = c.oid AND adnum = a.attnum)::text,
            (SELECT typdefaultbin FROM pg_type WHERE oid = a.atttypid)::text, '') ~ ':funcformat [03]|SQLVALUEFUNCTION')
        FROM pg_attribute a WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
      ) AS columns,
      ARRAY(
        SELECT json_build_object('id', coalesce(pg_partition_root(k.conrelid), k.conrelid)::oid::text,
          'acts', k.confdeltype IN ('c', 'n', 'd') OR k.confupdtype IN ('c', 'n', 'd'),
          'columns', ${names("k.confrelid", "k.confkey")}, 'childColumns', ${names("k.conrelid", "k.conkey")})
        FROM pg_constraint k WHERE k.contype = 'f' AND k.conparentid = 0 AND k.confrelid = ANY (heaps.ids || c.oid)
      ) AS children
    FROM heaps JOIN pg_class c ON c.oid = heaps.root LEFT JOIN LATERAL (
      SELECT (i.indkey::int2[])[0:i.indnkeyatts - 1] AS numbers FROM pg_index i
      WHERE i.indrelid = c.oid AND i.indisunique AND i.indisvalid AND i.indpred IS NULL AND i.indexprs IS NULL
        AND NOT EXISTS (SELECT FROM pg_attribute WHERE attrelid = c.oid AND attnum = ANY (i.indkey) AND NOT attnotnull AND NOT i.indisprimary)
      ORDER BY i.indisprimary DESC, i.indexrelid LIMIT 1
    ) AS row_key ON true`;
  return fetchObjects(connection, tableRow, query);
}
