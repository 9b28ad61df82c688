import { randomUUID } from "node:crypto";
import { type CallToolResult, McpServer } from "@modelcontextprotocol/server";
import { z } from "zod";
import { type JsonObject, writeJson } from "../../shared/base/json.ts";
import type { ApprovalStatus } from "../../shared/base/wire/api.ts";
import type { Receipt } from "../../shared/base/wire/receipt.ts";
import { withDeadline } from "../deadline.ts";
import {
  ApiError,
  ApprovalCancelled,
  ApprovalExpired,
  ApprovalRejected,
  ApprovalTimeout,
  HoldpointError,
} from "../errors.ts";
import { APPROVAL_TOOL_DESCRIPTIONS, describeApprovalForModel, describeRejectionForModel } from "../model-messages.ts";
import type { ApiClients, ApiKeyProvider } from "./api-key-provider.ts";

/** Clients give up on a call after a minute. */
const LONGEST_WAIT_SECONDS = 50;

const id = z.string().describe("The id that request_approval gave.");
const waitSeconds = z
  .number()
  .min(1)
  .max(LONGEST_WAIT_SECONDS)
  .default(40)
  .describe("How long to wait for the verdict.");

interface ApprovalToolResult {
  id: string;
  status: ApprovalStatus;
  message: string;
  url?: string;
  receipt?: Receipt;
  /** This client has been told before that it may act. */
  already_used?: true;
}

/** What one client has done with its approvals. */
interface Session {
  /** The idempotency key with which it consumes them, so that a reply that was lost does not cost it one. */
  claim: string;
  used: Set<string>;
}

interface Wait {
  id: string;
  seconds: number;
  signal: AbortSignal;
  args?: JsonObject;
}

/** An MCP server whose tools ask people for approval. */
export function createApprovalServer(keys: ApiKeyProvider, version: string): McpServer {
  const server = new McpServer({ name: "holdpoint", version });
  const session: Session = { claim: randomUUID(), used: new Set() };
  const answer = async (work: (clients: ApiClients) => Promise<object>): Promise<CallToolResult> => {
    const result = { ...(await keys.withClient(work)) };
    return { content: [{ type: "text", text: writeJson(result) }], structuredContent: result };
  };

  server.registerTool(
    "request_approval",
    {
      description: APPROVAL_TOOL_DESCRIPTIONS.tool,
      inputSchema: z.strictObject({
        action: z.string().describe(APPROVAL_TOOL_DESCRIPTIONS.action),
        args: z.looseObject({}).optional().describe(APPROVAL_TOOL_DESCRIPTIONS.args),
        title: z.string().optional().describe(APPROVAL_TOOL_DESCRIPTIONS.title),
        description: z.string().optional().describe(APPROVAL_TOOL_DESCRIPTIONS.description),
        resource: z.string().optional().describe(APPROVAL_TOOL_DESCRIPTIONS.resource),
        wait_seconds: waitSeconds,
      }),
      annotations: { destructiveHint: false },
    },
    ({ wait_seconds, ...asked }, { mcpReq: { signal } }) =>
      answer(async (clients) => {
        const { holdpoint } = clients;
        const { id, url } = await holdpoint.authorize({ ...asked, wait: false, signal });
        try {
          const wait = { id, seconds: wait_seconds, signal, args: (asked.args ?? {}) as JsonObject };
          return { ...(await waitAndConsume(clients, session, wait)), url };
        } catch (error) {
          // The model never learns this id, so nobody could act on a verdict.
          await holdpoint.cancel(id).catch(() => {});
          throw error;
        }
      }),
  );
  server.registerTool(
    "wait_for_approval",
    {
      description: "Wait for the verdict on an approval that is still pending.",
      inputSchema: z.strictObject({ id, wait_seconds: waitSeconds }),
      annotations: { destructiveHint: false },
    },
    ({ id, wait_seconds }, { mcpReq: { signal } }) =>
      answer((clients) => waitAndConsume(clients, session, { id, seconds: wait_seconds, signal })),
  );
  server.registerTool(
    "cancel_approval",
    {
      description: "Withdraw an approval that is still pending and no longer needed.",
      inputSchema: z.strictObject({ id }),
      annotations: { destructiveHint: false, idempotentHint: true },
    },
    ({ id }) =>
      answer(async ({ holdpoint }): Promise<ApprovalToolResult> => {
        await holdpoint.cancel(id);
        return { id, status: "cancelled", message: "It was withdrawn. Do not act on it." };
      }),
  );
  server.registerTool(
    "verify_approval",
    {
      description: "Check that an approval is approved, has a sound receipt, and has not expired.",
      inputSchema: z.strictObject({ id }),
      annotations: { readOnlyHint: true },
    },
    ({ id }) => answer(({ holdpoint }) => holdpoint.verify(id)),
  );
  return server;
}

/** An approval is consumed before the model hears of it, so that only one client is ever told to act. */
async function waitAndConsume(
  { holdpoint, approvals }: ApiClients,
  { claim, used }: Session,
  { id, seconds, signal, args }: Wait,
): Promise<ApprovalToolResult> {
  let why = "There is no verdict yet.";
  const onPending = (approval: { paused?: true }): void => {
    if (approval.paused) why = "Holdpoint is paused until an admin resumes it.";
  };
  try {
    const timedOut = (ms: number): Error => new ApprovalTimeout(ms, id);
    const receipt = await withDeadline({ timeoutMs: seconds * 1000, signal }, timedOut, async (over) => {
      const approved = await holdpoint.waitFor(id, { signal: over, onPending });
      const retryUntil = Date.parse(approved.decoded.expires_at);
      await approvals.consume(id, args, over, onPending, { idempotencyKey: claim, retryUntil });
      return approved;
    });
    signal.throwIfAborted();
    if (used.has(id)) {
      const message =
        "You were given this approval before, and it allows one action. If you have acted, do not act again.";
      return { id, status: "approved", already_used: true, message, receipt };
    }
    used.add(id);
    return { id, status: "approved", message: describeApprovalForModel(receipt), receipt };
  } catch (error) {
    if (error instanceof ApiError && error.status === 409) throw new HoldpointError(`Do not act. ${error.message}`);
    if (error instanceof ApprovalTimeout)
      return {
        id,
        status: "pending",
        message: `${why} Do not act: call wait_for_approval with this id.`,
      };
    if (!(error instanceof ApprovalRejected)) throw error;
    const status =
      error instanceof ApprovalExpired ? "expired" : error instanceof ApprovalCancelled ? "cancelled" : "denied";
    return { id, status, message: describeRejectionForModel(error), receipt: error.receipt };
  }
}
