import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { FactorStatus } from "../../../shared/operations/factors/load-factor-status.ts";
import type { FactorType } from "../../../shared/rules/approvals/approval.ts";
import type { Person } from "../../../shared/rules/people/person.ts";
import { FACTOR_NAMES } from "../../../shared/views/factor-labels.ts";
import type { Html, PageRequest } from "../request/page-request.ts";
import { confirmButton, hiddenInput, postForm, problemNote, timeElement } from "./components.ts";

/** What came of looking a person up, or of removing one of their factors. */
export interface FactorLookup {
  typed: string;
  found?: { person: Person; factors: Record<FactorType, FactorStatus> };
  problem?: string;
  done?: string;
}

export function renderFactorLookup(request: PageRequest, { typed, found, problem, done }: FactorLookup): Html {
  return html`<form method="get" action="admin" class="card stack">
<h2>Second factors</h2>
<p>Remove an authenticator app or a passkey that someone has lost. The votes that it confirmed stop counting for calls that have not started.</p>
${problemNote(problem)}
<div class="field"><label for="person">Their email or Slack id</label><input id="person" name="person" required autocomplete="off" placeholder="ana@example.com" value="${typed}"></div>
<div class="actions"><button>Show their factors</button></div>
</form>
${done && html`<p class="note good" role="status" tabindex="-1" autofocus>${done}</p>`}
${found && html`<ul class="card list">${(["passkey", "totp"] as const).map((factor) => renderFactor(request, found.person, factor, found.factors[factor]))}</ul>`}`;
}

function renderFactor(request: PageRequest, person: Person, factor: FactorType, status: FactorStatus): Html {
  const { enrolled, removed } = status;
  const title = `${escapeInvisible(person.name)}'s ${FACTOR_NAMES[factor]}`;
  const fields = html`${hiddenInput("person", person.id)}${hiddenInput("factor", factor)}<button class="danger">Yes, remove ${title}</button>`;
  const state = enrolled
    ? html`Added ${timeElement(enrolled.since)}`
    : removed
      ? html`Removed by ${escapeInvisible(removed.by.name)} ${timeElement(removed.at)}`
      : "Not set up";
  return html`<li>
<div><span class="title">${title}</span><p class="meta">${state}</p></div>
${enrolled && confirmButton("Remove", "It stops working at once.", postForm(request, "admin/factors/remove", fields))}
</li>`;
}
