import { html } from "hono/html";
import stringWidth from "string-width";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { Html } from "../request/page-request.ts";

export interface TableCell {
  content: Html | Html[] | string;
  /** The same as plain text, by which it is measured. */
  text: string;
  /** It names its row. */
  isKey?: boolean;
  className?: string;
}

/** About as many characters as fit across a small phone, and as many as a column's padding takes. */
const PHONE_CHARACTERS = 34;
const PADDING_CHARACTERS = 4;
/** A label is repeated in every row. */
const MAX_LABEL = 60;

/** Every table on the pages. On a phone, each row of a table that would not fit, or that `isList`, becomes a list. */
export function renderTable(header: TableCell[], rows: TableCell[][], className = "", isList = false): Html {
  const width = header.reduce(
    (sum, { text }, at) =>
      sum + PADDING_CHARACTERS + rows.reduce((most, row) => Math.max(most, measure(row[at]?.text)), measure(text)),
    0,
  );
  const listed = rows.length > 0 && (isList || width > PHONE_CHARACTERS);
  const labels = header.map(({ text }) => oneLine(text, MAX_LABEL));
  const renderCell = ({ content, isKey, className }: TableCell, at: number): Html =>
    isKey
      ? html`<th scope="row" data-column="${labels[at]}"><div>${content}</div></th>`
      : html`<td class="${className}" data-column="${labels[at]}"><div>${content}</div></td>`;
  return html`<div class="scrolls ${className} ${listed && "listed"}" tabindex="0"><table>
    <thead><tr>${header.map(({ content }) => html`<th scope="col">${content}</th>`)}</tr></thead>
    <tbody>${rows.map((row) => html`<tr>${row.map((cell, at) => html`${renderCell(cell, at)} `)}</tr>`)}</tbody>
  </table></div>`;
}

/** A Chinese or Japanese character takes the room of two. Long text is too wide however it is counted. */
function measure(text = ""): number {
  return text.length > PHONE_CHARACTERS ? text.length : stringWidth(text);
}

export function textCell(text: string): TableCell {
  return { content: text, text };
}

export function codeCell(text: string): TableCell {
  return { content: html`<code>${text}</code>`, text };
}
