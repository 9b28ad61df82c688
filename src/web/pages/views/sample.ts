import { html } from "hono/html";
import { formatValueChange, type Sample, type SampleCell } from "../../../shared/views/row-samples.ts";
import type { ValueChange } from "../../../shared/views/value-changes.ts";
import type { Html } from "../request/page-request.ts";

export function renderSample({ columns, keyColumns, rows, note }: Sample): Html {
  const isUpdate = rows.some((row) => row.some((cell) => typeof cell !== "string"));
  const renderCell = (cell: SampleCell, at: number): Html => {
    if (typeof cell !== "string") return html`<td data-column="${columns[at]}">${cell.map(renderChange)}</td>`;
    return at < keyColumns
      ? html`<th scope="row" data-column="${columns[at]}"><code>${cell}</code></th>`
      : html`<td class="same" data-column="${columns[at]}"><code>${cell}</code></td>`;
  };
  return html`<div class="scrolls records sample ${isUpdate && "updated"}" tabindex="0"><table>
    <thead><tr>${columns.map((column) => html`<th scope="col">${column}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell, at) => html`${renderCell(cell, at)} `)}</tr>`)}</tbody>
  </table></div>${note && html`<p class="meta">${note}</p>`}`;
}

function renderChange(change: ValueChange): Html {
  const { path, before, after } = change;
  if (before === undefined || after === undefined) return html`<code>${formatValueChange(change)}</code>`;
  return html`<code>${path && `${path}: `}<del>${before}</del> → <ins>${after}</ins></code>`;
}
