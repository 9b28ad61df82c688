import { sql } from "kysely";
import { canonicalNumber, ExactNumber } from "../../shared/base/exact-number.ts";
import type { JsonObject } from "../../shared/base/json.ts";
import { clip } from "../../shared/base/text/clip.ts";
import { formatList } from "../../shared/base/text/wording.ts";
import { BadTargetError } from "../common/errors.ts";
import type { PlannedChange } from "./change-plan.ts";
import type { Cell, Column, DatabaseSession, DatabaseTable, Sql } from "./common/session.ts";
import { findByName, findTable } from "./find-table.ts";

type ArgumentValue = Cell | ExactNumber;

/** The arguments of update_db, or without `set` those of delete_db_record. */
export interface RowChangeArgs {
  table: string;
  where: Record<string, ArgumentValue>;
  set?: Record<string, ArgumentValue>;
}

type ColumnValues = [Column, ArgumentValue][];

/** The statement that the arguments stand for. `args` are the same again, with the database's own names. */
export async function planRowChange(
  session: DatabaseSession,
  args: RowChangeArgs,
): Promise<PlannedChange & { args: JsonObject }> {
  const table = await findTable(session, args.table);
  if (!table.ordinary) {
    throw new BadTargetError(
      `${table.name} is a view, or a virtual or foreign table. Change an ordinary table instead.`,
    );
  }
  const where = resolveColumnValues(table, args.where);
  const set = args.set && resolveColumnValues(table, args.set);

  const equals = ([column, value]: [Column, ArgumentValue]): Sql =>
    sql`${sql.id(column.name)} = ${session.parameter(column, toParameter(value))}`;
  const tests = where.map((each) => (each[1] === null ? sql`${sql.id(each[0].name)} IS NULL` : equals(each)));
  const start = set ? sql`${table.update} SET ${sql.join(set.map(equals))}` : sql`DELETE FROM ${table.sql}`;
  const byName = (values: ColumnValues): JsonObject =>
    Object.fromEntries(values.map(([{ name }, value]) => [name, value]));
  const columns = formatList(where.map(([{ name }]) => name));
  return {
    args: { table: table.name, where: byName(where), ...(set && { set: byName(set) }) },
    statements: [session.compile(sql`${start} WHERE ${sql.join(tests, sql` AND `)}`)],
    whenNothingMatches: `No row of ${table.name} has the given ${columns}. Look up the right values first. If one has, a trigger or row security skips it.`,
  };
}

function resolveColumnValues(table: DatabaseTable, given: Record<string, ArgumentValue>): ColumnValues {
  const values = new Map<Column, ArgumentValue>();
  for (const [name, value] of Object.entries(given)) {
    const column = findByName(table.columns, name, (column) => [column.name]);
    if (!column) {
      const names = formatList(table.columns.map((column) => column.name));
      throw new BadTargetError(`${table.name} has no column named ${clip(name, 100)}. Its columns are ${names}.`);
    }
    if (values.has(column)) throw new BadTargetError(`The column ${column.name} is named twice. Name it once.`);
    values.set(column, value);
  }
  return [...values];
}

/** A long number goes as a big integer if a database has such a type for it, and else as its digits. */
function toParameter(value: ArgumentValue): Cell | bigint {
  const isLong = typeof value === "number" ? Math.abs(value) > Number.MAX_SAFE_INTEGER : value instanceof ExactNumber;
  if (!isLong) return value as Cell;
  const digits = canonicalNumber(new ExactNumber(String(value)));
  return /^-?\d+$/.test(digits) && BigInt.asIntN(64, BigInt(digits)) === BigInt(digits) ? BigInt(digits) : digits;
}
