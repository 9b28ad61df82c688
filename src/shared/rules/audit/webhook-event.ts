import { writeJson } from "../../base/json.ts";
import { sha256 } from "../../base/wire/canonical.ts";
import { ASK_HUMAN, SEARCH_TOOLS } from "../calls/bundled-tools.ts";
import type { AuditLine } from "./entry.ts";

type WebhookType = "approval.requested" | "approval.decided" | "call.executed" | "run.finished";

export interface WebhookMessage {
  /** The same for every attempt. */
  id: string;
  type: WebhookType;
  body: string;
}

/** Many receivers refuse much more than this. */
const MAX_BODY_BYTES = 64 * 1024;
/** What is left out of a larger body, in this order, until it fits. */
const LARGE_FIELDS = ["proposed_args", "args", "metadata", "task", "comments", "receipt"];

/** The event that an audit entry is sent as, if it is sent. */
export function findWebhookType({ event, approval_id, detail = {} }: AuditLine): WebhookType | undefined {
  // These hold a code that only an admin may see, and anyone at all can ask for a key.
  if (detail.kind === "key_request" || detail.kind === "enrolment") return undefined;
  if (event === "approval.opened") return "approval.requested";
  if (event === "approval.decided") return event;
  if (event === "run.ended") return "run.finished";
  if (event !== "call.ended" || detail.tool === ASK_HUMAN || detail.tool === SEARCH_TOOLS) return undefined;
  // Older workers do not write `ran`.
  const ran = detail.ran || detail.withheld || (detail.outcome === "tool_error" && approval_id);
  return ran || detail.outcome === "ok" || detail.outcome === "unknown" ? "call.executed" : undefined;
}

/** An audit entry is already redacted as a card is. `next` is the entry after it, and `baseUrl` the base of links. */
export function buildWebhookMessage(
  line: AuditLine,
  next: AuditLine | undefined,
  baseUrl: string | undefined,
): WebhookMessage | undefined {
  const type = findWebhookType(line);
  if (!type) return undefined;
  const { seq, at, event, by, run_id, approval_id, detail: { ran, withheld, ...detail } = {} } = line;
  const page = type.startsWith("approval.") ? `approvals/${approval_id}` : `runs/${run_id}`;
  const isSettled = next?.event === "approval.decided" && next.approval_id === approval_id && !next.detail?.waited_ms;
  const data: Record<string, unknown> = {
    ...{ seq, run_id, approval_id, by, url: baseUrl && `${baseUrl}/${page}` },
    ...(type === "approval.requested" && { pending: !isSettled }),
    ...detail,
    // It was stopped where its server asked for input.
    ...(ran && detail.outcome !== "tool_error" && { outcome: "unknown" }),
    ...(withheld && { outcome: "withheld" }),
  };

  const write = (): string => writeJson({ type, timestamp: at, data });
  const omitted: string[] = [];
  for (const field of LARGE_FIELDS.filter((name) => data[name] !== undefined)) {
    if (Buffer.byteLength(write()) <= MAX_BODY_BYTES) break;
    omitted.push(field);
    Object.assign(data, { [field]: undefined, omitted });
  }
  // A restored Redis gives a number out again, so that alone would not do.
  return { id: `msg_${sha256([seq, at, event, run_id, approval_id].join("/")).slice(0, 32)}`, type, body: write() };
}
