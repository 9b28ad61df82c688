import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { FactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import type { FactorType } from "../../../shared/rules/approvals/approval.ts";
import { whyNoPasskeys } from "../../../shared/rules/factors/passkey.ts";
import { describeAuthoriser, FACTOR_NAMES } from "../../../shared/views/factor-labels.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { badge, definitionList, postForm, timeElement } from "./components.ts";

const FACTOR_TEXTS: Record<FactorType, { heading: string; purpose: string }> = {
  passkey: {
    heading: "Passkey",
    purpose:
      "Your device signs what you approve, and the receipt keeps that signature. It also serves where a code is asked for.",
  },
  totp: { heading: "Authenticator app", purpose: "A six-digit code, which works here, in Slack and at a terminal." },
};

export function renderAccountPage(request: PageRequest, factors: Record<FactorType, FactorStatus>): Page {
  const { person, session, isAdmin } = request;
  return {
    title: "Your account",
    section: "account",
    body: html`<div class="heading"><h1>${escapeInvisible(person.name)}</h1>${postForm(request, "sign-out", html`<button>Sign out</button>`)}</div>
      <div class="card">${definitionList([
        ["Email", person.email && escapeInvisible(person.email)],
        ["Role", isAdmin ? "Admin" : "Sees what they asked for or may approve"],
        [
          "Signed in",
          html`${timeElement(session.startedAt)}, with a link from ${session.origin === "slack" ? "Slack" : "the operator"}`,
        ],
        ["Session ends", timeElement(session.expiresAt)],
      ])}</div>
      <div class="halves">${(["passkey", "totp"] as const).map((factor) => renderFactor(request, factor, factors[factor]))}</div>`,
  };
}

function renderFactor({ web }: PageRequest, factor: FactorType, { enrolled, removed, waiting }: FactorStatus): Html {
  const { heading, purpose } = FACTOR_TEXTS[factor];
  const obstacle = factor === "passkey" && whyNoPasskeys(web.baseUrl);
  const action = `${enrolled ? "Replace the" : factor === "totp" ? "Add an" : "Add a"} ${FACTOR_NAMES[factor]}`;
  return html`<section class="card stack">
    <div class="heading"><h2>${heading}</h2>${enrolled ? badge("Ready", "good") : waiting ? badge("Waiting", "wait") : badge("Not set up")}</div>
    <p>${purpose}</p>
    ${enrolled && html`<p class="meta">Added ${timeElement(enrolled.since)}, ${escapeInvisible(describeAuthoriser(enrolled.voucher))}.</p>`}
    ${removed && html`<p class="note wait">${escapeInvisible(removed.by.name)} removed yours ${timeElement(removed.at)}. If you did not ask for this, tell an admin at once.</p>`}
    ${
      waiting &&
      html`<p class="note wait">A new one <a href="approvals/${waiting.approvalId}">waits for an admin</a>.
        ${
          waiting.fingerprint
            ? html`Tell them this code, in person or on a call: <strong class="unbroken">${waiting.fingerprint}</strong>`
            : "It was asked for in another session. If that was not you, tell an admin at once."
        }</p>`
    }
    ${obstacle ? html`<p class="meta">${obstacle}</p>` : html`<div class="actions last"><a class="button" href="account/${factor}">${action}</a></div>`}
  </section>`;
}
