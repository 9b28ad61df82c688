import { html } from "hono/html";
import type { FormField } from "../../../shared/views/call-content.ts";
import type { Html } from "../request/page-request.ts";

/** One field of a server's question. What was entered is kept when the form comes back, unless it is a secret. */
export function renderQuestionField(field: FormField, at: number, entered: URLSearchParams): Html {
  const { label, hint, required, options, multiple, secret } = field;
  const name = `field-${at}`;
  const title = html`${label} ${!required && html`<span class="meta">optional</span>`}`;
  const help = hint && html`<p class="meta" id="${name}-hint">${hint}</p>`;
  const described = hint && html`aria-describedby="${name}-hint"`;
  if (options.length === 0) {
    return html`<div class="field"><label for="${name}">${title}</label>
      <input id="${name}" name="${name}" type="${secret ? "password" : "text"}" autocomplete="off" maxlength="3000" value="${secret ? "" : entered.get(name)}" ${described}>${help}</div>`;
  }
  const choices = options.map(
    (text, position) =>
      html`<label class="choice"><input type="${multiple ? "checkbox" : "radio"}" name="${name}" value="${position}" ${entered.getAll(name).includes(String(position)) && "checked"}><span class="words">${text}</span></label>`,
  );
  return html`<fieldset ${described}><legend>${title}</legend>${choices}${help}</fieldset>`;
}
