import type { Preview, PreviewPart } from "../../shared/rules/calls/preview.ts";
import { formatCount, formatList } from "../common/wording.ts";
import type { AppliedChange } from "./apply-change.ts";
import type { Cascade } from "./cascades.ts";
import type { Cell, Column, DatabaseTable } from "./common/session.ts";
import { clipCell } from "./results.ts";

const SAMPLE_ROWS = 10;
const SAMPLE_CELL_LENGTH = 500;

const PRESENT_VERBS = { delete: "deletes", update: "updates", set: "sets", reset: "resets" };
const PAST_VERBS = { delete: "deleted", update: "updated", set: "set", reset: "reset" };

export function previewChange(applied: AppliedChange, isWithheld: (table: DatabaseTable) => boolean): Preview {
  const { change, matched, count, cascades, triggered, digest } = applied;
  const facts = [{ label: "Matched", value: formatCount(matched.length, "row") }];
  if (count < matched.length) {
    facts.push({ label: "Skipped by a trigger or row security", value: formatCount(matched.length - count, "row") });
  }
  facts.push(
    ...cascades.map((cascade) => ({ label: describeCascade(cascade), value: formatCount(cascade.rows.length, "row") })),
  );
  for (const { name, triggers } of triggered) {
    const names = formatList(triggers.map((trigger) => trigger.name));
    facts.push({ label: `Triggers on ${name}`, value: `${names} may do more than is shown here` });
  }
  const withheld = [...new Set([change.table, ...cascades.map(({ table }) => table)])].filter(isWithheld);
  for (const { name } of withheld) {
    facts.push({ label: `Rows of ${name}`, value: "not shown, because the policy restricts reading this table" });
  }
  const own = isWithheld(change.table) ? [] : matchedParts(applied);
  const taken = cascades
    .filter(({ table }) => !isWithheld(table))
    .map((cascade) => {
      const rows = cascade.rows.map((row) => row.cells);
      return sampleRows(describeCascade(cascade), cascade.table, sortRows(cascade.table, rows));
    });
  return { summary: describeChange(applied, PRESENT_VERBS), facts, parts: [...own, ...taken], digest };
}

export function reportChange(applied: AppliedChange): string {
  return describeChange(applied, PAST_VERBS);
}

function describeChange({ change, count, cascades }: AppliedChange, verbs: typeof PRESENT_VERBS): string {
  const rows = formatCount(count, "row");
  const main =
    change.type === "delete"
      ? `${verbs.delete} ${rows} from ${change.table.name}`
      : `${verbs.update} ${formatList([...change.set.keys()].map(({ name }) => name))} in ${rows} of ${change.table.name}`;
  const taken = cascades
    .filter(({ kind }) => kind === "deleted")
    .map(
      ({ table, rows }) =>
        `${formatCount(rows.length, table === change.table ? "more row" : "row")} from ${table.name}`,
    );
  const others = cascades.flatMap(({ kind, table, columns, rows }) => {
    const where = `in ${formatCount(rows.length, "row")} of ${table.name}`;
    if (kind === "deleted") return [];
    if (kind === "set to NULL") return `${verbs.set} ${formatList(columns)} to NULL ${where}`;
    return `${kind === "reset" ? verbs.reset : verbs.update} ${formatList(columns)} ${where}`;
  });
  const along = taken.length > 0 ? [`${formatList(taken)} with ${count === 1 ? "it" : "them"}`] : [];
  const text = [main, ...along, ...others].join(", and ");
  return `${text.charAt(0).toUpperCase()}${text.slice(1)}.`;
}

function describeCascade({ kind, table, columns }: Cascade): string {
  return kind === "deleted"
    ? `Also deleted from ${table.name}`
    : `Also ${kind} in ${table.name}: ${formatList(columns)}`;
}

function matchedParts({ change, matched, after }: AppliedChange): PreviewPart[] {
  const { table } = change;
  const cells = matched.map((row) => row.cells);
  if (change.type === "delete") return [sampleRows(`Deleted from ${table.name}`, table, sortRows(table, cells))];
  const set = [...change.set.keys()];
  const [old, now] = [sortRows(table, cells, set), sortRows(table, after, set)];
  // Rows that already have the values go last, so that the sample shows a change.
  const places = set.map((column) => table.columns.indexOf(column));
  const changes = (at: number): boolean =>
    old.length !== now.length || places.some((p) => old[at]?.[p] !== now[at]?.[p]);
  const changedFirst = (rows: Cell[][]): Cell[][] => [
    ...rows.filter((_, at) => changes(at)),
    ...rows.filter((_, at) => !changes(at)),
  ];
  // A card has room only for the start of a wide row.
  const columns = [...new Set([...table.columns.filter((column) => column.primaryKey), ...set, ...table.columns])];
  return [
    sampleRows("Before", table, changedFirst(old), columns),
    sampleRows("After", table, changedFirst(now), columns),
  ];
}

/** By primary key and then by the rest, leaving out `set`, so that rows before and after an update line up. */
function sortRows(table: DatabaseTable, rows: Cell[][], set: Column[] = []): Cell[][] {
  const order = table.columns
    .filter((column) => !set.includes(column))
    .sort((a, b) => Number(b.primaryKey) - Number(a.primaryKey))
    .map((column) => table.columns.indexOf(column));
  return rows.toSorted((a, b) => {
    const at = order.find((at) => a[at] !== b[at]);
    return at === undefined ? 0 : compare(a[at] ?? null, b[at] ?? null);
  });
}

function compare(a: Cell, b: Cell): number {
  if (a === null || b === null || typeof a !== typeof b) return typeof a < typeof b ? -1 : 1;
  return a < b ? -1 : 1;
}

function sampleRows(label: string, table: DatabaseTable, rows: Cell[][], columns = table.columns): PreviewPart {
  const places = columns.map((column) => table.columns.indexOf(column));
  return {
    type: "rows",
    label,
    columns: columns.map((column) => column.name),
    rows: rows
      .slice(0, SAMPLE_ROWS)
      .map((cells) => places.map((at) => clipCell(cells[at] ?? null, SAMPLE_CELL_LENGTH))),
    total: rows.length,
  };
}
