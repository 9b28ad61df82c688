import { randomUUID } from "node:crypto";
import { html } from "hono/html";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { Run } from "../../../shared/rules/runs/run.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import type { Listing } from "../request/pagination.ts";
import { readFormText } from "../request/read-form.ts";
import {
  countWithNoun,
  emptyState,
  hiddenInput,
  liveRegion,
  pager,
  postForm,
  problemNote,
  tabs,
  timeElement,
} from "./components.ts";
import { runBadge } from "./status-badges.ts";

interface RunListOptions {
  everyone: boolean;
  version: string;
  problem: string;
}

export function renderRunListPage(
  request: PageRequest,
  { items, next }: Listing<Run>,
  { everyone, version, problem }: RunListOptions,
): Page {
  const box = html`${hiddenInput("once", randomUUID())}${problemNote(problem)}
    <div class="field">
      <label for="task">Give the agent a task</label>
      <textarea id="task" name="task" rows="2" required placeholder="list the files" data-sends>\n${readFormText(request.form, "task")}</textarea>
    </div>
    <div class="actions"><button class="primary">Start</button><span class="meta">It stops and asks wherever the policy says so.</span></div>`;
  const list =
    items.length > 0
      ? html`<ul class="card list">${items.map(renderListItem)}</ul>`
      : emptyState("No runs yet", "Each task becomes a run, with a timeline of all that the agent did.");
  return {
    title: "Runs",
    section: "runs",
    body: html`<h1>Runs</h1>
      ${postForm(request, "runs", box, "card stack")}
      ${
        request.isAdmin &&
        tabs("Whose runs", [
          ["Yours", "runs", !everyone],
          ["Everyone's", "runs?show=all", everyone],
        ])
      }
      ${liveRegion("runs", version, html`${list}${pager("runs", request.query, next)}`)}`,
  };
}

function renderListItem(run: Run): Html {
  return html`<li>
    <div>
      <a class="title" href="runs/${run.id}">${escapeInvisible(oneLine(run.task, 160))}</a>
      <p class="meta">${escapeInvisible(run.requester.name)} · ${timeElement(run.createdAt)} · ${countWithNoun(run.callCount, "call")}</p>
    </div>
    <div class="badges">${runBadge(run)}</div>
  </li>`;
}
