import { digestState } from "../../common/drift.ts";
import type { ChangedRows } from "../common/change.ts";
import { writtenPlaces } from "./changed-rows.ts";

/**
 * The digest that release 779c135 gave this change, so that an approval which it stored can still run. Its cards did
 * not show what triggers do, and its digests covered their definitions. Those never match, and people are asked again.
 */
export function digestAsReleased(changes: ChangedRows[]): string {
  const groups = changes.map((change) => {
    const { table, columns, rows } = change;
    const names = columns.map(({ name }) => name);
    const set = change.cause === "statement" ? [] : writtenPlaces(change).map((at) => names[at] ?? "");
    const cells = rows.map(({ before }) => digestState(before ?? null)).sort();
    return digestState([`${table.schema ?? "main"}.${table.name}`, names, releasedKind(change), set, cells]);
  });
  return digestState([groups.sort(), []]);
}

function releasedKind(change: ChangedRows): string {
  const { action, cause, rows } = change;
  if (cause !== "cascade") return cause === "statement" ? action : cause;
  if (action === "delete") return "deleted";
  return writtenPlaces(change).every((at) => rows[0]?.after?.[at] === null) ? "set to NULL" : "updated";
}
