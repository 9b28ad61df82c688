import { html } from "hono/html";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import { hasEnded, type Run } from "../../../shared/rules/runs/run.ts";
import { runStatusLabel } from "../../../shared/views/run-status.ts";
import { runUndoStatus } from "../../../shared/views/undo-status.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { confirmButton, definitionList, liveRegion, postForm, timeElement } from "./components.ts";
import { renderMarkdown } from "./markdown.ts";
import { runBadge } from "./status-badges.ts";
import { formatTokenUsage, type RunHistory, renderTimeline } from "./timeline.ts";
import { renderUndoStatus } from "./undo.ts";

const ORIGIN_LABELS: Record<Run["origin"]["via"], string> = {
  slack: "Slack",
  web: "The web",
  terminal: "A terminal",
  api: "The API",
};

export function renderRunPage(request: PageRequest, history: RunHistory, version: string): Page {
  const { run, approvals } = history;
  const { state } = run;
  const title = escapeInvisible(oneLine(run.task, 140));
  const awaited = state.status === "waiting" && approvals.find(({ id }) => id === state.approvalId);
  const content = html`<header class="lead"><div class="badges" data-announce>${runBadge(run)}</div><h1>${title}</h1></header>
    ${
      awaited &&
      html`<div class="note verdict wait">
        <div><p><strong>${runStatusLabel(run)}</strong></p><p>${oneLine(awaited.title, 200)}</p></div>
        <a class="button primary" href="approvals/${awaited.id}">${awaited.offers.length === 0 ? "See the request" : awaited.kind === "question" ? "Answer" : "Review"}</a>
      </div>`
    }
    ${renderUndoStatus(request, runUndoStatus(run, Date.now()), run.id)}
    <div class="columns">
      <div class="stack">
        ${hasEnded(state) && html`<section class="card stack"><h2>Answer</h2><div class="prose stack">${renderMarkdown(state.answer)}</div></section>`}
        <section class="card stack"><h2>Timeline</h2>${renderTimeline(history)}</section>
      </div>
      <aside class="stack" aria-label="About this run">${renderSidebar(request, run)}</aside>
    </div>`;
  return { title, section: "runs", body: liveRegion("run", version, content) };
}

function renderSidebar(request: PageRequest, run: Run): Html {
  const { id, parentId } = run;
  const cancel = postForm(request, `runs/${id}/cancel`, html`<button class="danger">Yes, cancel it</button>`);
  return html`${definitionList(
    [
      ["Asked by", html`${escapeInvisible(run.requester.name)}, ${timeElement(run.createdAt)}`],
      ["From", ORIGIN_LABELS[run.origin.via]],
      ["Follows", parentId && html`<a href="runs/${parentId}"><code>${parentId}</code></a>`],
      ["Planner", run.planner && escapeInvisible(run.planner)],
      ["Calls", String(run.callCount)],
      ["Retries", String(run.retryCount)],
      ["Tokens", formatTokenUsage(run.usage)?.replace(/ tokens?/, "") ?? "None"],
      ["Audit trail", html`<a href="audit?q=${id}"><code>${id}</code></a>`],
    ],
    "stacked",
  )}
    ${!hasEnded(run.state) && !run.cancelledBy && confirmButton("Cancel the run", "A call that is under way will finish, and nothing more will run.", cancel)}`;
}
