// `holdpoint/sdk`. Nothing that is reached from here may import a package.

export type { Jwks, Receipt, VerdictPayload } from "../shared/base/wire/receipt.ts";
export type { CallOptions } from "./call-tool.ts";
export {
  ApiError,
  ApprovalCancelled,
  ApprovalDenied,
  ApprovalExpired,
  ApprovalRejected,
  ApprovalTimeout,
  AuthenticationError,
  CallFailed,
  HoldpointError,
  InvalidReceipt,
} from "./errors.ts";
export { Holdpoint, type HoldpointOptions } from "./holdpoint.ts";
export { type ApprovedReceipt, verifyReceipt } from "./receipts.ts";
export type { Approval, AuthorizeOptions } from "./request.ts";
export type { GateOptions } from "./require-approval.ts";
