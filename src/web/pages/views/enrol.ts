import { html } from "hono/html";
import { encode } from "uqr";
import type { Enrolment } from "../../../shared/operations/factors/enrol-factor.ts";
import { FACTOR_NAMES } from "../../../shared/views/factor-labels.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { hiddenInput, postForm, problemNote } from "./components.ts";
import { codeField, passkeyFields } from "./factor-fields.ts";

export interface EnrolmentError {
  field?: "code" | "old";
  message: string;
}

export function renderEnrolmentPage(
  request: PageRequest,
  enrolment: Enrolment,
  replaces: boolean,
  fault: EnrolmentError | undefined,
): Page {
  const { factor, ticket, vouchers } = enrolment;
  const title = `${replaces ? "Replace your" : factor === "totp" ? "Add an" : "Add a"} ${FACTOR_NAMES[factor]}`;
  const asksOldCode = vouchers.code && !vouchers.operator;
  const beside = fault?.field === "code" || (fault?.field === "old" && asksOldCode) ? fault.field : undefined;
  const about = (field: EnrolmentError["field"]): string | undefined => (beside === field ? fault?.message : undefined);
  const setUp =
    enrolment.factor === "totp"
      ? html`<p>Scan this with your authenticator app, or <a href="${enrolment.uri}">open it on this device</a>.</p>
          ${renderQrCode(enrolment.uri)}
          <p class="meta">Or type in the key: <code id="secret" class="secret">${enrolment.secret.replace(/.{4}(?=.)/g, "$& ")}</code></p>
          ${codeField("new_code", "The code that the new app shows", about("code"))}`
      : html`<p>Your device makes a passkey for Holdpoint, and guards it with your PIN, fingerprint or face.</p>`;
  const form = html`<h1>${title}</h1>${hiddenInput("ticket", ticket)}${problemNote(about(undefined))}${setUp}
    ${asksOldCode && codeField("code", "A code from your present app", about("old"))}
    ${renderButtons(enrolment)}${passkeyFields()}`;
  return { title, section: "account", body: postForm(request, `account/${factor}`, form, "card stack notice") };
}

/** One button for each thing that could vouch for the new factor. */
function renderButtons(enrolment: Enrolment): Html {
  const { operator, code, passkey } = enrolment.vouchers;
  const create = enrolment.factor === "passkey" && JSON.stringify(enrolment.options);
  const button = (label: string, value: string, primary: boolean, get?: object): Html =>
    html`<button name="do" value="${value}" class="${primary && "primary"}" data-create="${create}" data-get="${get && JSON.stringify(get)}">${label}</button>`;
  const back = html`<a class="button" href="account">Back</a>`;
  if (operator)
    return html`<div class="actions">${button(create ? "Create the passkey" : "Add the app", "add", true)}${back}</div>`;
  return html`<p class="meta">${
    code || passkey
      ? "Being signed in is not enough: show a factor that you have. If you have lost it, an admin can consent instead."
      : "Being signed in is not enough: it counts once an admin has consented. With a fresh sign-in link from the operator, it counts at once."
  }</p>
    <div class="actions">
      ${code && button("Replace the app", "add", true)}
      ${passkey && button("Confirm with your present passkey", "add", !code, passkey)}
      ${button(create ? "Create it, and ask an admin" : "Ask an admin", "ask", !code && !passkey)}${back}
    </div>`;
}

/** Dark on white in either theme, which is what scanners expect. */
function renderQrCode(text: string): Html {
  const { data, size } = encode(text, { border: 4 });
  const path = data.flatMap((row, y) => row.map((dark, x) => (dark ? `M${x} ${y}h1v1h-1z` : ""))).join("");
  return html`<svg class="qr" viewBox="0 0 ${size} ${size}" role="img" aria-label="A QR code of the key" shape-rendering="crispEdges">
    <rect width="${size}" height="${size}" fill="#fff"/><path d="${path}"/></svg>`;
}
