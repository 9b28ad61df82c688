import { type JsonObject, writeJson } from "../base/json.ts";
import { clip } from "../base/text/clip.ts";
import { formatDuration } from "../base/text/duration.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import { describeEffect, explainUnmeasured } from "../rules/calls/describe-effect.ts";
import type { Effect } from "../rules/calls/effect.ts";
import { tableNameForTools } from "../rules/calls/reach.ts";
import { UNDO_TOOL } from "../rules/calls/undo-protocol.ts";
import { MARK_PATTERN } from "../rules/redaction/scan/marks.ts";
import type { PreviewPair } from "./effect-drift.ts";
import {
  buildOutline,
  describeBusyColumns,
  isNamedIn,
  labelChange,
  type OutlineItem,
  showName,
} from "./effect-outline.ts";
import { buildSample, findSides, formatSample } from "./row-samples.ts";
import { findStatement } from "./sql-statement.ts";
import { addsNothing, argumentBlocks, previewBlocks, type TextBlock } from "./text-blocks.ts";

/** What is shown of an effect besides the leading line, the warnings and the samples. */
export interface EffectDetails {
  outline: OutlineItem[];
  /** Whether it can be undone, as one sentence. Every channel shows it last, just above the buttons. */
  undo?: string;
  notes: string[];
}

export interface EffectContent {
  title: string;
  summary: string;
  warnings: string[];
  effect: EffectDetails;
  preview: TextBlock[];
  repeated: TextBlock[];
  subject: TextBlock[];
}

/** A longer line may be cut, so it stands in for no argument. */
const MAX_LINE = 200;
/** The arguments of which a file's diff shows all that they change. */
const SHOWN_BY_DIFF: Record<string, string> = { write_file: "content", edit_file: "edits" };
/** A diff of this size is read at a glance, however short the argument that it stands for. */
const SHORT_DIFF = { characters: 1200, lines: 24 };

/** What a call will change, with each thing said once. `args` are masked. */
export function buildEffectContent(tool: string, args: JsonObject, previews: PreviewPair): EffectContent {
  const { effect } = previews.masked;
  const { line, summary } = chooseLine(previews);
  const title = clip(line, MAX_LINE);
  const preview = buildSampleBlocks(previews);

  const statement = findStatement(tool, args);
  const named = title === line ? listNames(effect).filter((name) => isNamedIn(line, name)) : [];
  const diff = findStandInDiff(args[SHOWN_BY_DIFF[tool] ?? ""], previews, preview);
  // The arguments of an undo are only ids, and its task says what they stand for.
  const others = Object.entries(tool === UNDO_TOOL ? {} : args).filter(([name, value]) => {
    if (statement?.covers.includes(name) || (diff && name === SHOWN_BY_DIFF[tool])) return false;
    return !(["path", "from", "to", "table"].includes(name) && named.includes(value as string));
  });
  // The diff of a new file is its content over again.
  const isRepeated = (block: TextBlock): boolean =>
    block === diff || ("content" in args && !!block.diff && block.text.startsWith("@@ -0,0 "));
  return {
    title,
    summary: title === line ? summary : line,
    warnings: [explainUnmeasured(effect) ?? [], effect.warnings].flat().map(escapeInvisible),
    effect: {
      outline: buildOutline(effect, title),
      undo: describeUndo(effect),
      notes: [...effect.rows.flatMap(describeBusyColumns), ...effect.notes].map(escapeInvisible),
    },
    preview: preview.filter((block) => !isRepeated(block)),
    repeated: preview.filter(isRepeated),
    subject: [
      ...(statement ? [{ label: "SQL", text: escapeInvisible(statement.sql), block: true }] : []),
      ...(diff ? [diff] : []),
      ...argumentBlocks(Object.fromEntries(others)),
    ],
  };
}

/** A block for each change that has sample rows, and then the preview's other parts. */
export function buildSampleBlocks({ stored, masked }: PreviewPair): TextBlock[] {
  const samples = stored.effect.rows.flatMap((change, at): TextBlock[] => {
    const sample = buildSample(change, findSides(stored.parts, at), findSides(masked.parts, at));
    const label = labelChange(masked.effect.rows[at] ?? change, masked.effect);
    const kept = stored.rowPages?.reduce((sum, page) => sum + (page.change === at ? page.count : 0), 0) || undefined;
    return sample ? [{ label, text: formatSample(sample), block: true, sample: { ...sample, kept } }] : [];
  });
  const parts = masked.parts.filter((part) => part.type !== "rows" || part.change === undefined);
  return [...samples, ...previewBlocks({ ...masked, parts })];
}

function describeUndo({ irreversible, undoWindowMs }: Effect): string | undefined {
  if (irreversible) return escapeInvisible(`Cannot be undone, because ${irreversible}.`);
  return undoWindowMs === undefined ? undefined : `Can be undone for ${formatDuration(undoWindowMs)}.`;
}

/** A file tool's summary may know more than the effect does: that it is a link, or how many lines change. */
function chooseLine({ masked: { effect, summary, facts } }: PreviewPair): { line: string; summary: string } {
  const line = showName(describeEffect(effect));
  const [file] = effect.files;
  const said = [line, ...facts.flatMap(({ value }) => (typeof value === "string" ? value : []))];
  if (!file || addsNothing(summary, said)) return { line, summary: "" };
  const own = showName(summary);
  if (own.startsWith(`${line}. `)) return { line, summary: own.slice(line.length + 2) };
  return summary.includes(file.path) ? { line: own.replace(/\.$/, ""), summary: "" } : { line, summary: own };
}

function listNames({ rows, files }: Effect): string[] {
  return [...rows.map(({ table }) => tableNameForTools(table)), ...files.flatMap(({ path, to }) => [path, to ?? path])];
}

/** The diff that people may read in place of an argument: one that hides nothing, and is not much the longer. */
function findStandInDiff(
  argument: JsonObject[string] | undefined,
  { stored }: PreviewPair,
  blocks: TextBlock[],
): TextBlock | undefined {
  const diff = blocks.find((block) => block.diff && !block.text.startsWith("@@ -0,0 "));
  if (argument === undefined || !diff || stored.parts.length > 1) return undefined;
  const text = typeof argument === "string" ? argument : writeJson(argument, 2);
  const lines = (each: string): number => each.split("\n").length;
  const isShort =
    diff.text.length <= Math.max(text.length, SHORT_DIFF.characters) &&
    lines(diff.text) <= Math.max(lines(text), SHORT_DIFF.lines);
  return isShort && (text + diff.text).search(MARK_PATTERN) < 0 ? diff : undefined;
}
