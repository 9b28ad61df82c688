import { html } from "hono/html";
import type { PauseReport } from "../../../shared/rules/runs/pause.ts";
import { countCalls, describeWhatMayStillChange } from "../../../shared/views/pause.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { type FactorLookup, renderFactorLookup } from "./admin-factors.ts";
import { postForm } from "./components.ts";

type PauseStatus = Pick<PauseReport, "underWay" | "olderProcesses"> & { waiting: number };

export function renderAdminPage(request: PageRequest, status: PauseStatus, lookup: FactorLookup): Page {
  return {
    title: "Admin",
    section: "admin",
    status: lookup.problem ? 422 : 200,
    body: html`<header class="lead"><h1>Admin</h1></header>
${request.pause ? renderResumeForm(request, status) : renderPauseForm(request)}
${renderFactorLookup(request, lookup)}`,
  };
}

function renderPauseForm(request: PageRequest): Html {
  const form = html`<h2>Pause</h2>
<p>A pause stops every call that changes something, on every worker and through the API. Reads and votes go on, and approved calls wait until you resume.</p>
<div class="actions"><button class="danger">Pause Holdpoint</button></div>`;
  return postForm(request, "admin/pause", form, "card stack");
}

function renderResumeForm(request: PageRequest, status: PauseStatus): Html {
  const { waiting } = status;
  const form = html`<h2>Pause</h2>
${describeWhatMayStillChange(status).map((line) => html`<p>${line}</p>`)}
<p>${waiting === 0 ? "No call waits yet." : `${countCalls(waiting)} will go on when you resume, after the usual checks.`}</p>
<div class="actions"><button class="primary">Resume</button></div>`;
  return postForm(request, "admin/resume", form, "card stack");
}
