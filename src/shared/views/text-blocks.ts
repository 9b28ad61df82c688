import { escapeInvisible } from "../base/text/visible.ts";
import type { Preview, PreviewPart } from "../rules/calls/preview.ts";

/** A labelled piece of text that is shown exactly as it is. */
export interface TextBlock {
  label: string;
  text: string;
  /** On lines of its own, and not beside its label. */
  block: boolean;
  diff?: boolean;
  /** The same rows as `text`, for a channel that has room for a table. */
  table?: { columns: string[]; rows: string[][] };
}

export type PreviewFact = Preview["facts"][number];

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
    rows: rows.map((row) => columns.map((_, at) => escapeInvisible(JSON.stringify(row[at] ?? null)))),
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
  const changes = [
    ...facts,
    ...only("New in the preview", after, before),
    ...only("Gone from the preview", before, after),
  ];
  return changes.length > 0
    ? changes
    : [{ label: "Changed", text: "a part that the preview does not show", block: false }];
}

/** A diff's context and line numbers shift with any change, and say nothing about it. */
function significantLines({ parts }: Preview): string[] {
  return parts.flatMap((part) => linesOf(part).filter((line) => part.type !== "diff" || /^[+-]/.test(line)));
}

/** A row is one line of named values, which wraps on a phone where a table would not. */
function linesOf(part: PreviewPart): string[] {
  if (part.type !== "rows") return part.text.replace(/\r?\n$/, "").split("\n");
  return part.rows.map((row) => part.columns.map((column, at) => `${column}: ${JSON.stringify(row[at])}`).join(", "));
}
