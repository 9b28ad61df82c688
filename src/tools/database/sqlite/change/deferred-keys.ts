import { HoldpointError } from "../../../../shared/base/errors.ts";
import { isSameValue, type StoredValue } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import { quoteName } from "../quoting.ts";
import { bindValue } from "../stored-values.ts";
import { readKeys, type ShapeKey } from "../table-shape.ts";
import type { Compiler } from "./compile.ts";
import type { TrackedTable } from "./tracked-table.ts";
import type { Tracker } from "./tracker.ts";

const KEYS_PER_QUERY = 2000;

/**
 * SQLite checks a deferred key only at COMMIT, and `foreign_key_check` reads whole tables. So we look up the values
 * that rows have begun to refer to, and those that parents have given up. The tables must be settled.
 */
export async function checkDeferredKeys(compiler: Compiler, tracker: Tracker, areAllDeferred: boolean): Promise<void> {
  const { connection, schema } = compiler;
  const changed = tracker.tables.filter(({ rows }) => rows.length > 0);
  // A child's definition names its parents, up to any quote in the name.
  const names = changed.map(({ shape }) => lowerAscii(shape.name).split(/["'`]/)[0] ?? "");
  for (const { type, name: child, definition } of schema.entries) {
    if (type !== "table" || !(areAllDeferred ? /\breferences\b/i : /\bdeferred\b/i).test(definition)) continue;
    if (!names.some((name) => lowerAscii(definition).includes(name))) continue;
    for (const key of await readKeys(connection, child)) {
      const parents = changed.filter(({ shape }) => lowerAscii(shape.name) === lowerAscii(key.parent));
      const suspects = [
        ...listChangedValues(tracker.find(child), key.columns, "after"),
        ...parents.flatMap((parent) => listChangedValues(parent, key.parentColumns, "before")),
      ];
      if (await hasOrphan(compiler, child, key, suspects)) {
        throw new HoldpointError(
          `The database refused: a FOREIGN KEY constraint of ${child} failed. Change the values, or the related rows first.`,
        );
      }
    }
  }
}

/** One side of these columns, in the rows where they differ from the other. */
function listChangedValues(
  table: TrackedTable | undefined,
  names: string[],
  side: "before" | "after",
): StoredValue[][] {
  if (!table) return [];
  const { columns, places, rows } = table;
  // A dropped parent's key can no longer be looked up by name.
  const find = (name: string, nth: number): number =>
    places.find((at) => lowerAscii(columns[at]?.name ?? "") === lowerAscii(name)) ??
    places.filter((at) => columns[at]?.isKey)[nth] ??
    -1;
  const at = names.map(find);
  const found = new Map<string, StoredValue[]>();
  for (const row of rows) {
    const values = at.map((place) => row[side]?.[place] ?? null);
    const differs = at.some((place) => !isSameValue(row.before?.[place], row.after?.[place]));
    if (differs && !values.includes(null)) found.set(JSON.stringify(values), values);
  }
  return [...found.values()];
}

async function hasOrphan(
  { connection, schema }: Compiler,
  child: string,
  key: ShapeKey,
  suspects: StoredValue[][],
): Promise<boolean> {
  const matches = key.parentColumns.map((name, at) => `p.${quoteName(name)} = s.column${at + 1}`).join(" AND ");
  const lacksParent = schema.byName.has(lowerAscii(key.parent))
    ? `NOT EXISTS (SELECT 1 FROM main.${quoteName(key.parent)} AS p WHERE ${matches})`
    : "1";
  for (let at = 0; at < suspects.length; at += KEYS_PER_QUERY) {
    const parameters: unknown[] = [];
    const values = suspects
      .slice(at, at + KEYS_PER_QUERY)
      .map((each) => `(${each.map((value) => bindValue(value, parameters))})`);
    const query = `WITH missing AS MATERIALIZED (SELECT * FROM (VALUES ${values}) AS s WHERE ${lacksParent})
      SELECT 1 FROM (SELECT 1 FROM missing LIMIT 1) WHERE EXISTS (
        SELECT 1 FROM main.${quoteName(child)} WHERE (${key.columns.map(quoteName)}) IN (SELECT * FROM missing))`;
    if ((await connection.send("fetch", query, parameters)).rows.length > 0) return true;
  }
  return false;
}
