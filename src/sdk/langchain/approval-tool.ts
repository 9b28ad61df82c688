import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { z } from "zod";
import { checkOptions } from "../check-options.ts";
import { ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { APPROVAL_TOOL_DESCRIPTIONS, describeApprovalForModel, describeRejectionForModel } from "../model-messages.ts";
import { COMMON_OPTIONS, type CommonOptions } from "../request.ts";
import { authorizeAndConsume } from "../require-approval.ts";
import { combineSignals } from "./signals.ts";

/** A tool, `request_approval`, with which a model asks people. It stops nothing by itself: `withApproval` does. */
export function approvalTool(holdpoint: Holdpoint, options: CommonOptions = {}): StructuredToolInterface {
  checkOptions("approvalTool", options, COMMON_OPTIONS);
  const schema = z.object({
    action: z.string().describe(APPROVAL_TOOL_DESCRIPTIONS.action),
    title: z.string().describe(APPROVAL_TOOL_DESCRIPTIONS.title),
    description: z.string().optional().describe(APPROVAL_TOOL_DESCRIPTIONS.description),
    args: z.looseObject({}).optional().describe(APPROVAL_TOOL_DESCRIPTIONS.args),
  });
  return tool(
    async (asked, { signal }) => {
      try {
        const request = { ...options, ...asked, signal: combineSignals(options.signal, signal) };
        return describeApprovalForModel(await authorizeAndConsume(holdpoint, request));
      } catch (error) {
        if (error instanceof ApprovalRejected) return describeRejectionForModel(error);
        throw error;
      }
    },
    { name: "request_approval", description: APPROVAL_TOOL_DESCRIPTIONS.tool, schema },
  );
}
