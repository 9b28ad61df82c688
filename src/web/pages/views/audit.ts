import { html } from "hono/html";
import { printJson } from "../../../shared/base/json.ts";
import { clip } from "../../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { AuditLine } from "../../../shared/rules/audit/entry.ts";
import { AUDIT_EVENTS } from "../../../shared/rules/audit/entry.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import type { Listing } from "../request/pagination.ts";
import { emptyState, pager, problemNote, renderCodeBlock, timeElement } from "./components.ts";

interface AuditRow {
  line: AuditLine;
  sentence: string;
}

/** An export has the whole of it. */
const MAX_DETAIL = 20_000;

export function renderAuditPage(
  { query, isAdmin }: PageRequest,
  { items, next }: Listing<AuditRow>,
  problem = "",
): Page {
  const groups = [...new Set(AUDIT_EVENTS.map((event) => event.split(".")[0] ?? ""))];
  const option = (value: string, text = value): Html =>
    html`<option value="${value}" ${query.get("event") === value && "selected"}>${text}</option>`;
  const day = (name: string, label: string): Html =>
    html`<div class="field"><label for="${name}">${label} <span class="meta">UTC</span></label><input type="date" id="${name}" name="${name}" value="${query.get(name)}"></div>`;
  const list =
    items.length > 0
      ? html`<ul class="card trail">${items.map(renderEntry)}</ul>`
      : emptyState(
          "No entry fits",
          next ? "None in this stretch of the trail. It goes further back." : "Try fewer words, or other dates.",
        );
  return {
    title: "Audit",
    section: "audit",
    body: html`<header class="lead">
        <h1>Audit</h1>
        <p>${isAdmin ? "Everything that was asked, decided and done, newest first." : "What you did, and what became of all that you asked for or may approve."}</p>
      </header>
      <form class="card filters" action="audit" role="search">
        <div class="field"><label for="q">Words</label><input type="search" id="q" name="q" value="${query.get("q")}" placeholder="A person, tool, path or id"></div>
        <div class="field"><label for="event">Event</label><select id="event" name="event">
          ${option("", "All")}
          ${groups.map((group) => [option(group, `${group}.*`), AUDIT_EVENTS.filter((event) => event.startsWith(`${group}.`)).map((event) => option(event))])}
        </select></div>
        ${day("from", "From")}${day("to", "To")}
        <button class="primary">Search</button>
      </form>
      ${problemNote(problem) ?? list}
      ${pager("audit", query, next, "Further back")}`,
  };
}

function renderEntry({ line, sentence }: AuditRow): Html {
  const { seq, at, event, by, run_id, approval_id, detail = {} } = line;
  return html`<li><details>
    <summary>${timeElement(at, "full")}<span>${escapeInvisible(sentence)}</span></summary>
    <div class="stack">
      <p class="actions meta">
        <span>Entry ${seq}</span>
        <code>${event}</code>
        ${run_id && html`<a href="runs/${run_id}">${run_id}</a>`}
        ${approval_id && html`<a href="approvals/${approval_id}">${approval_id}</a>`}
      </p>
      ${renderCodeBlock(escapeInvisible(clip(printJson({ by, ...detail, receipt: undefined }, 2), MAX_DETAIL)))}
    </div>
  </details></li>`;
}
