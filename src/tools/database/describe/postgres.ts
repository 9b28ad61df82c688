import { sql } from "kysely";
import type { DatabaseSession, ListedTable, Sql } from "../common/session.ts";
import type { Describer, TableDetails } from "./description.ts";

/** A key is copied for each partition, and only the original is shown. */
const ORIGINAL_KEY = sql`k.contype = 'f' AND k.conparentid = 0`;
const COLUMNS = sql`a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped`;

const KEYS = sql`
  'foreign_keys', ARRAY(
    SELECT pg_get_constraintdef(k.oid) FROM pg_constraint k WHERE k.conrelid = c.oid AND ${ORIGINAL_KEY} ORDER BY k.conkey),
  'enums', (
    SELECT json_object_agg(name, ARRAY(SELECT enumlabel FROM pg_enum WHERE enumtypid = base ORDER BY enumsortorder))
    FROM (
      SELECT DISTINCT format_type(t.oid, NULL) AS name, b.oid AS base
      FROM pg_attribute a JOIN pg_type own ON own.oid = a.atttypid
      JOIN pg_type t ON t.oid = coalesce(nullif(own.typelem, 0), own.oid)
      JOIN pg_type b ON b.oid = coalesce(nullif(t.typbasetype, 0), t.oid) AND b.typtype = 'e'
      WHERE ${COLUMNS} ORDER BY 1
    ) AS enums)`;

const DETAILS = sql`
  'comment', obj_description(c.oid, 'pg_class'),
  'referenced_by', ARRAY(
    SELECT k.conrelid::regclass::text || ': ' || pg_get_constraintdef(k.oid) FROM pg_constraint k
    WHERE k.confrelid = c.oid AND ${ORIGINAL_KEY} ORDER BY 1),
  'constraints', ARRAY(
    SELECT pg_get_constraintdef(k.oid, true) FROM pg_constraint k
    WHERE k.conrelid = c.oid AND k.contype IN ('p', 'u', 'c', 'x') ORDER BY k.contype <> 'p', k.conname),
  'indexes', ARRAY(
    SELECT pg_get_indexdef(i.indexrelid, 0, true) || CASE WHEN i.indisvalid THEN '' ELSE ' (invalid)' END
    FROM pg_index i WHERE i.indrelid = c.oid ORDER BY 1),
  'triggers', ARRAY(
    SELECT pg_get_triggerdef(t.oid, true) || CASE t.tgenabled WHEN 'D' THEN ' (disabled)' ELSE '' END
    FROM pg_trigger t WHERE t.tgrelid = c.oid AND NOT t.tgisinternal
    UNION ALL SELECT pg_get_ruledef(r.oid, true) FROM pg_rewrite r WHERE r.ev_class = c.oid AND r.ev_type <> '1' ORDER BY 1),
  'partitioned_by', pg_get_partkeydef(c.oid),
  'partitions', ARRAY(SELECT inhrelid::regclass::text FROM pg_inherits WHERE inhparent = c.oid AND c.relkind = 'p' ORDER BY 1),
  'row_security', CASE WHEN row_security_active(c.oid) THEN 'This role may see only some of the rows.' END,
  'definition', CASE WHEN c.relkind IN ('v', 'm') THEN pg_get_viewdef(c.oid, true) END,
  'columns', (
    SELECT json_object_agg(a.attname, json_build_object(
      CASE WHEN a.attgenerated <> '' OR a.attidentity = 'a' THEN 'generated' ELSE 'default' END,
      CASE WHEN a.attidentity <> '' THEN 'identity' ELSE pg_get_expr(d.adbin, d.adrelid, true) END,
      'comment', col_description(c.oid, a.attnum)))
    FROM pg_attribute a LEFT JOIN pg_attrdef d ON d.adrelid = a.attrelid AND d.adnum = a.attnum WHERE ${COLUMNS})`;

export const postgresDescriber: Describer = {
  async readSizes(session, tables) {
    // Until its first ANALYZE, a table has -1 rows, and only the running count knows better.
    const rows = await session.rows(sql`
      WITH RECURSIVE parts (root, id) AS (
        SELECT id, id FROM unnest(${tables.map(({ id }) => id)}::oid[]) AS id
        UNION ALL SELECT root, inhrelid FROM parts JOIN pg_inherits ON inhparent = id)
      SELECT root::text, sum(greatest(nullif(c.reltuples, -1)::bigint, nullif(pg_stat_get_live_tuples(c.oid), 0)))::bigint
      FROM parts JOIN pg_class c ON c.oid = id WHERE c.relkind NOT IN ('p', 'v') GROUP BY root`);
    return new Map(rows.filter(([, size]) => size !== null).map(([id, size]) => [String(id), { rows: Number(size) }]));
  },
  readKeys: (session, tables) => readFields(session, tables, KEYS),
  readDetails: (session, tables) => readFields(session, tables, DETAILS),
  async readSearchTexts(session) {
    const rows = await session.rows(sql`
      SELECT id::text, string_agg(words, ' ') FROM (
        SELECT attrelid AS id, attname::text AS words FROM pg_attribute WHERE attnum > 0 AND NOT attisdropped
        UNION ALL SELECT objoid, description FROM pg_description WHERE classoid = 'pg_class'::regclass
      ) AS texts JOIN pg_class c ON c.oid = id
      WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition GROUP BY id`);
    return new Map(rows.map(([id, words]) => [String(id), String(words)]));
  },
};

async function readFields(
  session: DatabaseSession,
  tables: ListedTable[],
  fields: Sql,
): Promise<Map<string, TableDetails>> {
  const rows = await session.rows(sql`
    SELECT c.oid::text, json_strip_nulls(json_build_object(${fields}))
    FROM pg_class c WHERE c.oid = ANY (${tables.map(({ id }) => id)}::oid[])`);
  return new Map(rows.map(([id, json]) => [String(id), JSON.parse(String(json)) as TableDetails]));
}
