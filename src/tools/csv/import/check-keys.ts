import { sql } from "kysely";
import type { DatabaseSession, Sql } from "../../database/common/session.ts";
import type { ImportKey } from "../tables/import-table.ts";
import { selectValue } from "./insert-rows.ts";
import { type Problem, SHOWN_PROBLEMS } from "./problems.ts";
import type { ImportRows } from "./read-rows.ts";

/** The rows that repeat a unique key or refer to nothing. The database compares them, as it would when it inserts. */
export async function findKeyProblems(
  session: DatabaseSession,
  imported: ImportRows,
): Promise<{ problems: Problem[]; total: number }> {
  const problems: Problem[] = [];
  let total = 0;
  for (const key of imported.table.keys) {
    const given = selectKey(imported, key.columns);
    if (!given) continue;
    const found = await session.rows(sql`
      SELECT place, first, count(*) OVER () FROM (${selectFaults(imported, key, given)}) AS faults
      ORDER BY place LIMIT ${sql.lit(SHOWN_PROBLEMS)}`);
    total += Number(found[0]?.[2] ?? 0);
    problems.push(...found.map(([place, first]) => describeFault(imported, key, Number(place), Number(first))));
  }
  return { problems: problems.sort((a, b) => a.row - b.row), total };
}

/** A query for `place`, `k0`, `k1` and so on, from the rows in which the key is whole. Undefined if the file lacks it. */
function selectKey({ table, columns, rows }: ImportRows, names: string[]): Sql | undefined {
  const places = names.map((name) => columns.findIndex((column) => column.name === name));
  if (places.includes(-1)) return undefined;
  const keys = rows
    .map(({ values }, place) => [...places.map((at) => values[at] ?? null), place])
    .filter((key) => !key.includes(null));
  const parts = places.flatMap((place, at) => {
    const column = columns[place];
    return column ? sql`${selectValue(column, at)} AS ${sql.id(`k${at}`)}` : [];
  });
  return sql`SELECT CAST(file.value ->> ${sql.lit(names.length)} AS integer) AS place, ${sql.join(parts)} FROM ${table.source(keys)}`;
}

function selectFaults(imported: ImportRows, { columns, parent }: ImportKey, given: Sql): Sql {
  const parts = columns.map((_, at) => sql.id("given", `k${at}`));
  const isIn = (table: Sql, names: string[]): Sql =>
    sql`EXISTS (SELECT 1 FROM ${table} AS other WHERE ${sql.join(
      names.map((name, at) => sql`${sql.id("other", name)} = ${parts[at]}`),
      sql` AND `,
    )})`;
  if (!parent) {
    return sql`SELECT place, first FROM (
      SELECT given.*, min(place) OVER (PARTITION BY ${sql.join(parts)}) AS first FROM (${given}) AS given
    ) AS given WHERE place <> first OR ${isIn(imported.table.sql, columns)}`;
  }
  // A row may refer to another row of the file.
  const own = parent.name === imported.table.name ? selectKey(imported, parent.columns) : undefined;
  const ownParts = sql.join(columns.map((_, at) => sql.id("own", `k${at}`)));
  return sql`SELECT place, place AS first FROM (${given}) AS given WHERE NOT ${isIn(parent.sql, parent.columns)}
    ${own ? sql`AND (${sql.join(parts)}) NOT IN (SELECT ${ownParts} FROM (${own}) AS own)` : sql``}`;
}

function describeFault({ table, columns, rows }: ImportRows, key: ImportKey, place: number, first: number): Problem {
  const places = key.columns.map((name) => columns.findIndex((column) => column.name === name));
  const where = first === place ? table.name : `row ${rows[first]?.number}`;
  return {
    row: rows[place]?.number ?? 0,
    columns: places.map((at) => columns[at]?.heading ?? ""),
    value: places.map((at) => rows[place]?.values[at]).join(", "),
    message: key.parent ? `refers to no row of ${key.parent.name}` : `is already in ${where}, and must be unique`,
  };
}
