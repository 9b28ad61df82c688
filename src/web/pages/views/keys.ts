import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import { API_KEY_SCOPES, type ApiKey, type ApiKeyScope, DEFAULT_SCOPES } from "../../../shared/rules/people/api-key.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { badge, confirmButton, emptyState, postForm, problemNote, timeElement } from "./components.ts";

const SCOPE_LABELS: Record<ApiKeyScope, string> = {
  approvals: "Ask for approvals",
  runs: "Give the agent tasks",
  calls: "Call the tools, which can read files and tables without asking",
};

/** `secret` is a key that was made just now. */
export function renderKeysPage(request: PageRequest, keys: ApiKey[], { secret = "", problem = "" } = {}): Page {
  const chosen = problem ? request.form.getAll("scope") : DEFAULT_SCOPES;
  const scopes = API_KEY_SCOPES.map(
    (scope) =>
      html`<label class="choice"><input type="checkbox" name="scope" value="${scope}" ${chosen.includes(scope) && "checked"}>${SCOPE_LABELS[scope]}</label>`,
  );
  const form = html`<h2>New key</h2>${problemNote(problem)}
    <div class="field"><label for="name">Name</label><input id="name" name="name" required autocomplete="off" placeholder="deploy-agent" value="${problem && readFormText(request.form, "name")}"></div>
    <fieldset><legend>What it may do, in your name</legend>${scopes}</fieldset>
    <div class="actions"><button class="primary">Create the key</button></div>`;
  return {
    title: "API keys",
    section: "keys",
    body: html`<header class="lead"><h1>API keys</h1><p>A key lets another program ask. No key can decide.</p></header>
      ${
        secret &&
        html`<div class="note verdict good" role="status" tabindex="-1" autofocus>
          <div><p><strong>Copy the key now. It is not shown again.</strong></p><p><code id="secret" class="secret">${secret}</code></p></div>
          <button type="button" data-copies="secret" hidden>Copy</button>
        </div>`
      }
      ${keys.length > 0 ? html`<ul class="card list">${keys.map((key) => renderListItem(request, key))}</ul>` : emptyState("No keys yet", "Make one for each program, so that each can be revoked alone.")}
      ${postForm(request, "keys", form, "card stack")}`,
  };
}

function renderListItem(request: PageRequest, { id, name, owner, scopes, createdAt, revokedAt }: ApiKey): Html {
  const revoke = postForm(
    request,
    `keys/${id}/revoke`,
    html`<button class="danger">Yes, revoke ${escapeInvisible(name)}</button>`,
  );
  return html`<li>
    <div>
      <span class="title">${escapeInvisible(name)}</span>
      <p class="meta">${escapeInvisible(owner.name)} · ${scopes.join(", ")} · made ${timeElement(createdAt)} · <code>${id}</code></p>
    </div>
    ${revokedAt ? html`<div class="badges">${badge("Revoked")}</div>` : confirmButton("Revoke", "It stops working at once.", revoke)}
  </li>`;
}
