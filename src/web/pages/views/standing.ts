import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { StandingForm, StandingView } from "../../../shared/views/standing.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import {
  confirmButton,
  definitionList,
  emptyState,
  hiddenInput,
  postForm,
  problemNote,
  timeElement,
} from "./components.ts";
import type { UsableFactors } from "./decision-form.ts";
import { codeField, passkeyFields } from "./factor-fields.ts";

export function renderStandingListPage(request: PageRequest, all: StandingView[]): Page {
  const list =
    all.length > 0
      ? html`<ul class="card list">${all.map((each) => renderListItem(request, each))}</ul>`
      : emptyState(
          "None is in force",
          "Where a rule has “standing”, an approver can allow similar calls along with one.",
        );
  return {
    title: "Standing approvals",
    section: "standing",
    body: html`<header class="lead"><h1>Standing approvals</h1><p>Calls within these bounds run without asking.</p></header>${list}`,
  };
}

function renderListItem(request: PageRequest, standing: StandingView): Html {
  const { id, approvalId, title, limits, requester, grantedBy, expiresAt } = standing;
  const revoke = postForm(request, `standing/${id}/revoke`, html`<button class="danger">Yes, revoke it</button>`);
  const names = escapeInvisible(`For ${requester.name}, from ${grantedBy.map(({ name }) => name).join(", ")}`);
  return html`<li>
    <div>
      <span class="title">${title}</span>
      <p class="meta">${limits} · ends ${timeElement(expiresAt)}</p>
      <p class="meta">${names} · <a href="approvals/${approvalId}"><code>${id}</code></a></p>
    </div>
    ${confirmButton("Revoke", "Similar calls will wait for approval again.", revoke)}
  </li>`;
}

interface AllowSimilarOptions {
  problems: EditProblem[];
  factors: UsableFactors;
  /** The terms are settled, and this is what a passkey must sign for them. */
  toSign: UsableFactors["passkey"];
}

export function renderAllowSimilarPage(
  request: PageRequest,
  { id, title, revision, factor }: ApprovalView,
  { explanation, fields }: StandingForm,
  { problems, factors, toSign }: AllowSimilarOptions,
): Page {
  const { form } = request;
  const about = (name: string): string => problems.find(({ field }) => field === name)?.message ?? "";
  const entered = fields.map((field) => ({
    ...field,
    value: form.has(field.name) ? readFormText(form, field.name) : field.value,
  }));
  const inputs = entered.map(
    ({ name, label, hint, value }) => html`<div class="field">
      <label for="${name}">${label}</label>
      <input id="${name}" name="${name}" value="${value}" required autocomplete="off" aria-describedby="${name}_about" aria-invalid="${String(about(name) !== "")}">
      <p id="${name}_about" class="${about(name) ? "fault" : "meta"}">${about(name) || hint}</p>
    </div>`,
  );
  const lacking = factor && !factors.code && !factors.passkey;
  const editable = html`${inputs}
    ${factors.code && codeField("code", "The code from your authenticator app", about("code"))}
    ${lacking && html`<p class="note wait">This takes a second factor, and you have none that will do. <a href="account">Set one up</a></p>`}
    <div class="actions">
      ${(!factor || factors.code) && html`<button class="primary">Approve and allow</button>`}
      ${factors.passkey && html`<button name="do" value="sign" class="${!factors.code && "primary"}">Go on to your passkey</button>`}
      <a class="button" href="approvals/${id}">Back</a>
    </div>`;
  const settled = html`${definitionList(entered.map(({ label, value }) => [label, value]))}
    ${entered.map(({ name, value }) => hiddenInput(name, value))}${passkeyFields()}
    <div class="actions">
      <button class="primary" data-get="${JSON.stringify(toSign)}">Approve and allow with your passkey</button>
      <a class="button" href="approvals/${id}/standing">Back</a>
    </div>`;
  const content = html`${hiddenInput("revision", form.get("revision") ?? revision)}
    ${problemNote(problems.find(({ field }) => !field)?.message)}
    ${explanation.map((sentence) => html`<p>${sentence}</p>`)}${toSign ? settled : editable}`;
  return {
    title: `Allow similar calls: ${title}`,
    section: "inbox",
    body: html`<header class="lead"><h1>Approve and allow similar calls</h1><p><a href="approvals/${id}">${title}</a></p></header>
      ${postForm(request, `approvals/${id}/standing`, content, "card stack")}`,
  };
}
