import { html } from "hono/html";
import { formatValueChange, type Sample, type SampleCell } from "../../../shared/views/row-samples.ts";
import type { ValueChange } from "../../../shared/views/value-changes.ts";
import type { Html } from "../request/page-request.ts";
import { codeCell, renderTable, type TableCell, textCell } from "./table.ts";

export function renderSample({ columns, keyColumns, rows, note }: Sample): Html {
  const isUpdate = rows.some((row) => row.some((cell) => typeof cell !== "string"));
  const toCell = (cell: SampleCell, at: number): TableCell =>
    typeof cell === "string"
      ? { ...codeCell(cell), isKey: at < keyColumns, className: "same" }
      : { content: cell.map(renderChange), text: cell.map(formatValueChange).join(" ") };
  const cells = rows.map((row) => row.map(toCell));
  // A change must not lie out of sight to the right.
  const table = renderTable(columns.map(textCell), cells, `records sample ${isUpdate ? "updated" : ""}`, isUpdate);
  return html`${table}${note && html`<p class="meta">${note}</p>`}`;
}

function renderChange(change: ValueChange): Html {
  const { path, before, after } = change;
  if (before === undefined || after === undefined) return html`<code>${formatValueChange(change)}</code>`;
  return html`<code>${path && `${path}: `}<del>${before}</del> → <ins>${after}</ins></code>`;
}
