import { sql } from "kysely";
import { BadTargetError } from "../common/errors.ts";
import { LIMITS } from "../common/limits.ts";
import { formatCount } from "../common/wording.ts";
import type { Cell, DatabaseSession, DatabaseTable, Sql } from "./common/session.ts";

export interface LocatedRow {
  /** The id of the table that stores it: a partition, if its table has them. */
  home: string;
  place: string;
  /** Unique within this transaction, and meaningless after it. */
  key: string;
  cells: Cell[];
}

/** `source` is a FROM clause and its conditions, in which `table` is called `t`. */
export async function fetchRows(session: DatabaseSession, table: DatabaseTable, source: Sql): Promise<LocatedRow[]> {
  const cells = table.columns.map(({ name }) => session.cell(sql.id("t", name)));
  const found = await session.rows(
    sql`SELECT ${sql.join([...table.locate("t"), ...cells])} FROM ${source} LIMIT ${sql.lit(LIMITS.changedRows + 1)}`,
  );
  checkRowLimit(found.length);
  return found.map(([home, place, ...cells]) => ({
    home: String(home),
    place: String(place),
    key: JSON.stringify([home, place]),
    cells,
  }));
}

export function checkRowLimit(count: number): void {
  if (count <= LIMITS.changedRows) return;
  const limit = formatCount(LIMITS.changedRows, "row");
  throw new BadTargetError(`The change reaches over ${limit}, cascades included. Split it with a narrower "where".`);
}
