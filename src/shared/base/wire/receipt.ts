import type { JsonObject } from "../json.ts";
import { canonicalJson, sha256 } from "./canonical.ts";

/** `signature` is base64 Ed25519 over the UTF-8 bytes of `payload`, an RFC 8785 JSON string. */
export interface Receipt {
  payload: string;
  signature: string;
  key_id: string;
}

export interface Jwks {
  keys: { kty: string; crv: string; x: string; kid: string; alg?: string; use?: string }[];
}

export interface Signer {
  id: string;
  name: string;
  email?: string;
}

/** An approver's own WebAuthn signature over the approval's digest. Every string is base64url. */
export interface PasskeyProof {
  type: "passkey";
  /** The revision that was signed. An edit that is not taken raises the approval's, and leaves its arguments and votes. */
  revision: number;
  /** For a batch, the challenge of each call that was approved. The passkey signed them together. */
  batch?: string[];
  credential_id: string;
  /** DER, as a SubjectPublicKeyInfo. */
  public_key: string;
  authenticator_data: string;
  client_data_json: string;
  signature: string;
}

export type FactorProof = { type: "totp" } | PasskeyProof;

export interface ReceiptVote {
  by: Signer;
  at: string;
  /** The channel: `slack`, `web`, `terminal` or `script`. */
  via: string;
  choice: string;
  /** Also the note of a request for changes, and the answer to a question. */
  comment?: string;
  factor?: FactorProof;
  /** Set if the voter allowed similar calls too. */
  standing?: ReceiptTerms;
}

/** How much one voter allowed in advance. `size` is the most rows and files in one call. */
export type ReceiptTerms = { for_seconds: number; uses: number; size: number };

/** A standing approval, for the verdict's own requester and action. */
export type ReceiptGrant = {
  id: string;
  tables: { name: string; access: "read" | "insert" | "update" | "delete" }[];
  folders: { name: string; access: "read" | "write" | "delete" }[];
  irreversible: boolean;
  size: number;
  uses: number;
  expires_at: string;
};

/** One use of a standing approval. `approval_id` and `receipt_digest` name the verdict that granted it. */
interface ReceiptUse {
  id: string;
  approval_id: string;
  receipt_digest: string;
  granted_by: Signer[];
  use: number;
  uses: number;
}

interface Statement {
  version: 1;
  issuer: string;
}

/** What people, a rule or the clock decided. Times are ISO 8601, and digests are hexadecimal. */
export interface VerdictPayload extends Statement {
  type: "holdpoint.verdict";
  approval_id: string;
  run_id: string | null;
  /** Only `confirmation`, `unknown_outcome` and `external` allow a call. */
  kind: string;
  verdict: "approved" | "denied" | "expired" | "cancelled" | "changes_requested" | "answered" | "happened";
  /** Why, where no person's vote made the verdict. */
  reason: string | null;
  action: string;
  resource: string | null;
  actor: string;
  requester: Signer;
  /** With redacted values masked. */
  args: JsonObject;
  args_digest: string;
  preview_digest: string | null;
  /** Goes up with each edit. The votes are on this one. */
  revision: number;
  rule: string;
  min_approvals: number;
  votes: ReceiptVote[];
  created_at: string;
  decided_at: string;
  expires_at: string;
  /** Set if it shared a card with other calls. `id` is the approval of the first, and `call` counts from 1. */
  batch?: { id: string; call: number; calls: number };
  /** The standing approval that was given along with this one. */
  grants?: ReceiptGrant;
  /** The standing approval that approved this call in advance. */
  standing?: ReceiptUse;
  /** For an undo, the calls that it reverses. */
  undoes?: (ReceiptLink & { action: string; changes: string[] })[];
}

/** Names a call. One that a rule let through has no approval and no receipt. */
export interface ReceiptLink {
  run_id: string;
  approval_id: string | null;
  /** The SHA-256 of its verdict's `payload`. */
  receipt_digest: string | null;
}

/** What a worker did under an approval, and how that ended. */
export interface ExecutionPayload extends Statement {
  type: "holdpoint.execution";
  approval_id: string;
  run_id: string | null;
  /** The SHA-256 of the verdict's `payload`. */
  receipt_digest: string;
  action: string;
  args_digest: string;
  outcome: "done" | "failed" | "not_run" | "unknown";
  at: string;
  /** The ids of the changes that it made, by which an undo names them. */
  changes?: string[];
  /** Once the call has been reversed, this statement is signed again with the undo that did so. */
  undone_by?: ReceiptLink & { at: string };
}

/** The last line of a full export of the audit trail. */
export interface AuditPayload extends Statement {
  type: "holdpoint.audit";
  first_seq: number;
  last_seq: number;
  /** The hash of the entry before the first. */
  previous_hash: string;
  last_hash: string;
  at: string;
}

export type Payload = VerdictPayload | ExecutionPayload | AuditPayload;

type Subject = Pick<
  VerdictPayload,
  "approval_id" | "revision" | "action" | "resource" | "args_digest" | "preview_digest"
>;

/** What a passkey signs for several calls at once: the digest of their own challenges, in order. */
export function computeBatchChallenge(challenges: string[]): string {
  return Buffer.from(sha256(challenges.join(" ")), "hex").toString("base64url");
}

/** What a passkey signs when its owner approves, as base64url. It can be worked out again from the receipt. */
export function computeChallenge(
  { approval_id, revision, action, resource, args_digest, preview_digest }: Subject,
  standing?: ReceiptTerms,
): string {
  const approved = { choice: "approve", approval_id, revision, action, resource, args_digest, preview_digest };
  return Buffer.from(sha256(canonicalJson(standing ? { ...approved, standing } : approved)), "hex").toString(
    "base64url",
  );
}
