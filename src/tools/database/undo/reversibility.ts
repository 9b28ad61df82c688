import { formatBytes, formatCount } from "../../../shared/base/text/wording.ts";
import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import { qualifiedTableName, type TableName, tableNameForTools } from "../../../shared/rules/calls/reach.ts";
import { LIMITS } from "../../common/limits.ts";
import type { ChangedRows, Inspection, Measurement } from "../common/change.ts";
import type { StoredTable } from "../common/row-store.ts";
import { actionOf, listLinks, listWritten, type Move, splitFixed } from "./moves.ts";
import { orderMoves } from "./order-moves.ts";
import { rewindAsSaved } from "./rewind.ts";
import { isKept, isWhole, listSavedRows, type SavedChange, saveChange } from "./saved-change.ts";

export interface Reversibility {
  /** A clause for `Effect.irreversible`. */
  irreversible?: string;
  /** What an undo would leave. */
  notes: string[];
}

/** Rows that are saved to see how large all would be. */
const ROWS_PER_LOOK = 2000;

/** Says, before anyone votes, whether the change could be undone. `describe` is called only if all else is well. */
export async function assessUndo(
  measurement: Measurement,
  inspection: Inspection,
  shown: RowChange[],
  describe: (names: TableName[]) => Promise<(StoredTable | undefined)[]>,
): Promise<Reversibility> {
  const cannot = (irreversible: string): Reversibility => ({ irreversible, notes: [] });
  const saved = trySaving(measurement, inspection, shown);
  if (typeof saved === "string") return cannot(saved);

  const reversed = saved.rows.filter(({ action, byTrigger }) => action !== "insert" || !byTrigger);
  const names = new Map(reversed.map(({ table }) => [qualifiedTableName(table), table]));
  const tables = (await describe([...names.values()])).flatMap((table) => table ?? []);
  if (tables.length < names.size) return cannot("it changes rows that are not in an ordinary table");
  const moves = tables
    .flatMap((table) =>
      rewindAsSaved(
        table,
        reversed.filter((group) => qualifiedTableName(group.table) === qualifiedTableName(table.name)),
      ),
    )
    .flatMap(splitFixed);
  const forbidden = moves.find((move) => !isAllowed(move));
  if (forbidden) {
    const verb = { insert: "insert these rows into", update: "update these rows of", delete: "delete from" }[
      actionOf(forbidden) ?? "update"
    ];
    return cannot(`the database role may not ${verb} ${tableNameForTools(forbidden.table.name)}`);
  }
  // Rows that only come, or only go, can always do so together.
  const isMixed = moves.some(({ current }) => current) && moves.some(({ target }) => target);
  if (isMixed && !orderMoves(moves, listLinks(tables)))
    return cannot("its rows trade unique values in a way that cannot be put back");
  const { changes } = measurement;
  const needed = listSavedRows(changes, inspection);
  const kept = changes.filter((change) => isKept(change, changes, inspection));
  return { notes: kept.map((change) => describeKept(change, needed.includes(change))) };
}

/** What an undo needs, or a clause that says why it cannot be had. */
export function trySaving(
  { changes, schemaChanges }: Measurement,
  inspection: Inspection,
  shown: RowChange[],
): SavedChange | string {
  if (schemaChanges.length > 0) return "it changes the schema";
  const reversed = changes.filter((change) => !isKept(change, changes, inspection));
  if (reversed.length === 0) return "it only makes triggers add rows, and an undo keeps those";
  const partial = reversed.find((change) => !isWhole(change));
  if (partial) return `not all the rows that it changes in ${tableNameForTools(partial.table)} could be read`;
  const saved = isHopeless(listSavedRows(changes, inspection), inspection)
    ? undefined
    : saveChange(changes, inspection, shown);
  const fits = saved && Buffer.byteLength(JSON.stringify(saved)) <= LIMITS.undoBytes;
  return fits ? saved : `the rows to save for it hold over ${formatBytes(LIMITS.undoBytes)}`;
}

/** Spares a large change the work of being saved whole. */
function isHopeless(changes: ChangedRows[], inspection: Inspection): boolean {
  if (changes.reduce((sum, { count }) => sum + count, 0) <= 2 * ROWS_PER_LOOK) return false;
  let bytes = 0;
  for (const change of changes) {
    for (let at = 0; at < change.rows.length && bytes <= LIMITS.undoBytes; at += ROWS_PER_LOOK) {
      const part = { ...change, cause: "statement" as const, rows: change.rows.slice(at, at + ROWS_PER_LOOK) };
      for (const { before, after } of saveChange([part], inspection, []).rows)
        bytes += JSON.stringify([before, after]).length - 8;
    }
  }
  return bytes > LIMITS.undoBytes;
}

function isAllowed(move: Move): boolean {
  const { table, current, target } = move;
  if (!target) return table.mayDelete;
  return listWritten(move).every((at) => table.columns[at]?.[current ? "mayUpdate" : "mayInsert"]);
}

function describeKept({ table, count, upTo }: ChangedRows, mayGo: boolean): string {
  const rows = upTo ? "the rows" : `the ${formatCount(count, "row")}`;
  return `An undo keeps ${rows} that triggers add to ${tableNameForTools(table)}${mayGo ? ", except any that must go with a row that it removes" : ""}.`;
}
