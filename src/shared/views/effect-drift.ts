import type { Json } from "../base/json.ts";
import { formatCount, formatNumber } from "../base/text/wording.ts";
import type { Effect, RowChange } from "../rules/calls/effect.ts";
import type { Preview, RowsPart } from "../rules/calls/preview.ts";
import { qualifiedTableName, tableNameForTools } from "../rules/calls/reach.ts";
import { describeAction, outlineFile, showName } from "./effect-outline.ts";
import { buildSample, findSides, formatSampleCell, phraseRow, type SampleCell } from "./row-samples.ts";
import { diffPreviews, type TextBlock } from "./text-blocks.ts";
import { describeValueChanges } from "./value-changes.ts";

type EffectPreview = Preview & { effect: Effect };

/** A preview as it is stored, which says what differs, and as it may be shown. */
export interface PreviewPair {
  stored: EffectPreview;
  masked: EffectPreview;
}

/** Undefined for a preview that has no effect. */
export function pairPreviews(stored: Preview, masked: Preview): PreviewPair | undefined {
  if (!stored.effect || !masked.effect) return undefined;
  return { stored: { ...stored, effect: stored.effect }, masked: { ...masked, effect: masked.effect } };
}

interface ComparedRow {
  /** Its key, or all its values where it has none. */
  identity: string;
  name: string;
  /** The columns that the approval is about. */
  cells: Map<string, { name: string; stored: string; masked: Json; shown: SampleCell }>;
}

/** How the effect that people are now asked about differs from the one that they approved. */
export function compareEffects(before: PreviewPair, after: PreviewPair): TextBlock[] {
  const [old, now] = [before.masked, after.masked];
  const rest = (preview: Preview): Preview => ({
    ...preview,
    parts: preview.parts.filter(({ type }) => type !== "rows"),
  });
  const [had, has] = [listOtherChanges(old.effect), listOtherChanges(now.effect)];
  return [
    ...compareCounts(old.effect, now.effect),
    ...listBlock("New since then", without(has, had)),
    ...listBlock("No longer", without(had, has)),
    ...now.effect.rows.flatMap((change, at) =>
      listBlock(`What differs in ${showName(tableNameForTools(change.table))}`, compareRows(before, after, at)),
    ),
    ...diffPreviews(rest(old), rest(now)),
  ];
}

function identify({ table, action, cause }: RowChange): string {
  return `${action} ${cause} ${qualifiedTableName(table)}`;
}

function compareCounts(before: Effect, after: Effect): TextBlock[] {
  const changes = new Map([...after.rows, ...before.rows].map((change) => [identify(change), change]));
  return [...changes].flatMap(([id, change]) => {
    const [was = 0, is = 0] = [before, after].map(({ rows }) => rows.find((each) => identify(each) === id)?.count);
    const label = `${showName(tableNameForTools(change.table))}, ${describeAction(change)}`;
    return was === is ? [] : { label, text: `${formatNumber(was)} → ${formatCount(is, "row")}`, block: false };
  });
}

/** A single file is named by the leading line, and its size and lines are compared as the preview's. */
function listOtherChanges({ schemaChanges, files, warnings }: Effect): string[] {
  const listed = files.map((file) => outlineFile(files.length > 1 ? file : { ...file, bytes: undefined }));
  const lines = [...schemaChanges.map(({ text }) => text), ...listed.map(({ name, text }) => `${name} ${text}`)];
  return [...lines, ...warnings].map(showName);
}

function without(lines: string[], others: string[]): string[] {
  const known = new Set(others);
  return lines.filter((line) => !known.has(line));
}

function listBlock(label: string, lines: string[]): TextBlock[] {
  return lines.length > 0 ? [{ label, text: lines.join("\n"), block: true }] : [];
}

/** A row that enters or leaves a sample has not always entered or left the change, so only whole samples say so. */
function compareRows(before: PreviewPair, after: PreviewPair, at: number): string[] {
  const change = after.stored.effect.rows[at];
  const earlier = before.stored.effect.rows.findIndex((each) => change && identify(each) === identify(change));
  if (!change || earlier < 0) return [];
  const [old, now] = [readRows(before, earlier), readRows(after, at)];
  const isWhole = (rows: ComparedRow[], { stored }: PreviewPair, place: number): boolean =>
    rows.length === stored.effect.rows[place]?.count;
  const find = (rows: ComparedRow[], { identity }: ComparedRow): ComparedRow | undefined =>
    rows.find((row) => row.identity === identity);
  return [
    ...now.flatMap((row) => {
      const was = find(old, row);
      if (was) return compareCells(was, row, change);
      return isWhole(old, before, earlier) ? `New: ${row.name}` : [];
    }),
    ...old.flatMap((row) => (!find(now, row) && isWhole(now, after, at) ? `No longer: ${row.name}` : [])),
  ];
}

function compareCells(before: ComparedRow, after: ComparedRow, { action, busyColumns }: RowChange): string[] {
  return [...new Set([...after.cells.keys(), ...before.cells.keys()])].flatMap((column) => {
    const [old, now] = [before.cells.get(column), after.cells.get(column)];
    if (old?.stored === now?.stored || busyColumns?.includes(column)) return [];
    const name = `${after.name}, ${(now ?? old)?.name}`;
    if (action !== "update" && old && now) {
      return describeValueChanges(old.masked, now.masked).map(
        (each) => `${name}${each.path ?? ""}: was ${each.before}, is now ${each.after}`,
      );
    }
    return [name, `  first shown: ${formatShown(old?.shown)}`, `  now: ${formatShown(now?.shown)}`];
  });
}

function formatShown(cell: SampleCell | undefined): string {
  return cell === undefined ? "no change" : formatSampleCell(cell);
}

function readRows({ stored, masked }: PreviewPair, at: number): ComparedRow[] {
  const change = stored.effect.rows[at];
  const [sides, maskedSides] = [findSides(stored.parts, at), findSides(masked.parts, at)];
  const part = sides.before ?? sides.after;
  const sample = change && buildSample({ ...change, busyColumns: [], runTimeColumns: [] }, sides, maskedSides);
  if (!change || !part || !sample) return [];
  return sample.rows.map((shownRow, row) => {
    const read = (side: RowsPart | undefined, place: number): Json => side?.rows[row]?.[place] ?? null;
    const cells: ComparedRow["cells"] = new Map();
    const key: Json[] = [];
    for (const [place, shown] of shownRow.entries()) {
      const column = part.columns[place] ?? "";
      const isRunTime = change.runTimeColumns?.includes(column);
      if (place < sample.keyColumns && !(isRunTime && change.action === "insert")) key.push(read(part, place));
      if (isRunTime || (change.action === "update" && typeof shown === "string")) continue;
      cells.set(column, {
        name: sample.columns[place] ?? "",
        stored: JSON.stringify([read(sides.before, place), read(sides.after, place)]),
        masked: read(maskedSides.before ?? maskedSides.after, place),
        shown,
      });
    }
    const values = [...cells.values()].map(({ name, shown }) => `${name}: ${formatSampleCell(shown)}`);
    const identity = JSON.stringify(key.length > 0 ? key : [...cells.values()].map((cell) => cell.stored));
    return { identity, name: key.length > 0 ? phraseRow(sample, shownRow).key : values.join(" · "), cells };
  });
}
