import { McpServer } from "@modelcontextprotocol/sdk/server/mcp.js";
import type { CallToolResult } from "@modelcontextprotocol/sdk/types.js";
import { z } from "zod";
import type { ApprovalStatus } from "../../shared/base/wire/api.ts";
import type { Receipt } from "../../shared/base/wire/receipt.ts";
import { ApprovalCancelled, ApprovalExpired, ApprovalRejected, ApprovalTimeout } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { APPROVAL_TOOL_DESCRIPTIONS, describeApprovalForModel, describeRejectionForModel } from "../model-messages.ts";
import type { Approval } from "../request.ts";
import type { ApiKeyProvider } from "./api-key-provider.ts";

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
}

/** An MCP server whose tools ask people for approval. */
export function createApprovalServer(keys: ApiKeyProvider, version: string): McpServer {
  const server = new McpServer({ name: "holdpoint", version });
  const answer = async (work: (holdpoint: Holdpoint) => Promise<object>): Promise<CallToolResult> => {
    const result = { ...(await keys.withClient(work)) };
    return { content: [{ type: "text", text: JSON.stringify(result) }], structuredContent: result };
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
    ({ wait_seconds, ...asked }, { signal }) =>
      answer(async (holdpoint) => {
        const { id, url } = await holdpoint.authorize({ ...asked, wait: false, signal });
        try {
          return { ...(await waitForVerdict(holdpoint, id, wait_seconds, signal)), url };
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
      annotations: { readOnlyHint: true },
    },
    ({ id, wait_seconds }, { signal }) => answer((holdpoint) => waitForVerdict(holdpoint, id, wait_seconds, signal)),
  );
  server.registerTool(
    "cancel_approval",
    {
      description: "Withdraw an approval that is still pending and no longer needed.",
      inputSchema: z.strictObject({ id }),
      annotations: { destructiveHint: false, idempotentHint: true },
    },
    ({ id }) =>
      answer(async (holdpoint): Promise<ApprovalToolResult> => {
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
    ({ id }) => answer((holdpoint) => holdpoint.verify(id)),
  );
  return server;
}

async function waitForVerdict(
  holdpoint: Holdpoint,
  id: string,
  seconds: number,
  signal: AbortSignal,
): Promise<ApprovalToolResult> {
  let why = "There is no verdict yet.";
  const onPending = (approval: Approval): void => {
    if (approval.paused) why = "Holdpoint is paused until an admin resumes it.";
  };
  try {
    const receipt = await holdpoint.waitFor(id, { timeoutMs: seconds * 1000, signal, onPending });
    return { id, status: "approved", message: describeApprovalForModel(receipt), receipt };
  } catch (error) {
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
