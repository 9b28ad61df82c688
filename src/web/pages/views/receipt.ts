import { html } from "hono/html";
import { printJson } from "../../../shared/base/json.ts";
import { visible } from "../../../shared/base/text/visible.ts";
import type {
  ExecutionPayload,
  Receipt,
  ReceiptVote,
  Signer,
  VerdictPayload,
} from "../../../shared/base/wire/receipt.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { Html, Page } from "../request/page-request.ts";
import { type Row, rows, time, verbatim } from "./components.ts";

export type Finding =
  { valid: true; verdict: VerdictPayload; execution?: ExecutionPayload } | { valid: false; reason: string };

const PROOFS = { totp: ", with a one-time code", passkey: ", signed with their own passkey" };

export function receiptPage({ id, title }: ApprovalView, receipt: Receipt, finding: Finding): Page {
  return {
    title: `Receipt: ${title}`,
    section: "inbox",
    body: html`<header class="lead"><h1>Receipt</h1><p><a href="approvals/${id}">${title}</a></p></header>
      <div class="note verdict ${finding.valid ? "good" : "bad"}">
        <div>${finding.valid ? validity(finding.verdict) : html`<p><strong>Not valid</strong></p><p>${finding.reason}</p>`}</div>
        <a class="button primary" href="approvals/${id}/receipt.json" download>Download the receipt</a>
      </div>
      ${finding.valid && statement(receipt, finding)}
      <section class="card stack">
        <h2>Check it yourself</h2>
        <p>With the receipt and <a href=".well-known/jwks.json" download="jwks.json">the public keys</a>, anyone can check it offline, without this server.</p>
        ${verbatim(`holdpoint verify ${id}.json --jwks jwks.json`)}
      </section>`,
  };
}

function validity({ votes }: VerdictPayload): Html {
  const passkeys = votes.some(({ factor }) => factor?.type === "passkey");
  return html`<p><strong>The signature is valid</strong></p>
    <p>Checked just now against this server's public keys.${passkeys && " Each passkey's own signature is valid too."}</p>`;
}

/** Drawn from the signed text alone, and not from the record beside it. */
function statement({ key_id }: Receipt, { verdict, execution }: Finding & { valid: true }): Html {
  const code = (text: string | null): Html | undefined => (text ? html`<code>${visible(text)}</code>` : undefined);
  const words = (word: string): string => word[0]?.toUpperCase() + word.slice(1).replaceAll("_", " ");
  return html`<section class="card stack">
    <h2>What it says</h2>
    ${rows([
      ["Verdict", html`<strong>${words(verdict.verdict)}</strong>, ${time(verdict.decided_at, "full")}`],
      ["Reason", verdict.reason && visible(verdict.reason)],
      ["Action", code(verdict.action)],
      ["Resource", code(verdict.resource)],
      ["Arguments", verbatim(visible(printJson(verdict.args, 2)))],
      ["Asked by", nameOf(verdict.requester)],
      ...verdict.votes.map((vote): Row => ["Vote", html`${words(vote.choice)}: ${voteOf(vote)}`]),
      ["Execution", execution && html`${words(execution.outcome)}, ${time(execution.at, "full")}`],
      ["Rule", visible(verdict.rule)],
      ["Issuer", verdict.issuer],
      ["Arguments' digest", code(verdict.args_digest)],
      ["Preview's digest", code(verdict.preview_digest)],
      ["Signing key", code(key_id)],
    ])}
  </section>`;
}

function voteOf({ by, via, factor, comment }: ReceiptVote): Html {
  return html`${nameOf(by)}, via ${via}${factor && PROOFS[factor.type]}${comment && html`<blockquote class="words">${visible(comment)}</blockquote>`}`;
}

function nameOf({ id, name, email = id }: Signer): string {
  return visible(name === email ? name : `${name} (${email})`);
}
