import { html } from "hono/html";
import { formatNumber } from "../../../shared/base/text/wording.ts";
import type { RowScreen } from "../../../shared/views/all-rows.ts";
import type { Sample } from "../../../shared/views/row-samples.ts";
import type { Html, Page } from "../request/page-request.ts";
import { emptyState } from "./components.ts";
import { renderSample } from "./sample.ts";

/** `page` counts from 1, and is one of `screens`. */
export function renderRowsPage(
  id: string,
  { label, sample }: { label: string; sample: Sample },
  screens: RowScreen[],
  page: number,
): Page {
  const { change, total, rows } = sample;
  const skipped = screens[page - 1]?.skipped ?? 0;
  const kept = screens.reduce((sum, { count }) => sum + count, 0);
  const link = (text: string, to: number): Html | false =>
    to !== page &&
    screens[to - 1] !== undefined &&
    html`<a class="button" href="approvals/${id}/rows?change=${change}&page=${to}">${text}</a>`;
  return {
    title: label,
    section: "inbox",
    body: html`<header class="lead">
        ${renderBackLink(id)}
        <h1 class="words">${label}</h1>
        <p>Rows ${formatNumber(skipped + 1)} to ${formatNumber(skipped + rows.length)} of ${formatNumber(total)}</p>
      </header>
      ${kept < total && html`<p class="note wait">Only the first ${formatNumber(kept)} rows could be kept for showing. The approval covers all ${formatNumber(total)}.</p>`}
      <section class="card stack" aria-label="Rows">${renderSample(sample)}</section>
      <nav class="actions pager" aria-label="Pages">${link("First", 1)}${link("Previous", page - 1)}${link("Next", page + 1)}${link("Last", screens.length)}</nav>`,
  };
}

export function renderDroppedRowsPage(id: string): Page {
  const title = "These rows are no longer kept";
  return {
    title,
    section: "inbox",
    status: 410,
    body: html`<header class="lead">${renderBackLink(id)}<h1>Every row</h1></header>
      ${emptyState(title, "They are dropped an hour after the verdict. The approval still has its counts and its sample rows.")}`,
  };
}

function renderBackLink(id: string): Html {
  return html`<p><a href="approvals/${id}">Back to the approval</a></p>`;
}
