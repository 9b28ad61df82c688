import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import type { EditableField, EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { readFormText } from "../request/read-form.ts";
import { hiddenInput, postForm, problemNote } from "./components.ts";

const MAX_ROWS = 20;

/** An argument's own name could be anything, "csrf" included. */
export function inputName({ name }: EditableField): string {
  return `arg_${sha256(name).slice(0, 12)}`;
}

export function renderEditPage(
  request: PageRequest,
  { id, title, revision, fields }: ApprovalView,
  problems: EditProblem[],
): Page {
  const about = (name: string | undefined): string =>
    problems.flatMap(({ field, message }) => (field === name ? escapeInvisible(message) : [])).join(" ");
  const general = problems.filter(({ field }) => !fields.some(({ name, hidden }) => name === field && !hidden));
  const firstFaulty = general.length === 0 && fields.find(({ name }) => about(name));
  // What was typed over an older revision stays an edit of that one, and goes on being refused.
  const form = html`${hiddenInput("revision", request.form.get("revision") ?? revision)}
    ${problemNote(general.map(({ message }) => escapeInvisible(message)).join(" "))}
    ${fields.map((field) => renderField(request, field, about(field.name), field === firstFaulty))}
    <div class="actions">
      ${fields.length > 0 && html`<button class="primary">Preview the edit</button>`}
      <a class="button" href="approvals/${id}">Back</a>
    </div>`;
  return {
    title: `Edit: ${title}`,
    section: "inbox",
    body: html`<header class="lead">
        <h1>Edit the call</h1>
        <p>${title}. Nothing runs yet: the edited call is previewed again, and earlier votes no longer count.</p>
      </header>
      ${postForm(request, `approvals/${id}/edit`, form, "card stack")}`,
  };
}

function renderField({ form }: PageRequest, field: EditableField, problem: string, focus: boolean): Html {
  const name = inputName(field);
  const label = escapeInvisible(field.name);
  if (field.hidden)
    return html`<p><strong>${label}</strong> <span class="meta">is redacted, and keeps its value.</span></p>`;
  const text = form.has(name) ? readFormText(form, name) : field.text;
  const traits = [field.json && "JSON", !field.required && "optional"].filter(Boolean).join(", ");
  const lines = Math.min(MAX_ROWS, Math.max(text.split("\n").length, Math.ceil(text.length / 80)));
  // A parser drops the first line end of a textarea, so it is given one to drop.
  return html`<div class="field">
    <label for="${name}">${label} <span class="meta">${traits}</span></label>
    <textarea id="${name}" name="${name}" class="code" rows="${lines}" spellcheck="false" autocapitalize="off" autocorrect="off"
      aria-describedby="${name}_about" aria-invalid="${String(problem !== "")}" ${focus && "autofocus"}>\n${text}</textarea>
    <div id="${name}_about">
      ${problem && html`<p class="fault">${problem}</p>`}
      ${field.description && html`<p class="meta">${escapeInvisible(field.description)}</p>`}
    </div>
  </div>`;
}
