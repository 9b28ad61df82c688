import { formatList } from "../../shared/base/text/wording.ts";
import type { Effect } from "../../shared/rules/calls/effect.ts";
import type { Preview } from "../../shared/rules/calls/preview.ts";
import { type TableName, tableNameForTools } from "../../shared/rules/calls/reach.ts";
import type { ChangedRows } from "./common/change.ts";
import { packRowPages } from "./row-pages.ts";
import { buildPreviewParts } from "./sample-rows.ts";

/** All that a preview holds of the changed rows: the samples, the pages with the rest, and what is withheld. */
export function previewRows(
  changes: ChangedRows[],
  effect: Effect,
  isWithheld: (table: TableName) => boolean,
): Pick<Preview, "facts" | "parts" | "rowPages"> {
  const parts = buildPreviewParts(changes, effect, isWithheld);
  const withheld = [...new Set(changes.flatMap(({ table }) => (isWithheld(table) ? tableNameForTools(table) : [])))];
  const why = "not shown, because the policy restricts reading them";
  return {
    facts: withheld.length > 0 ? [{ label: `Rows of ${formatList(withheld, 10)}`, value: why }] : [],
    parts,
    rowPages: packRowPages(changes, effect, parts),
  };
}
