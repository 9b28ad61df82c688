import type { ChangedColumn } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import { type Phrase, somePhrase } from "../phrases.ts";
import { type Assignment, classifyAssignment, isMadeAtRunTime, listAssignments, type Stated } from "./assignments.ts";
import type { CompiledStatement } from "./compile.ts";
import { changesRows, type ParsedStatement, type RowStatement } from "./statements.ts";
import type { TrackedTable } from "./tracked-table.ts";
import type { Tracker } from "./tracker.ts";

const STRENGTH: (Stated | undefined)[] = [undefined, "plain", "computed", "run time"];

/**
 * Says of each column how the statement and its triggers set it. SQLite's clock moves once a second and its next rowid
 * comes back with a rollback, so a second rehearsal would not show that such values are made at run time.
 */
export function markColumns(tracker: Tracker, statement: ParsedStatement, { triggers }: CompiledStatement): void {
  const inserted = new Set<TrackedTable | undefined>();
  if (changesRows(statement)) {
    const table = tracker.find(statement.name);
    if (statement.kind === "insert") inserted.add(table);
    for (const [column, assignment] of listAssigned(table, statement)) {
      // NULL asks for the next rowid.
      const isNextRowid = column.name === table?.shape.rowidAlias && assignment.value?.[0]?.word === "null";
      const stated = isNextRowid ? "run time" : classifyAssignment(assignment);
      if (STRENGTH.indexOf(stated) > STRENGTH.indexOf(column.stated)) column.stated = stated;
    }
  }
  for (const write of triggers.flatMap(({ body }) => body))
    if (write.kind === "insert") inserted.add(tracker.find(write.name));

  // One trigger may copy what another has made.
  for (let isGrowing = true; isGrowing; ) {
    isGrowing = false;
    for (const { entry, body } of triggers) {
      const source = tracker.find(entry.table);
      const copied = (source?.columns ?? [])
        .filter(
          (each) =>
            each.stated === "run time" ||
            each.setAtRunTime ||
            (inserted.has(source) && each.hasRunTimeDefault && !each.stated),
        )
        .map(({ name }) => lowerAscii(name));
      for (const [column, { value }] of body.flatMap((write) => listAssigned(tracker.find(write.name), write))) {
        if (column.setAtRunTime || !value || !(isMadeAtRunTime(value) || copiesNew(value, copied))) continue;
        column.setAtRunTime = true;
        isGrowing = true;
      }
    }
  }
}

function listAssigned(table: TrackedTable | undefined, statement: RowStatement): [ChangedColumn, Assignment][] {
  const present =
    table?.places.flatMap((at) => table.columns[at] ?? []).filter(({ isGenerated }) => !isGenerated) ?? [];
  const byName = new Map(present.map((column) => [lowerAscii(column.name), column]));
  return listAssignments(statement, [...byName.keys()]).flatMap((assignment): [ChangedColumn, Assignment][] => {
    const column = byName.get(assignment.column);
    return column ? [[column, assignment]] : [];
  });
}

/** A subquery that only looks a row up by such a value does not copy it. */
function copiesNew(value: Phrase[], columns: string[]): boolean {
  return (
    !somePhrase(value, ({ word }) => word === "where") &&
    somePhrase(
      value,
      ({ word }, next, previous) =>
        word === "." && previous?.word === "new" && columns.includes(lowerAscii(next?.name ?? "")),
    )
  );
}
