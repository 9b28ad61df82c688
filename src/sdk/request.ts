import type { ApprovalBody, ApprovalReply, ApprovalStatus, ToolDefinition } from "../shared/base/wire/api.ts";
import { toExactJson } from "./copy-values.ts";

/** Each can make the policy stricter, and none can make it looser. */
interface ApprovalRequirements {
  /** Some of those whom the policy allows. */
  approvers?: string[];
  minApprovals?: number;
  /** Seconds, or a duration such as `"4h"`. */
  expiresIn?: number | string;
  require?: "totp" | "passkey";
}

export interface WaitOptions {
  /** Default: until the approval expires. */
  timeoutMs?: number;
  signal?: AbortSignal;
  /** Called once if there is something to wait for, and once more if a pause then holds it up. Default: prints the approval's link on standard error. */
  onPending?: (approval: Approval) => void;
}

/** The options that every way of requesting an approval takes. */
export interface CommonOptions extends ApprovalRequirements, WaitOptions {
  /** Who is acting. Default: the API key's name. */
  actor?: string;
  /** Plain JSON. */
  metadata?: object;
}

interface ToolOptions {
  title?: string;
  description?: string;
  inputSchema?: object;
  readOnly?: boolean;
}

export interface AuthorizeOptions extends CommonOptions {
  /** Selects the policy's rule. */
  action: string;
  /** Plain JSON. It is shown to approvers, judged by `when`, and bound to the receipt. */
  args?: object;
  resource?: string;
  title?: string;
  description?: string;
  /** The tool as its server describes it. The card shows it, and a rule with `read_only` matches on `readOnly`. */
  tool?: ToolOptions & { previous?: ToolOptions };
  /** Asking again under the same key gives the same approval. Default: a new key for each call. */
  idempotencyKey?: string;
}

export interface Approval {
  id: string;
  status: ApprovalStatus;
  /** Its page. */
  url: string;
  expiresAt: Date;
  /** It is approved, and pending only because Holdpoint is paused. */
  paused?: true;
}

export const WAIT_OPTIONS = ["timeoutMs", "signal", "onPending"];
export const COMMON_OPTIONS = [
  "actor",
  "metadata",
  "approvers",
  "minApprovals",
  "expiresIn",
  "require",
  ...WAIT_OPTIONS,
];
export const SUBJECT_OPTIONS = ["action", "args", "resource", "title", "description", "tool"];

/** Refuses unknown options, since a misspelt `minApprovals` or `args` would silently weaken a check. */
export function checkOptions(caller: string, options: unknown, known: readonly string[]): void {
  if (typeof options !== "object" || options === null) throw new TypeError(`${caller} takes an object of options.`);
  const unknown = Object.keys(options).find((name) => !known.includes(name));
  if (unknown !== undefined)
    throw new TypeError(`${caller} has no option ${JSON.stringify(unknown)}. It takes ${known.join(", ")}.`);
}

export function buildApprovalBody(options: AuthorizeOptions): ApprovalBody {
  const { action, args = {}, resource, actor, title, description, metadata, tool } = options;
  const { approvers, minApprovals, expiresIn, require } = options;
  // The server would trim it, and people would approve an action that is not quite this one.
  if (typeof action !== "string" || action !== action.trim())
    throw new TypeError('action must be a name such as "deploy", with no space around it.');
  return {
    ...{ action, resource, actor, title, description, require },
    ...toExactJson({ approvers, min_approvals: minApprovals, expires_in: expiresIn }, "options"),
    args: toExactJson(args, "args"),
    metadata: metadata && toExactJson(metadata, "metadata"),
    tool: tool && { ...toToolDefinition(tool), previous: tool.previous && toToolDefinition(tool.previous) },
  };
}

function toToolDefinition({ title, description, inputSchema, readOnly }: ToolOptions): ToolDefinition {
  return {
    title,
    description,
    input_schema: inputSchema && toExactJson(inputSchema, "tool.inputSchema"),
    read_only: readOnly,
  };
}

/** What to tell someone who waits for an approval. */
export function describeWait({ url, paused }: Pick<Approval, "url" | "paused">): string {
  return `${paused ? "Approved, and waiting for an admin to resume Holdpoint" : "Waiting for approval"}: ${url}`;
}

export function toApproval({ id, status, url, expires_at, paused }: ApprovalReply): Approval {
  return { id, status, url, expiresAt: new Date(expires_at), ...(paused && { paused }) };
}
