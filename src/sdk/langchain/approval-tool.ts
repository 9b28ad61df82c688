import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { z } from "zod";
import { describeRefusalForModel, shareApproval } from "../adapters/one-approval.ts";
import { combineSignals } from "../adapters/signals.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { APPROVAL_TOOL_DESCRIPTIONS, describeApprovalForModel } from "../model-messages.ts";
import { COMMON_OPTIONS, type CommonOptions, checkOptions } from "../request.ts";
import { authorizeAndConsume } from "../require-approval.ts";
import { identifyToolCall } from "./identify-call.ts";

const NAME = "request_approval";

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
    async (asked, config) => {
      const call = identifyToolCall(NAME, config);
      try {
        const request = { ...options, ...asked, signal: combineSignals(options.signal, config.signal) };
        const receipt = await authorizeAndConsume(shareApproval(holdpoint, call?.identity), request);
        call?.markStarted();
        return describeApprovalForModel(receipt);
      } catch (error) {
        const message = describeRefusalForModel(error);
        if (message === undefined) throw error;
        return message;
      }
    },
    { name: NAME, description: APPROVAL_TOOL_DESCRIPTIONS.tool, schema },
  );
}
