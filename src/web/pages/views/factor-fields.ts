import { html } from "hono/html";
import type { Html } from "../request/page-request.ts";
import { hiddenInput } from "./components.ts";

export function codeField(name: string, label: string, problem = ""): Html {
  return html`<div class="field">
    <label for="${name}">${label}</label>
    <input id="${name}" name="${name}" class="digits" inputmode="numeric" autocomplete="one-time-code"
      ${problem && html`aria-invalid="true" aria-describedby="${name}_fault" autofocus`}>
    ${problem && html`<p id="${name}_fault" class="fault">${problem}</p>`}
  </div>`;
}

/** Where the script puts the device's answers, or why it gave none. */
export function passkeyFields(): Html {
  return html`${hiddenInput("assertion", "")}${hiddenInput("attestation", "")}<p class="fault" role="alert" data-fault></p>
    <noscript><p class="fault">Passkeys need JavaScript.</p></noscript>`;
}
