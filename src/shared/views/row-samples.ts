import type { Json } from "../base/json.ts";
import { clip } from "../base/text/clip.ts";
import { formatList } from "../base/text/wording.ts";
import type { RowChange } from "../rules/calls/effect.ts";
import type { PreviewPart, RowsPart } from "../rules/calls/preview.ts";
import { showName } from "./effect-outline.ts";
import { describeValueChanges, formatCell, type ValueChange } from "./value-changes.ts";

/** A value that an update leaves alone, or that is inserted or deleted; or else what an update does to it. */
export type SampleCell = string | ValueChange[];

/** Some rows of one of an effect's changes, masked. The key comes first, and then the columns that change. */
export interface Sample {
  /** Its place in the effect's `rows`. */
  change: number;
  columns: string[];
  keyColumns: number;
  rows: SampleCell[][];
  /** How many rows the change has. */
  total: number;
  /** How many of them the page can show, if that is more than these. */
  kept?: number;
  /** Names the columns that are left out because their values are made at run time. */
  note?: string;
}

/** A row as the pieces of a sentence, for where a table would not fit. */
export interface RowPhrases {
  /** Such as "id 7". Empty if the table has no key. */
  key: string;
  changes: (ValueChange & { name: string })[];
  /** Each such as "name: Ann". */
  rest: string[];
}

export interface Sides {
  before?: RowsPart;
  after?: RowsPart;
}

const MAX_CELL = 500;

export function findSides(parts: PreviewPart[], change: number): Sides {
  const own = parts.filter((part): part is RowsPart => part.type === "rows" && part.change === change);
  return { before: own.find(({ side }) => side === "before"), after: own.find(({ side }) => side === "after") };
}

/** `stored` says which values change, even where both are hidden. All that is shown comes from `masked`. */
export function buildSample(change: RowChange, stored: Sides, masked: Sides): Sample | undefined {
  const [part, shown] = [stored.before ?? stored.after, masked.before ?? masked.after];
  if (!part || !shown) return undefined;
  const { columns, keyColumns = 0, total } = part;
  const isRunTime = (name: string): boolean =>
    change.action !== "delete" && !!change.runTimeColumns?.includes(name) && !change.clockColumns?.includes(name);
  const places = [...columns.entries()].filter(([at, name]) => {
    const identifiesRow = at < keyColumns && change.action !== "insert";
    return identifiesRow || !(isRunTime(name) || change.busyColumns?.includes(name));
  });

  const buildCell = (row: number, at: number, name: string): SampleCell => {
    const read = (side: RowsPart | undefined): Json | undefined => side?.rows[row]?.[at];
    const [before, after] = [read(masked.before), read(masked.after)];
    const format = (cell: Json | undefined): string | undefined =>
      cell === undefined ? undefined : formatCell(typeof cell === "string" ? clip(cell, MAX_CELL) : cell);
    const mayChange = change.action === "update" && !isRunTime(name) && read(stored.before) !== read(stored.after);
    if (mayChange && before !== undefined && after !== undefined) return describeValueChanges(before, after);
    if (mayChange && (change.columns?.includes(name) ?? true))
      return [{ before: format(before), after: format(after) }];
    return format(before) ?? format(after) ?? "";
  };
  const showColumn = (at: number): string => showName(shown.columns[at] ?? "");
  const runTime = columns.flatMap((name, at) => (isRunTime(name) ? showColumn(at) : []));
  const byClock = columns.flatMap((name, at) => (change.clockColumns?.includes(name) ? showColumn(at) : []));
  const notes = [
    ...(runTime.length > 0 ? [`${formatList(runTime)} ${runTime.length > 1 ? "are" : "is"} made at run time.`] : []),
    ...(byClock.length > 0
      ? [`The time in ${formatList(byClock)} is made at run time, so it will be later by the wait.`]
      : []),
  ];
  return {
    change: part.change ?? 0,
    columns: places.map(([at]) => showColumn(at)),
    keyColumns: places.filter(([at]) => at < keyColumns).length,
    rows: part.rows.map((_, row) => places.map(([at, name]) => buildCell(row, at, name))),
    total,
    note: notes.join(" ") || undefined,
  };
}

export function phraseRow({ columns, keyColumns }: Sample, row: SampleCell[]): RowPhrases {
  const key: string[] = [];
  const changes: RowPhrases["changes"] = [];
  const rest: string[] = [];
  for (const [at, cell] of row.entries()) {
    const name = columns[at] ?? "";
    if (typeof cell !== "string") changes.push(...cell.map((each) => ({ ...each, name: name + (each.path ?? "") })));
    else if (at < keyColumns) key.push(`${name} ${cell}`);
    else rest.push(`${name}: ${cell}`);
  }
  return { key: key.join(", "), changes, rest };
}

export function formatValueChange({ before, after }: ValueChange): string {
  if (before === undefined) return `becomes ${after}`;
  return after === undefined ? `was ${before}` : `${before} → ${after}`;
}

/** A cell in one line, with `formatChange` for what happens to it. */
export function formatSampleCell(cell: SampleCell, formatChange = formatValueChange): string {
  if (typeof cell === "string") return cell;
  return cell.map((change) => `${change.path ? `${change.path}: ` : ""}${formatChange(change)}`).join(" · ");
}

/** A line for each row, and under an updated row a line for each change and one for the rest. */
export function formatSample(sample: Sample): string {
  const lines = sample.rows.flatMap((row) => {
    const { key, changes, rest } = phraseRow(sample, row);
    if (changes.length === 0) return [key, ...rest].filter(Boolean).join(" · ");
    const details = [...changes.map((each) => `${each.name}: ${formatValueChange(each)}`), rest.join(" · ")];
    return [key || "A row", ...details.filter(Boolean).map((line) => `  ${line}`)];
  });
  return [...lines, ...(sample.note ? [sample.note] : [])].join("\n");
}
