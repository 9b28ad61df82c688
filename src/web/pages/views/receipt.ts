import { html } from "hono/html";
import { printJson } from "../../../shared/base/json.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type {
  ExecutionPayload,
  Receipt,
  ReceiptLink,
  ReceiptVote,
  Signer,
  VerdictPayload,
} from "../../../shared/base/wire/receipt.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import { describeReceiptStanding } from "../../../shared/views/standing.ts";
import type { Html, Page } from "../request/page-request.ts";
import { type DefinitionRow, definitionList, renderCodeBlock, timeElement } from "./components.ts";

export type ReceiptVerification =
  { valid: true; verdict: VerdictPayload; execution?: ExecutionPayload } | { valid: false; reason: string };

const FACTOR_LABELS = { totp: ", with a one-time code", passkey: ", signed with their own passkey" };

export function renderReceiptPage(
  { id, title }: ApprovalView,
  receipt: Receipt,
  verification: ReceiptVerification,
): Page {
  return {
    title: `Receipt: ${title}`,
    section: "inbox",
    body: html`<header class="lead"><h1>Receipt</h1><p><a href="approvals/${id}">${title}</a></p></header>
      <div class="note verdict ${verification.valid ? "good" : "bad"}">
        <div>${verification.valid ? renderValidity(verification.verdict) : html`<p><strong>Not valid</strong></p><p>${verification.reason}</p>`}</div>
        <a class="button primary" href="approvals/${id}/receipt.json" download>Download the receipt</a>
      </div>
      ${verification.valid && renderPayload(receipt, verification)}
      <section class="card stack">
        <h2>Check it yourself</h2>
        <p>With the receipt and <a href=".well-known/jwks.json" download="jwks.json">the public keys</a>, anyone can check it offline, without this server.</p>
        ${renderCodeBlock(`holdpoint verify ${id}.json --jwks jwks.json`)}
      </section>`,
  };
}

function renderValidity({ votes }: VerdictPayload): Html {
  const passkeys = votes.some(({ factor }) => factor?.type === "passkey");
  return html`<p><strong>The signature is valid</strong></p>
    <p>Checked just now against this server's public keys.${passkeys && " Each passkey's own signature is valid too."}</p>`;
}

/** Drawn from the signed text alone, and not from the record beside it. */
function renderPayload({ key_id }: Receipt, { verdict, execution }: ReceiptVerification & { valid: true }): Html {
  const code = (text: string | null): Html | undefined =>
    text ? html`<code>${escapeInvisible(text)}</code>` : undefined;
  const words = (word: string): string => word[0]?.toUpperCase() + word.slice(1).replaceAll("_", " ");
  return html`<section class="card stack">
    <h2>What it says</h2>
    ${definitionList([
      ["Verdict", html`<strong>${words(verdict.verdict)}</strong>, ${timeElement(verdict.decided_at, "full")}`],
      ["Reason", verdict.reason && escapeInvisible(verdict.reason)],
      ["Action", code(verdict.action)],
      ["Resource", code(verdict.resource)],
      ["Arguments", renderCodeBlock(escapeInvisible(printJson(verdict.args, 2)))],
      ["Asked by", formatPerson(verdict.requester)],
      ...verdict.votes.map((vote): DefinitionRow => ["Vote", html`${words(vote.choice)}: ${renderVote(vote)}`]),
      ["Execution", execution && html`${words(execution.outcome)}, ${timeElement(execution.at, "full")}`],
      [
        "Undone by",
        execution?.undone_by &&
          html`${renderLink(execution.undone_by)}, ${timeElement(execution.undone_by.at, "full")}`,
      ],
      ...(verdict.undoes ?? []).map(
        (call): DefinitionRow => ["Undoes", html`${code(call.action)} in ${renderLink(call)}`],
      ),
      ...describeReceiptStanding(verdict).map(([label, text]): DefinitionRow => [label, escapeInvisible(text)]),
      ["Rule", escapeInvisible(verdict.rule)],
      ["Issuer", verdict.issuer],
      ["Arguments' digest", code(verdict.args_digest)],
      ["Preview's digest", code(verdict.preview_digest)],
      ["Signing key", code(key_id)],
    ])}
  </section>`;
}

function renderLink({ run_id, approval_id }: ReceiptLink): Html {
  return approval_id
    ? html`<code>${run_id}</code>, under <a href="approvals/${approval_id}/receipt"><code>${approval_id}</code></a>`
    : html`<code>${run_id}</code>, which a rule allowed`;
}

function renderVote({ by, via, factor, comment }: ReceiptVote): Html {
  return html`${formatPerson(by)}, via ${via}${factor && FACTOR_LABELS[factor.type]}${comment && html`<blockquote class="words">${escapeInvisible(comment)}</blockquote>`}`;
}

function formatPerson({ id, name, email = id }: Signer): string {
  return escapeInvisible(name === email ? name : `${name} (${email})`);
}
