import { parseJson } from "../shared/base/json.ts";
import type { ApprovalReply, CallReply, ProblemCode } from "../shared/base/wire/api.ts";
import type { Receipt, VerdictPayload } from "../shared/base/wire/receipt.ts";

/** The base of the SDK's errors. A mistake in the calling code is a `TypeError` instead. */
export class HoldpointError extends Error {
  override readonly name: string = "HoldpointError";
}

/** The approval ended without allowing the action. */
export class ApprovalRejected extends HoldpointError {
  override readonly name: string = "ApprovalRejected";
  readonly approvalId: string;
  readonly receipt: Receipt | undefined;

  constructor(message: string, approvalId: string, receipt?: Receipt) {
    super(message);
    this.approvalId = approvalId;
    this.receipt = receipt;
  }
}

/** A person or a rule said no. */
export class ApprovalDenied extends ApprovalRejected {
  override readonly name = "ApprovalDenied";
}

/** It was not decided, or not used, before its expiry. */
export class ApprovalExpired extends ApprovalRejected {
  override readonly name = "ApprovalExpired";
}

/** Somebody withdrew it. */
export class ApprovalCancelled extends ApprovalRejected {
  override readonly name = "ApprovalCancelled";
}

/** The caller's own `timeoutMs` ran out. */
export class ApprovalTimeout extends HoldpointError {
  override readonly name = "ApprovalTimeout";
  /** Undefined if the time ran out before the server had opened one. */
  readonly approvalId: string | undefined;

  constructor(timeoutMs: number, approvalId: string | undefined) {
    super(`There was no verdict within ${timeoutMs} ms. Ask again, or raise timeoutMs.`);
    this.approvalId = approvalId;
  }
}

/** A call to one of the worker's tools gave no result. With `unknown_outcome` it may have run, and with `result_withheld` it has. */
export class CallFailed extends HoldpointError {
  override readonly name = "CallFailed";
  readonly callId: string;
  readonly code: NonNullable<CallReply["error_code"]>;

  constructor(message: string, callId: string, code: CallFailed["code"]) {
    super(message);
    this.callId = callId;
    this.code = code;
  }
}

/** The API key is missing, unknown or revoked, or lacks the scope. */
export class AuthenticationError extends HoldpointError {
  override readonly name = "AuthenticationError";
}

/** The server refused the request, or could not be reached. */
export class ApiError extends HoldpointError {
  override readonly name = "ApiError";
  /** The HTTP status, if there was a reply. */
  readonly status: number | undefined;
  readonly code: ProblemCode | "unreachable" | "unexpected_reply";

  constructor(message: string, code: ApiError["code"], status?: number) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

/** The receipt is not genuine, or does not allow what was expected. */
export class InvalidReceipt extends HoldpointError {
  override readonly name = "InvalidReceipt";
}

/**
 * The error for an approval that was denied, expired or cancelled. Its receipt allows nothing, so it is not verified.
 */
export function toRejectionError({ id, status, receipt, paused }: ApprovalReply): ApprovalRejected {
  const { action, reason, votes } = (parseJson(receipt?.payload ?? "") ?? {}) as Partial<VerdictPayload>;
  const subject = JSON.stringify(action ?? id);
  const why = reason ? ` ${reason}` : "";
  if (paused) return new ApprovalExpired("It was approved, but Holdpoint was paused until it expired. Ask again.", id);
  if (status === "expired") return new ApprovalExpired(`Nobody decided on ${subject} in time.`, id, receipt);
  if (status === "cancelled")
    return new ApprovalCancelled(`The approval of ${subject} was cancelled.${why}`, id, receipt);

  const denial = votes?.find(({ choice }) => choice === "deny");
  if (!denial) return new ApprovalDenied(`${subject} was denied.${why}`, id, receipt);
  return new ApprovalDenied(
    `${denial.by.name} denied ${subject}${denial.comment ? `: ${denial.comment}` : "."}`,
    id,
    receipt,
  );
}
