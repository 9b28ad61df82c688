import { html } from "hono/html";
import { parseJson } from "../../../shared/base/json.ts";
import type { PresentedFactor } from "../../../shared/rules/approvals/approval.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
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

/** The factor that came with a form: a passkey's signature, or else what was typed into the field `code`. */
export function readFactorFromForm({ form, web }: PageRequest): PresentedFactor | undefined {
  const [assertion, code] = [form.get("assertion"), form.get("code")?.trim()];
  if (assertion) return { type: "passkey", assertion: parseJson(assertion), baseUrl: web.baseUrl };
  return code ? { type: "totp", code } : undefined;
}
