import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import { PAUSE_EFFECT } from "../../../shared/views/pause.ts";
import type { Html, NavigationSection, PageRequest } from "../request/page-request.ts";
import { timeElement } from "./components.ts";

/** It is there even while it is empty, so that a live page can replace it. */
export function renderPauseBanner({ pause, isAdmin }: PageRequest, section: NavigationSection | undefined): Html {
  if (!pause) return html`<div id="pause" data-key="" hidden></div>`;
  return html`<div id="pause" class="note verdict wait" data-key="${pause.at}">
<div><p><strong>Holdpoint is paused.</strong> ${PAUSE_EFFECT}</p><p class="meta">Paused by ${escapeInvisible(pause.by.name)} · ${timeElement(pause.at)}</p></div>
${isAdmin && section !== "admin" && html`<a class="button" href="admin">Resume…</a>`}
</div>`;
}
