import { sql } from "kysely";
import { BadTargetError } from "../common/errors.ts";
import type {
  Cell,
  DatabaseSession,
  DatabaseTable,
  ForeignKey,
  ForeignKeyAction,
  TableChange,
} from "./common/session.ts";
import { checkRowLimit, fetchRows, type LocatedRow } from "./rows.ts";

/** The rows of one table that foreign keys delete or update in the same way. */
export interface Cascade {
  table: DatabaseTable;
  kind: "deleted" | "set to NULL" | "reset" | "updated";
  /** The columns that are set. Empty for a delete. */
  columns: string[];
  rows: LocatedRow[];
}

/** What happens to some rows. A column's new value is undefined where it is the default, which we do not know. */
type RowChange = { type: "delete" } | { type: "update"; set: Map<string, Cell | undefined> };

interface CascadeStep {
  table: DatabaseTable;
  rows: LocatedRow[];
  rowChange: RowChange;
}

const CASCADE_LABELS = { cascade: "updated", "set null": "set to NULL", "set default": "reset" } as const;

/** Follows foreign keys from the matched rows as the database will, through every level and round every cycle. */
export async function findCascades(
  session: DatabaseSession,
  schema: { tables: DatabaseTable[]; keys: ForeignKey[] },
  change: TableChange,
  matched: LocatedRow[],
): Promise<Cascade[]> {
  const set = change.type === "update" && new Map([...change.set].map(([column, value]) => [column.name, value]));
  const steps: CascadeStep[] = [
    { table: change.table, rows: matched, rowChange: set ? { type: "update", set } : { type: "delete" } },
  ];
  const deleted = new Set(set ? [] : matched.map((row) => row.key));
  const updatedBy = new Map<ForeignKey, Set<string>>();
  const touched = new Set(matched.map((row) => row.key));
  const found = new Map<string, Omit<Cascade, "rows"> & { rows: Map<string, LocatedRow> }>();

  for (const step of steps) {
    const homes = new Set(step.rows.map((row) => row.home));
    for (const key of schema.keys.filter((key) => homes.has(key.parent))) {
      const action = chooseKeyAction(key, step.rowChange);
      if (action === "none") continue;
      const table = requireVisibleChild(schema.tables, key, step);
      const rowChange = deriveChildChange(key, action, step.rowChange);
      if (!updatedBy.has(key)) updatedBy.set(key, new Set());
      const seen = (rowChange.type === "update" && updatedBy.get(key)) || deleted;
      const rows = (await fetchChildRows(session, table, key, step)).filter((row) => !seen.has(row.key));
      if (rows.length === 0) continue;

      const kind = rowChange.type === "delete" ? "deleted" : CASCADE_LABELS[action];
      const columns = rowChange.type === "delete" ? [] : [...rowChange.set.keys()];
      const name = JSON.stringify([kind, table.name, columns]);
      const cascade = found.get(name) ?? { table, kind, columns, rows: new Map() };
      found.set(name, cascade);
      for (const row of rows) {
        seen.add(row.key);
        touched.add(row.key);
        cascade.rows.set(row.key, row);
      }
      checkRowLimit(touched.size);
      steps.push({ table, rows, rowChange });
    }
  }
  // A row that one key resets and another deletes is simply deleted.
  return [...found.values()]
    .map((cascade) => ({
      ...cascade,
      rows: [...cascade.rows.values()].filter((row) => cascade.kind === "deleted" || !deleted.has(row.key)),
    }))
    .filter((cascade) => cascade.rows.length > 0);
}

function chooseKeyAction(key: ForeignKey, rowChange: RowChange): ForeignKeyAction {
  if (rowChange.type === "delete") return key.onDelete;
  return key.pairs.some((pair) => rowChange.set.has(pair.parent)) ? key.onUpdate : "none";
}

function deriveChildChange(key: ForeignKey, action: Exclude<ForeignKeyAction, "none">, cause: RowChange): RowChange {
  if (action !== "cascade") {
    const columns = cause.type === "delete" ? key.resetOnDelete : key.pairs.map((pair) => pair.child);
    return { type: "update", set: new Map(columns.map((name) => [name, action === "set null" ? null : undefined])) };
  }
  if (cause.type === "delete") return cause;
  const followed = key.pairs.filter((pair) => cause.set.has(pair.parent));
  return { type: "update", set: new Map(followed.map((pair) => [pair.child, cause.set.get(pair.parent)])) };
}

/** A cascade ignores row security, so it would reach rows that we cannot count. */
function requireVisibleChild(tables: DatabaseTable[], key: ForeignKey, step: CascadeStep): DatabaseTable {
  const table = tables.find(({ id }) => id === key.child);
  if (table && !table.filtered) return table;
  throw new BadTargetError(
    `A change to ${step.table.name} cascades to ${table?.name ?? "a table"}, whose rows this database role cannot ` +
      "all see, so its effect cannot be shown. Ask the operator for a role that can.",
  );
}

function fetchChildRows(
  session: DatabaseSession,
  child: DatabaseTable,
  key: ForeignKey,
  { table, rows, rowChange }: CascadeStep,
): Promise<LocatedRow[]> {
  const places = rows.filter((row) => row.home === key.parent).map((row) => row.place);
  // The parent is on the left, because SQLite compares with that side's collation.
  const joined = key.pairs.map((pair) => sql`${sql.id("p", pair.parent)} = ${sql.id("t", pair.child)}`);
  const conditions = [...joined, table.isAmong("p", key.parent, places)];
  if (rowChange.type === "update") {
    // ON UPDATE acts only where the key really changes.
    const changes = table.columns
      .filter(({ name }) => rowChange.set.has(name) && key.pairs.some((pair) => pair.parent === name))
      .map((column) => {
        const value = rowChange.set.get(column.name);
        return value === undefined ? sql`1 = 1` : session.differs(sql.id("p", column.name), column, value);
      });
    conditions.push(sql`(${sql.join(changes, sql` OR `)})`);
  }
  return fetchRows(
    session,
    child,
    sql`${table.sql} AS p, ${child.ownRows} AS t WHERE ${sql.join(conditions, sql` AND `)}`,
  );
}
