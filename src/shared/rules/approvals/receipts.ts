import type { JsonObject } from "../../base/json.ts";
import { isoTime } from "../../base/text/time.ts";
import { saltedDigest, sha256 } from "../../base/wire/canonical.ts";
import { checkReceipt } from "../../base/wire/check-receipt.ts";
import {
  computeBatchChallenge,
  computeChallenge,
  type ExecutionPayload,
  type Receipt,
  type ReceiptLink,
  type ReceiptVote,
  type Signer,
  type VerdictPayload,
} from "../../base/wire/receipt.ts";
import type { Person } from "../people/person.ts";
import type { ReceiptSigner } from "../receipts/signer.ts";
import type { Masker } from "../redaction/masker.ts";
import { type Approval, type ExecutionOutcome, getGatedCall, type Verdict, type Vote } from "./approval.ts";
import { briefArguments } from "./brief-arguments.ts";
import { createApprovalMasker, maskResource } from "./mask.ts";
import type { StandingTerms } from "./standing-bounds.ts";
import { toReceiptGrant, toReceiptTerms } from "./standing-wire.ts";

type Subject = Parameters<typeof computeChallenge>[0];

export function signVerdictReceipt(signer: ReceiptSigner, approval: Approval, verdict: Verdict): Receipt {
  const { request, gates, requester } = approval;
  const mask = createApprovalMasker(approval);
  const actor = request.kind === "external" ? (request.actor ?? request.key.name) : (requester.email ?? requester.id);
  const { grants, under } = verdict.type === "approved" ? verdict : {};
  return signer.sign({
    type: "holdpoint.verdict",
    ...signedSubject(approval),
    run_id: approval.runId ?? null,
    kind: request.kind,
    verdict: receiptVerdict(verdict),
    reason: verdictReason(verdict),
    actor: mask.text(actor),
    requester: toSigner(requester),
    // Only one that a rule allows can be used before it is signed. The digest still covers all of its arguments.
    args: approval.consumed ? briefArguments(approval) : mask.json(requestedAction(approval).args),
    rule: gates.map(({ rule }) => rule).join(", "),
    min_approvals:
      verdict.type === "approved" && verdict.byRule ? 0 : Math.max(0, ...gates.map((gate) => gate.minApprovals)),
    votes: approval.votes.map((vote) => toReceiptVote(vote, mask)),
    created_at: isoTime(approval.createdAt),
    decided_at: isoTime(verdict.at),
    expires_at: isoTime(approval.expiresAt),
    batch: toReceiptBatch(approval),
    grants: grants && toReceiptGrant(grants, verdict.at, mask),
    standing: under && {
      id: under.id,
      approval_id: under.approvalId,
      receipt_digest: under.receiptDigest,
      granted_by: under.by.map(toSigner),
      use: under.use,
      uses: under.uses,
    },
    undoes: getGatedCall(approval)?.undoes?.map(({ call, runId, approvalId, receiptDigest, changes }) => ({
      run_id: runId,
      approval_id: approvalId ?? null,
      receipt_digest: receiptDigest ?? null,
      action: call.tool,
      changes: changes.map(({ id }) => id),
    })),
  });
}

export function toReceiptBatch({ batch }: Approval): VerdictPayload["batch"] {
  return batch && { id: batch.id, call: batch.position + 1, calls: batch.size };
}

export function signExecutionReceipt(
  signer: ReceiptSigner,
  approval: Approval,
  receipt: Receipt,
  outcome: ExecutionOutcome,
  now: number,
): Receipt {
  const { approval_id, action, args_digest } = signedSubject(approval);
  return signer.sign({
    type: "holdpoint.execution",
    ...{ approval_id, action, args_digest },
    run_id: approval.runId ?? null,
    receipt_digest: sha256(receipt.payload),
    outcome: outcome.type === "asked_again" ? "not_run" : outcome.type,
    at: isoTime(now),
    changes: outcome.type === "done" ? outcome.changes?.map(({ id }) => id) : undefined,
  });
}

/** A signed statement cannot be changed, so a call's execution is stated once more, with the undo that reversed it. */
export function signUndoneReceipt(signer: ReceiptSigner, execution: Receipt, undo: ReceiptLink, now: number): Receipt {
  const stated = JSON.parse(execution.payload) as ExecutionPayload;
  return signer.sign({ ...stated, undone_by: { ...undo, at: isoTime(now) } });
}

/** Whether the approval has a sound receipt that approves this very call, on this very preview. */
export function hasValidReceipt(signer: ReceiptSigner, approval: Approval): boolean {
  const check = checkReceipt(approval.receipt, signer.jwks);
  if (!check.valid || check.payload.type !== "holdpoint.verdict" || check.payload.verdict !== "approved") return false;
  // The resource is masked, and more may have been found to hide since the receipt was signed.
  return (
    computeChallenge(check.payload) ===
    computeChallenge({ ...signedSubject(approval), resource: check.payload.resource })
  );
}

/** What a passkey must sign to approve it as it is now, and with `terms`, to allow similar calls too. */
export function passkeyChallenge(approval: Approval, terms?: StandingTerms, chosen?: number[]): string {
  const calls = listCallChallenges(approval, chosen);
  if (calls) return computeBatchChallenge(calls);
  return computeChallenge(signedSubject(approval), terms && toReceiptTerms(terms));
}

/** For a batch, what a passkey would sign for each of the chosen calls alone. */
export function listCallChallenges({ calls }: Approval, chosen?: number[]): string[] | undefined {
  return calls?.filter((_, at) => chosen?.includes(at) ?? true).map((call) => passkeyChallenge(call));
}

export function receiptVerdict({ type }: Verdict): VerdictPayload["verdict"] {
  return type === "unreachable" || type === "forbidden" ? "denied" : type;
}

export function toSigner({ id, name, email }: Person): Signer {
  return { id, name, email };
}

/** Every kind of request as an action with arguments. */
export function requestedAction(approval: Approval): { action: string; args: JsonObject } {
  const { request } = approval;
  switch (request.kind) {
    case "question": {
      const { question, options, from } = request;
      const asker = from && { server: from.server, tool: from.tool, url: from.url ?? null };
      return { action: "ask_human", args: { question, options, ...asker } };
    }
    case "key_request": {
      const { clientName, userCode, scopes } = request;
      return {
        action: "create_api_key",
        args: { client_name: clientName, user_code: userCode, ...(scopes && { scopes }) },
      };
    }
    case "enrolment":
      return { action: "enrol_second_factor", args: { factor: request.factor, fingerprint: request.fingerprint } };
    default:
      return { action: request.call.tool, args: request.call.args };
  }
}

function signedSubject(approval: Approval): Subject {
  const { id, revision, request, salt } = approval;
  const { action, args } = requestedAction(approval);
  const target =
    request.kind === "external"
      ? request.resource
      : (getGatedCall(approval)?.args.path ?? getGatedCall(approval)?.args.table);
  const seen =
    request.kind === "result_review" ? request.output : "preview" in request ? request.preview?.digest : undefined;
  return {
    ...{ approval_id: id, revision, action },
    resource: typeof target === "string" ? maskResource(approval, target) : null,
    args_digest: saltedDigest(salt, args),
    // Salted too: a small file could be guessed from its plain digest.
    preview_digest: seen === undefined ? null : saltedDigest(salt, seen),
  };
}

function verdictReason(verdict: Verdict): string | null {
  if (verdict.type === "approved" && verdict.under) return `The standing approval ${verdict.under.id} allows it.`;
  if (verdict.type === "approved" && verdict.byRule) return "The policy allows it without a vote.";
  if (verdict.type === "denied" && verdict.notChosen) return `${verdict.by.name} did not choose it.`;
  if (verdict.type === "cancelled" && verdict.by) return `Withdrawn by ${verdict.by.name}.`;
  return "reason" in verdict ? verdict.reason : null;
}

function toReceiptVote({ by, at, via, choice, comment, factor }: Vote, mask: Masker): ReceiptVote {
  const said =
    choice.type === "request_changes" ? choice.note : choice.type === "answer" ? choice.answer.join("\n") : comment;
  const standing = choice.type === "approve" && choice.standing ? toReceiptTerms(choice.standing) : undefined;
  return {
    by: toSigner(by),
    at: isoTime(at),
    via,
    choice: choice.type,
    comment: said && mask.text(said),
    factor,
    standing,
  };
}
