import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import type { ChangedColumn, ChangedRows } from "../../common/change.ts";
import { toTableName } from "../reach-search.ts";
import type { Assignment } from "./assignments.ts";
import { pairVersions } from "./pair-versions.ts";
import { hasAllAdded, hasAllRemoved, type TableDelta } from "./table-delta.ts";

type Action = RowChange["action"];
type Cause = RowChange["cause"];

/** What the statements say of one table. */
export interface StatedChanges {
  assignments: Assignment[];
  /** What they do to it, and those of the actions for which they could not say which rows they hit. */
  actions: Set<Action>;
  untraced: Set<Action>;
  /** Whether they, or anything that they set off, can insert into it. */
  mayInsert: boolean;
  /** The cause of a change that neither they nor a foreign key explains. */
  otherCause: Cause;
}

/** A table's net changes, by action and cause, and how many of the statements' rows have kept their values. */
export function groupRows(delta: TableDelta, stated: StatedChanges): { changes: ChangedRows[]; unchanged: number } {
  const { removed, added, whole } = delta;
  const columns = describeColumns(delta, stated.assignments);
  const groups: ChangedRows[] = [];
  const groupOf = (action: Action, cause: Cause): ChangedRows => {
    for (const group of groups) if (group.action === action && group.cause === cause) return group;
    const group = { table: toTableName(delta.table), action, cause, count: 0, columns, rows: [] };
    groups.push(group);
    return group;
  };
  if (!hasAllRemoved(delta) || !hasAllAdded(delta) || (whole && !delta.searched.removed)) {
    countWrites(delta, stated, groupOf);
    return { changes: groups, unchanged: 0 };
  }

  let unchanged = 0;
  const isSet = (name: string): boolean => columns.some((column) => column.name === name && column.stated);
  pairVersions(delta, { isSet, mayInsert: stated.mayInsert }, (old, now) => {
    const before = old === undefined ? undefined : removed.get(old);
    const after = now === undefined ? undefined : added.get(now);
    const action = before && after ? "update" : before ? "delete" : "insert";
    const cause = findCause(delta, old, now, action, stated);
    if (before && after && whole?.action !== "update" && before.every((cell, at) => cell === after[at])) {
      if (cause === "statement" && !whole) unchanged++;
      return;
    }
    const group = groupOf(action, cause);
    group.count = group.rows.push({ before, after });
  });
  return { changes: groups, unchanged };
}

function findCause(
  delta: TableDelta,
  old: string | undefined,
  now: string | undefined,
  action: Action,
  stated: StatedChanges,
): Cause {
  const { returned, cascaded, whole, passing } = delta;
  if (whole && stated.actions.size === 0) return "cascade";
  if (whole || delta.isAllReturned || returned.has(now ?? old ?? "") || returned.has(old ?? "")) return "statement";
  if (stated.untraced.has(action)) return "statement";
  if (cascaded.has(old ?? "")) return "cascade";
  return passing > 0 && stated.actions.has(action) ? "statement" : stated.otherCause;
}

/** Where some rows cannot be found, the writes are counted. Of the rows, only the statements' own are certain. */
function countWrites(
  delta: TableDelta,
  stated: StatedChanges,
  groupOf: (action: Action, cause: Cause) => ChangedRows,
): void {
  const { writes, whole, returned, removed, added, cascaded } = delta;
  if (whole && whole.count > 0) groupOf(whole.action, "statement").count = whole.count;
  for (const action of ["insert", "update", "delete"] as const) {
    if (writes[action] === 0 || (action === "update" && whole?.action === "update")) continue;
    const isCascade = action !== "insert" && (cascaded.size > 0 || stated.otherCause === "cascade");
    const group = groupOf(action, stated.actions.has(action) ? "statement" : isCascade ? "cascade" : stated.otherCause);
    const versions = action === "insert" ? added : removed;
    // Without updates, a side that was found whole is certain by itself.
    if (!whole && writes.update === 0 && versions.size === writes[action] && !delta.table.isPartitioned) {
      group.rows = [...versions.values()].map((cells) => (action === "insert" ? { after: cells } : { before: cells }));
      group.count = versions.size;
      continue;
    }
    group.count += writes[action];
    group.upTo = true;
    if (delta.isAllReturned) group.rows = [...added.values()].map((after) => ({ after }));
    for (const [place, done] of returned) {
      const row = { before: removed.get(place), after: added.get(place) };
      if (done === action && (row.before ?? row.after)) group.rows.push(row);
    }
  }
}

function describeColumns({ table }: TableDelta, assignments: Assignment[]): ChangedColumn[] {
  return table.columns.map(({ number: _, ...column }, at) => {
    const ways = assignments.filter((each) => [column.name, at, "*"].includes(each.column)).map(({ how }) => how);
    return { ...column, stated: column.isGenerated ? undefined : (ways.find((how) => how !== "plain") ?? ways[0]) };
  });
}
