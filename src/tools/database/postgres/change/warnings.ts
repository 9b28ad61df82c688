import { sql } from "kysely";
import { formatList } from "../../../../shared/base/text/wording.ts";
import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import { tableNameForTools } from "../../../../shared/rules/calls/reach.ts";
import type { ChangedRows } from "../../common/change.ts";
import type { PostgresConnection } from "../connection.ts";
import { toTableName } from "../reach-search.ts";
import { wholeTable } from "./read-versions.ts";
import type { TableDelta } from "./table-delta.ts";

/** A table that a transaction holds a lock on, which keeps others waiting. */
export interface TableLock {
  id: string;
  name: string;
  blocksReads: boolean;
}

export function describeEveryRow(action: RowChange["action"], table: string): string {
  return `This ${action}s every row of ${table}.`;
}

export function describeLock(blocks: "writes" | "reads and writes", tables: string[]): string {
  return `While it runs, its lock blocks all ${blocks} on ${formatList(tables, 5)}.`;
}

/** The observer's catalog has only the tables that were there before. */
export async function readTableLocks(observer: PostgresConnection, pid: number): Promise<TableLock[]> {
  const rows = await observer.rows(sql`
    SELECT c.oid::text, coalesce(pg_partition_root(c.oid), c.oid)::regclass::text, bool_or(l.mode = 'AccessExclusiveLock')
    FROM pg_locks l JOIN pg_class c ON c.oid = l.relation AND c.relkind IN ('r', 'p')
    WHERE l.pid = ${pid} AND l.mode IN ('ShareLock', 'ShareRowExclusiveLock', 'ExclusiveLock', 'AccessExclusiveLock')
    GROUP BY c.oid ORDER BY 2`);
  return rows.map(([id, name, blocksReads]) => ({
    id: String(id),
    name: String(name),
    blocksReads: blocksReads === true,
  }));
}

export function listLockWarnings(locks: TableLock[]): string[] {
  const all = new Set(locks.filter(({ blocksReads }) => blocksReads).map(({ name }) => name));
  const writes = new Set(locks.filter(({ name }) => !all.has(name)).map(({ name }) => name));
  return [
    ...(all.size > 0 ? [describeLock("reads and writes", [...all])] : []),
    ...(writes.size > 0 ? [describeLock("writes", [...writes])] : []),
  ];
}

/** How many rows the table had, if it had no more than the transaction has removed versions. */
export async function countIfAllRemoved(
  observer: PostgresConnection,
  { table, removed }: TableDelta,
): Promise<number | undefined> {
  if (removed.size < 2) return undefined;
  const [[count] = []] = await observer.rows(
    sql`SELECT count(*) FROM (SELECT FROM ${wholeTable(table)} LIMIT ${sql.lit(removed.size + 1)}) AS some_rows`,
  );
  return Number(count) <= removed.size ? Number(count) : undefined;
}

/** `size` is the number of rows that the table had, if that is known. */
export function listRowWarnings(
  { table, whole }: TableDelta,
  changes: ChangedRows[],
  unchanged: number,
  size?: number,
): string[] {
  const name = tableNameForTools(toTableName(table));
  const everyRow = changes.filter(({ action, cause, count }) => {
    const hit = count + (action === "update" ? unchanged : 0);
    return action !== "insert" && cause !== "cascade" && hit === size && whole?.action !== "update";
  });
  const isHidden = table.isFiltered && changes.some(({ upTo }) => upTo);
  return [
    ...everyRow.map(({ action }) => describeEveryRow(action, name)),
    ...(isHidden
      ? [`This changes rows of ${name} that row security hides from this role, so they cannot be shown.`]
      : []),
  ];
}
