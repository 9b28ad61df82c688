import type { JsonObject } from "../json.ts";
import type { Receipt } from "./receipt.ts";

// The shapes of the HTTP API. The server's schemas are checked against them, and the SDK uses them without loading zod.

export type ApprovalStatus = "pending" | "approved" | "denied" | "expired" | "cancelled";

/** A tool as its server describes it. Cards show it as that server's own words. */
export interface ToolDefinition {
  title?: string;
  description?: string;
  input_schema?: JsonObject;
  /** Its server marks it as changing nothing. Only a rule with `read_only` acts on that. */
  read_only?: boolean;
}

export interface ApprovalBody {
  action: string;
  args?: JsonObject;
  resource?: string;
  actor?: string;
  title?: string;
  description?: string;
  approvers?: string[];
  min_approvals?: number;
  /** Seconds, or a duration such as `4h`. */
  expires_in?: number | string;
  metadata?: JsonObject;
  require?: "totp" | "passkey";
  /** `previous` is for asking again because the definition has changed. The card then shows the difference. */
  tool?: ToolDefinition & { previous?: ToolDefinition };
  /** For a coding agent, its project's folder, to which rules on `paths` are relative. By default, the `resource`. */
  root?: string;
  /** For a coding agent's tool that writes a whole file, the file's text now. */
  replaces?: string;
  /** If a rule allows the action, use the approval up at once. The reply then has `consumed_at`. */
  consume?: boolean;
}

export interface ApprovalReply {
  id: string;
  status: ApprovalStatus;
  url: string;
  expires_at: string;
  /** The key of the receipt's `args_digest`. Only the caller that asked is given it. */
  salt: string;
  receipt?: Receipt;
  consumed_at?: string;
  /** It is approved, and Holdpoint is paused. It reads as pending until Holdpoint resumes, or as expired if that is too late. */
  paused?: true;
}

export interface VerifyReply {
  /** It is approved, its receipt is sound, and it has not expired. */
  valid: boolean;
  receipt: Receipt | null;
}

export interface CallBody {
  tool: string;
  args?: JsonObject;
  reason?: string;
}

export const CALL_STATUSES = [
  ...(["queued", "running", "waiting"] as const),
  ...(["completed", "denied", "expired", "cancelled", "failed"] as const),
];

export const CALL_ERROR_CODES = [
  ...(["unknown_tool", "invalid_arguments", "tool_error", "forbidden", "denied", "changes_requested"] as const),
  ...(["expired", "cancelled", "unknown_outcome", "result_withheld", "not_finished"] as const),
];

export interface CallReply {
  id: string;
  status: (typeof CALL_STATUSES)[number];
  /** The page of its run. */
  url: string;
  /** The latest request to people about it. */
  approval?: Pick<ApprovalReply, "id" | "url" | "expires_at" | "receipt">;
  /** It waits for an admin to resume Holdpoint. */
  paused?: true;
  /** What the tool said, once the call has completed. */
  result?: string;
  /** From Holdpoint, with a result: that an approver edited the arguments, or left a comment. */
  note?: string;
  /** Why it ended in any other way. */
  error?: string;
  error_code?: (typeof CALL_ERROR_CODES)[number];
}

export interface ToolsReply {
  tools: { name: string; title?: string; description: string; input_schema: JsonObject; read_only: boolean }[];
}

export interface BootstrapReply {
  bootstrap_id: string;
  user_code: string;
  status: "pending";
  expires_at: string;
}

export interface BootstrapStatus {
  status: "pending" | "approved" | "denied" | "expired";
  /** In one reply only. */
  api_key?: string;
}

export type ProblemCode =
  | "invalid_request"
  | "unauthorized"
  | "forbidden"
  | "not_found"
  | "method_not_allowed"
  | "too_large"
  | "rate_limited"
  | "idempotency_key_reused"
  | "not_approved"
  | "restored"
  | "already_consumed"
  | "already_decided"
  | "args_differ"
  | "expired"
  | "policy_changed"
  | "factor_removed"
  | "paused"
  | "unavailable"
  | "internal";

/** RFC 9457. */
export interface Problem {
  type: string;
  title: string;
  status: number;
  detail: string;
  code: ProblemCode;
  errors?: { pointer: string; detail: string }[];
}
