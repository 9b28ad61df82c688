import { html } from "hono/html";
import { describeExceptions, type UndoStatus } from "../../../shared/views/undo-status.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
import { hiddenInput, postForm, timeElement } from "./components.ts";

/** `subject` is the id of the approval or the run. */
export function renderUndoStatus(
  request: PageRequest,
  status: UndoStatus | undefined,
  subject: string,
): Html | undefined {
  switch (status?.type) {
    case "offered":
      return html`<div class="note verdict plain">
        <div>
          <p><strong>Can be undone</strong> until ${timeElement(status.until, "full")}${describeExceptions(status)}</p>
          <p>The undo is previewed, and needs at least the same approval.</p>
        </div>
        ${postForm(request, "undo", html`${hiddenInput("subject", subject)}<button>Undo</button>`)}
      </div>`;
    case "too_late":
      return html`<p class="meta">Could be undone until ${timeElement(status.until, "full")}.</p>`;
    case "undone":
      return html`<p class="note plain"><strong>Undone</strong> in <a href="audit?q=${status.runId}"><code>${status.runId}</code></a></p>`;
    case undefined:
      return undefined;
  }
}
