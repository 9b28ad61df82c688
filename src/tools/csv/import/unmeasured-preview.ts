import { summariseEffect } from "../../../shared/rules/calls/describe-effect.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { WRITTEN_ROWS } from "../../../shared/rules/redaction/masker.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import { SAMPLE_ROWS, sampleRows } from "../format/sample-rows.ts";
import type { ImportRows } from "./read-rows.ts";

/** An import that could not be rehearsed still knows its own rows, better than the database's estimate does. */
export function describeUnmeasured(
  { columns, rows }: ImportRows,
  estimated: Effect,
  { readFilter }: ToolCallContext,
): Pick<Preview, "summary" | "parts" | "effect"> {
  const [target] = estimated.rows;
  const effect = { ...estimated, rows: target ? [{ ...target, count: rows.length }] : [] };
  const summary = summariseEffect(effect);
  if (!target || readFilter?.hidesTableFromPreview({ ...target.table, access: "read" }))
    return { summary, effect, parts: [] };
  const first = rows
    .slice(0, SAMPLE_ROWS)
    .map(({ values }) => values.map((value) => (value === undefined ? "(default)" : value)));
  const sample = sampleRows(
    WRITTEN_ROWS,
    columns.map(({ name }) => name),
    first,
  );
  return { summary, effect, parts: [{ ...sample, total: rows.length, change: 0, side: "after" }] };
}
