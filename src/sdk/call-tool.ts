import type { CallReply } from "../shared/base/wire/api.ts";
import { type CallsApi, hasCallEnded } from "./calls-api.ts";
import { toExactJson } from "./copy-values.ts";
import { findDeadline, withDeadline } from "./deadline.ts";
import { ApprovalCancelled, ApprovalDenied, ApprovalExpired, ApprovalTimeout, CallFailed } from "./errors.ts";
import type { Approval, WaitOptions } from "./request.ts";

export interface CallOptions extends WaitOptions {
  /** Why, for the approvers. */
  reason?: string;
  /** Calling again under the same key is the same call, and gives its result. Default: a new key for each call. */
  idempotencyKey?: string;
}

const REJECTIONS = { denied: ApprovalDenied, expired: ApprovalExpired, cancelled: ApprovalCancelled };

/** Has a worker make one call, and gives what its tool said. */
export async function callTool(
  calls: CallsApi,
  tool: string,
  args: object,
  options: CallOptions & Required<Pick<CallOptions, "onPending">>,
): Promise<string> {
  if (typeof tool !== "string") throw new TypeError('call takes the name of a tool first, such as "query_db".');
  const body = { tool, args: toExactJson(args, "args"), reason: options.reason };

  let latest: CallReply | undefined;
  const timedOut = (ms: number): Error => new ApprovalTimeout(ms, latest?.approval?.id);
  const announce = (reply: CallReply): void => {
    latest = reply;
    const approval = toPendingApproval(reply);
    if (approval) options.onPending(approval);
  };
  const ended = await withDeadline(options, timedOut, async (signal) => {
    latest = await calls.open(body, options.idempotencyKey, signal, findDeadline(options));
    return calls.waitForEnd(latest, signal, announce);
  }).catch(async (error: unknown) => {
    if (!latest) throw error;
    const last = await calls.withdraw(latest.id);
    // It was too late to withdraw, and the caller must not take the call for one that never ran.
    if (last && hasCallEnded(last) && last.error_code !== "cancelled") return last;
    if (last?.status !== "running") throw error;
    const message = `The wait ended while ${tool} was under way, so it may take effect. See ${last.url}.`;
    throw new CallFailed(message, last.id, "unknown_outcome");
  });
  return readResult(ended);
}

function readResult({ id, status, approval, result = "", error = "", error_code = "not_finished" }: CallReply): string {
  if (status === "completed") return result;
  const mayHaveRun = error_code === "unknown_outcome" || error_code === "result_withheld";
  if (mayHaveRun || (status !== "denied" && status !== "expired" && status !== "cancelled"))
    throw new CallFailed(error, id, error_code);
  throw new REJECTIONS[status](error, approval?.id ?? id, approval?.receipt);
}

function toPendingApproval({ approval, paused }: CallReply): Approval | undefined {
  if (!approval) return undefined;
  const { id, url, expires_at } = approval;
  return { id, status: "pending", url, expiresAt: new Date(expires_at), ...(paused && { paused }) };
}
