import { sql } from "kysely";
import { HoldpointError } from "../../shared/base/errors.ts";
import { digestState, inspectWithoutDrift } from "../common/drift.ts";
import { BadTargetError } from "../common/errors.ts";
import { formatList } from "../common/wording.ts";
import { type Cascade, findCascades } from "./cascades.ts";
import type { Cell, Column, DatabaseSession, DatabaseTable, ForeignKey, Sql, TableChange } from "./common/session.ts";
import { type ChangeArgs, resolveChange } from "./resolve-change.ts";
import { fetchRows, type LocatedRow } from "./rows.ts";

/** All that a change would act on, as it is now. */
interface ChangeTargets {
  change: TableChange;
  matched: LocatedRow[];
  cascades: Cascade[];
  /** Those of the reached tables that have triggers. */
  triggered: DatabaseTable[];
  keys: ForeignKey[];
  digest: string;
}

export interface AppliedChange extends ChangeTargets {
  /** Fewer than were matched if a trigger or row security skipped some. */
  count: number;
  /** The updated rows; none for a delete. */
  after: Cell[][];
}

/** Checks and makes the change in the session's transaction, and leaves the commit to the caller. */
export async function applyChange(session: DatabaseSession, args: ChangeArgs, expect?: string): Promise<AppliedChange> {
  const targets = await inspectWithoutDrift(expect, () => findTargets(session, args));
  const { change, matched } = targets;
  const returned = await session.write(buildStatement(session, change));
  if (returned.length > matched.length) {
    throw new HoldpointError('"where" matched more rows when it ran, so nothing was done. Name them by primary key.');
  }
  // SQLite does not report a matched row that a cascade from another matched row has already deleted.
  const unhindered = session.dialect === "sqlite" && change.table.triggers.length === 0;
  const count = unhindered ? matched.length : returned.length;
  if (count === 0) {
    throw new HoldpointError(
      `A trigger or row security on ${change.table.name} skips every matched row, so nothing would change. ` +
        "Ask the operator how these rows are meant to be changed.",
    );
  }
  if (change.type === "delete") return { ...targets, count, after: [] };
  checkUpdate(targets, [...change.set.keys()], returned);
  return { ...targets, count, after: returned };
}

async function findTargets(session: DatabaseSession, args: ChangeArgs): Promise<ChangeTargets> {
  const tables = await session.tables();
  const change = resolveChange(tables, args);
  const { table } = change;
  const matched = await fetchRows(session, table, sql`${table.sql} AS t WHERE ${buildCondition(session, change)}`);
  if (matched.length === 0) {
    const columns = formatList([...change.where.keys()].map((column) => column.name));
    throw new BadTargetError(`No row of ${table.name} has the given ${columns}. Look up the right values first.`);
  }
  const keys = await session.foreignKeys(tables);
  const cascades = await findCascades(session, { tables, keys }, change, matched);
  const groups = [{ table, kind: change.type, columns: [], rows: matched }, ...cascades];
  const reached = new Set(groups.flatMap((group) => [group.table.id, ...group.rows.map((row) => row.home)]));
  const triggered = tables.filter(({ id, triggers }) => reached.has(id) && triggers.length > 0);
  // Sorted, and without the rows' places: neither a new query plan nor a VACUUM changes what the call would do.
  const digest = digestState([
    groups
      .map(({ table, kind, columns, rows }) => {
        const cells = rows.map((row) => digestState(row.cells)).sort();
        return digestState([table.qualifiedName, table.columns.map((column) => column.name), kind, columns, cells]);
      })
      .sort(),
    triggered.flatMap(({ triggers }) => triggers.map((trigger) => trigger.definition)).sort(),
  ]);
  return { change, matched, cascades, triggered, keys, digest };
}

function buildCondition(session: DatabaseSession, { where }: TableChange): Sql {
  const tests = [...where].map(([column, value]) =>
    value === null
      ? sql`${sql.id(column.name)} IS NULL`
      : sql`${sql.id(column.name)} = ${session.parameter(column, value)}`,
  );
  return sql.join(tests, sql` AND `);
}

function buildStatement(session: DatabaseSession, change: TableChange): Sql {
  const { table } = change;
  const condition = buildCondition(session, change);
  if (change.type === "delete") return sql`DELETE FROM ${table.sql} WHERE ${condition} RETURNING 1`;
  const set = [...change.set].map(
    ([column, value]) => sql`${sql.id(column.name)} = ${session.parameter(column, value)}`,
  );
  const cells = table.columns.map(({ name }) => session.cell(sql.id(name)));
  return sql`${table.update} SET ${sql.join(set)} WHERE ${condition} RETURNING ${sql.join(cells)}`;
}

/** Judged by what the database stored, since only it knows that "7" and 7 are one value of a column. */
function checkUpdate({ change: { table }, matched, keys }: ChangeTargets, set: Column[], after: Cell[][]): void {
  const before = matched.map((row) => row.cells);
  const isUnchanged = (column: Column): boolean => {
    const at = table.columns.indexOf(column);
    const [old, now] = [before, after].map((rows) => rows.map((cells) => JSON.stringify(cells[at])).sort());
    if (before.length === after.length) return old?.join() === now?.join();
    const known = new Set(old);
    return set.includes(column)
      ? new Set([...known, ...(now ?? [])]).size === 1
      : !now?.some((cell) => !known.has(cell));
  };
  if (set.every(isUnchanged)) {
    throw new HoldpointError(`The matched rows of ${table.name} already have these values, so nothing would change.`);
  }
  const homes = new Set(matched.map((row) => row.home));
  const followed = keys.filter((key) => homes.has(key.parent) && key.onUpdate !== "none").flatMap((key) => key.pairs);
  const unforeseen = table.columns.find(
    (column) => !set.includes(column) && followed.some((pair) => pair.parent === column.name) && !isUnchanged(column),
  );
  if (unforeseen) {
    throw new HoldpointError(
      `The database would also change ${table.name}.${unforeseen.name}, which other rows follow, and that effect ` +
        "cannot be shown. Ask the operator to make this change.",
    );
  }
}
