import { type Json, type JsonObject, parseJson, writeJson } from "../base/json.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import { formatNumber } from "../base/text/wording.ts";
import type { Preview, PreviewPart } from "../rules/calls/preview.ts";
import type { Sample } from "./row-samples.ts";

/** A labelled piece of text that is shown exactly as it is. */
export interface TextBlock {
  label: string;
  text: string;
  /** On lines of its own, and not beside its label. */
  block: boolean;
  diff?: boolean;
  /** What another server says of this argument. Nobody has to have seen it. */
  note?: string;
  /** It says nothing that the subject does not, and is not drawn. Terminals of release 779c135 expect it. */
  repeated?: true;
  /** The same rows as `text`, for a channel that has room for a table. */
  table?: { columns: string[]; rows: string[][] };
  /** The same rows as `text`, where they are those of an effect. */
  sample?: Sample;
}

export type PreviewFact = Preview["facts"][number];

/** An argument with one of these names is shown in quotes, so that it cannot pass for the real thing. */
const OWN_LABELS = ["Action", "Resource", "Actor", "Result", "Error", "Task", "Command", "Folder", "File", "Change"];

export function argumentBlocks(args: JsonObject): TextBlock[] {
  return Object.entries(args).map(([name, value]) => {
    const text = escapeInvisible(formatValue(value));
    return {
      label: escapeInvisible(/^[\w.-]+$/.test(name) && !OWN_LABELS.includes(name) ? name : JSON.stringify(name)),
      text,
      block: text.length > 60 || text.includes("\n"),
    };
  });
}

/** A string stands bare, unless it could then be taken for another value, or its ends could not be seen. */
export function formatValue(value: Json): string {
  if (typeof value !== "string") {
    const compact = writeJson(value);
    return compact.length > 60 ? writeJson(value, 2) : compact;
  }
  if (value.trim().includes("\n")) return value;
  return value === "" || value !== value.trim() || parseJson(value) !== undefined ? writeJson(value) : value;
}

/** "Deleted from orders (3 of 900)", where `shown` rows of its sample are drawn and they are not all. */
export function labelWithCount({ label, sample }: TextBlock, shown = sample?.rows.length ?? 0): string {
  return sample && shown < sample.total ? `${label} (${shown} of ${formatNumber(sample.total)})` : label;
}

/** Whether every word of a sentence is among those that were said already. */
export function addsNothing(sentence: string, said: string[]): boolean {
  const known = new Set(stems(said.join(" ")));
  return stems(sentence).every((stem) => known.has(stem));
}

function stems(text: string): string[] {
  return (text.toLowerCase().match(/[\p{L}\p{N}]+/gu) ?? []).map((word) => word.replace(/s$/, ""));
}

export function previewFacts({ facts }: Preview): PreviewFact[] {
  return facts.map(({ label, value }) => ({
    label: escapeInvisible(label),
    value: typeof value === "string" ? escapeInvisible(value) : value,
  }));
}

export function previewBlocks({ parts }: Preview): TextBlock[] {
  return parts.map((part) => {
    const sample =
      part.type === "rows" && part.total > part.rows.length ? ` (${part.rows.length} of ${part.total})` : "";
    return {
      label: escapeInvisible(part.label + sample),
      text: escapeInvisible(linesOf(part).join("\n")),
      block: true,
      diff: part.type === "diff",
      ...(part.type === "rows" && { table: tableOf(part) }),
    };
  });
}

function tableOf({ columns, rows }: PreviewPart & { type: "rows" }): TextBlock["table"] {
  return {
    columns: columns.map(escapeInvisible),
    rows: rows.map((row) => columns.map((_, at) => escapeInvisible(writeJson(row[at] ?? null)))),
  };
}

/** What differs between the preview that people approved and the one that they are now asked about. */
export function diffPreviews(before: Preview, after: Preview): TextBlock[] {
  const facts = after.facts.flatMap(({ label, value }): TextBlock[] => {
    const was = before.facts.find((fact) => fact.label === label)?.value;
    if (typeof value !== "string" || typeof was !== "string" || was === value) return [];
    return [{ label: escapeInvisible(label), text: escapeInvisible(`${was} → ${value}`), block: false }];
  });
  const only = (label: string, here: Preview, there: Preview): TextBlock[] => {
    const others = new Set(significantLines(there));
    const lines = significantLines(here).filter((line) => !others.has(line));
    return lines.length > 0 ? [{ label, text: escapeInvisible(lines.join("\n")), block: true }] : [];
  };
  return [...facts, ...only("New in the preview", after, before), ...only("Gone from the preview", before, after)];
}

/** A diff's context and line numbers shift with any change, and say nothing about it. */
function significantLines({ parts }: Preview): string[] {
  return parts.flatMap((part) => linesOf(part).filter((line) => part.type !== "diff" || /^[+-]/.test(line)));
}

/** A row is one line of named values, which wraps on a phone where a table would not. */
function linesOf(part: PreviewPart): string[] {
  if (part.type !== "rows") return part.text.replace(/\r?\n$/, "").split("\n");
  return part.rows.map((row) => part.columns.map((column, at) => `${column}: ${writeJson(row[at])}`).join(", "));
}
