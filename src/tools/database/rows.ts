import { sql } from "kysely";
import { BadTarget } from "../common/errors.ts";
import { LIMITS } from "../common/limits.ts";
import { counted } from "../common/wording.ts";
import type { Cell, Session, Sql, Table } from "./common/session.ts";

export interface Row {
  /** The id of the table that stores it: a partition, if its table has them. */
  home: string;
  place: string;
  /** Unique within this transaction, and meaningless after it. */
  key: string;
  cells: Cell[];
}

/** `source` is a FROM clause and its conditions, in which `table` is called `t`. */
export async function fetchRows(session: Session, table: Table, source: Sql): Promise<Row[]> {
  const cells = table.columns.map(({ name }) => session.cell(sql.id("t", name)));
  const found = await session.rows(
    sql`SELECT ${sql.join([...table.locate("t"), ...cells])} FROM ${source} LIMIT ${sql.lit(LIMITS.changedRows + 1)}`,
  );
  requireFewRows(found.length);
  return found.map(([home, place, ...cells]) => ({
    home: String(home),
    place: String(place),
    key: JSON.stringify([home, place]),
    cells,
  }));
}

export function requireFewRows(count: number): void {
  if (count <= LIMITS.changedRows) return;
  const limit = counted(LIMITS.changedRows, "row");
  throw new BadTarget(`The change reaches over ${limit}, cascades included. Split it with a narrower "where".`);
}
