import type { JsonObject } from "../../shared/base/json.ts";
import { clip } from "../../shared/base/text/clip.ts";
import { BadTargetError } from "../common/errors.ts";
import { formatList } from "../common/wording.ts";
import type { Cell, ColumnValues, DatabaseTable, TableChange } from "./common/session.ts";

/** Without `set`, a delete. */
export interface ChangeArgs {
  table: string;
  where: Record<string, Cell>;
  set?: Record<string, Cell>;
}

export function resolveChange(tables: DatabaseTable[], args: ChangeArgs): TableChange {
  const table = findByName(tables, args.table, (table) => [table.name, table.qualifiedName]);
  if (!table) {
    const names = formatList(tables.filter((table) => table.described).map((table) => table.name));
    throw new BadTargetError(
      `There is no table named ${clip(args.table, 100)}. The database has ${names || "no tables"}.`,
    );
  }
  if (!table.ordinary) {
    throw new BadTargetError(
      `${table.name} is a view, or a virtual or foreign table. Change an ordinary table instead.`,
    );
  }
  const where = resolveColumnValues(table, args.where);
  return args.set
    ? { type: "update", table, where, set: resolveColumnValues(table, args.set) }
    : { type: "delete", table, where };
}

/** The arguments again, with the database's own names. */
export function changeToArguments(change: TableChange): JsonObject {
  const byName = (values: ColumnValues): JsonObject =>
    Object.fromEntries([...values].map(([column, value]) => [column.name, value]));
  const args = { table: change.table.name, where: byName(change.where) };
  return change.type === "update" ? { ...args, set: byName(change.set) } : args;
}

function resolveColumnValues(table: DatabaseTable, given: Record<string, Cell>): ColumnValues {
  const values: ColumnValues = new Map();
  for (const [name, value] of Object.entries(given)) {
    const column = findByName(table.columns, name, (column) => [column.name]);
    if (!column) {
      const names = formatList(table.columns.map((column) => column.name));
      throw new BadTargetError(`${table.name} has no column named ${clip(name, 100)}. Its columns are ${names}.`);
    }
    if (values.has(column)) throw new BadTargetError(`The column ${column.name} is named twice. Name it once.`);
    values.set(column, value);
  }
  return values;
}

/** An exact spelling wins. Otherwise case, quotes and stray spaces do not count, if that leaves only one. */
function findByName<T extends { name: string }>(
  items: T[],
  wanted: string,
  spellings: (item: T) => string[],
): T | undefined {
  const loose = (name: string): string => name.replaceAll('"', "").trim().toLowerCase();
  const exact = items.filter((item) => spellings(item).includes(wanted));
  const found = exact.length > 0 ? exact : items.filter((item) => spellings(item).map(loose).includes(loose(wanted)));
  if (found.length <= 1) return found[0];
  throw new BadTargetError(`${wanted} could mean ${found.map((item) => item.name).join(" or ")}. Spell it exactly.`);
}
