import { type StructuredToolInterface, tool } from "@langchain/core/tools";
import { z } from "zod";
import { checkOptions } from "../check-options.ts";
import { ApprovalRejected } from "../errors.ts";
import type { Holdpoint } from "../holdpoint.ts";
import { ASKING, adviceOnApproval, adviceOnRejection } from "../model-messages.ts";
import { COMMON_OPTIONS, type CommonOptions } from "../request.ts";
import { approveOnce } from "../require-approval.ts";
import { anyOf } from "./signals.ts";

/** A tool, `request_approval`, with which a model asks people. It stops nothing by itself: `withApproval` does. */
export function approvalTool(holdpoint: Holdpoint, options: CommonOptions = {}): StructuredToolInterface {
  checkOptions("approvalTool", options, COMMON_OPTIONS);
  const schema = z.object({
    action: z.string().describe(ASKING.action),
    title: z.string().describe(ASKING.title),
    description: z.string().optional().describe(ASKING.description),
    args: z.looseObject({}).optional().describe(ASKING.args),
  });
  return tool(
    async (asked, { signal }) => {
      try {
        const request = { ...options, ...asked, signal: anyOf(options.signal, signal) };
        return adviceOnApproval(await approveOnce(holdpoint, request));
      } catch (error) {
        if (error instanceof ApprovalRejected) return adviceOnRejection(error);
        throw error;
      }
    },
    { name: "request_approval", description: ASKING.tool, schema },
  );
}
