import { html } from "hono/html";
import type { PasskeyRequestOptions } from "../../../shared/rules/factors/passkey.ts";
import type { ApprovalView, AvailableAction } from "../../../shared/views/approval-view.ts";
import { ALLOW_SIMILAR } from "../../../shared/views/standing.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { renderChooseFields } from "./batch.ts";
import { hiddenInput, postForm } from "./components.ts";
import { codeField, passkeyFields } from "./factor-fields.ts";
import { renderQuestionField } from "./question-fields.ts";

/** The user's second factors that this approval accepts. */
export interface UsableFactors {
  code: boolean;
  passkey: PasskeyRequestOptions | undefined;
  /** For a batch, what the passkey signs for each call. */
  challenges?: string[];
}

/** Renders the form for deciding an approval, or the reason why the user cannot decide it. */
export function renderDecisionForm(
  request: PageRequest,
  view: ApprovalView,
  factors: UsableFactors,
  codeProblem: string,
): Html {
  const { id, revision, offers, refusal, editing, settlement } = view;
  if (settlement) return html``;
  const previewing =
    editing && html`<p class="note wait">An edit is being previewed. The new version appears here in a moment.</p>`;
  if (offers.length === 0) {
    // These words were written for a refused click, and here nothing was clicked.
    const why = refusal?.replace(", so nothing was changed", "") ?? "Its time has run out.";
    return html`${previewing}<p class="note plain">${why}</p>`;
  }
  const fields =
    view.kind === "question"
      ? renderAnswerFields(request, view)
      : renderVoteFields(request, view, factors, codeProblem);
  return html`${previewing}${postForm(request, `approvals/${id}`, html`${hiddenInput("revision", revision)}${fields}`, "card stack decision")}`;
}

function renderVoteFields(
  request: PageRequest,
  view: ApprovalView,
  { code, passkey, challenges }: UsableFactors,
  codeProblem: string,
): Html {
  const { form } = request;
  const { id, kind, offers, factor, standing, batch } = view;
  const unknown = kind === "unknown_outcome";
  const button = (offer: AvailableAction, label: string, className = ""): Html | false =>
    offers.includes(offer) && html`<button name="do" value="${offer}" class="${className}">${label}</button>`;
  const [approve, emphasis] = unknown
    ? ["Run again", ""]
    : [batch ? `Approve all ${batch.calls.length}` : "Approve", "primary"];
  const lacking = factor && offers.includes("approve") && !code && !passkey;
  const wanted = factor === "totp" ? "an authenticator app or a passkey" : "a passkey";
  const chooseButtons = html`${(!factor || code) && html`<button name="do" value="choose">Approve these</button>`}
    ${passkey && html`<button name="do" value="choose" data-get="${JSON.stringify(passkey)}">Approve these with your passkey</button>`}`;
  return html`<h2>Your decision</h2>
    ${unknown && html`<p>Check first. <strong>It happened</strong> lets the run go on without sending the call again. <strong>Stop</strong> ends the run.</p>`}
    <div class="field">
      <label for="words">Comment <span class="meta">optional${offers.includes("request_changes") && ", unless you request changes"}</span></label>
      <textarea id="words" name="words" rows="2">\n${readFormText(form, "words")}</textarea>
    </div>
    ${code && codeField("code", "The code from your authenticator app", codeProblem)}
    ${lacking && html`<p class="note wait">Approving this takes ${wanted}, and you have none yet. <a href="account">Set one up</a></p>`}
    ${passkey && passkeyFields()}
    <div class="actions">
      ${(!factor || code) && button("approve", approve, emphasis)}
      ${passkey && html`<button name="do" value="approve" class="${!code && emphasis}" data-get="${JSON.stringify(passkey)}">${approve} with your passkey</button>`}
      ${button("happened", "It happened")}
      ${button("deny", unknown ? "Stop" : "Deny", "danger")}
      ${button("request_changes", "Request changes")}
      ${offers.includes("edit") && html`<a class="button" href="approvals/${id}/edit">Edit</a>`}
      ${standing && html`<a class="button" href="approvals/${id}/standing">${ALLOW_SIMILAR}</a>`}
    </div>
    ${!lacking && renderChooseFields(request, view, challenges, chooseButtons)}`;
}

function renderAnswerFields({ form }: PageRequest, { options, multiple, form: fields }: ApprovalView): Html {
  const choices = options.map(
    (text, at) =>
      html`<label class="choice"><input type="${multiple ? "checkbox" : "radio"}" name="option" value="${at}"><span class="words">${text}</span></label>`,
  );
  const field =
    options.length > 0
      ? html`<fieldset><legend>${multiple ? "Choose one or more" : "Choose one"}</legend>${choices}</fieldset>`
      : html`<div class="field"><label for="words">Your answer</label><textarea id="words" name="words" rows="3">\n${readFormText(form, "words")}</textarea></div>`;
  return html`${fields?.map((each, at) => renderQuestionField(each, at, form)) ?? field}
    <div class="actions">
      <button name="do" value="answer" class="primary">Answer</button>
      <button name="do" value="deny" class="danger">Decline</button>
    </div>`;
}
