import type { ApprovalRejected } from "./errors.ts";
import type { ApprovedReceipt } from "./receipts.ts";

// The texts that the LangChain adapters and the MCP server give to a model.

export const APPROVAL_TOOL_DESCRIPTIONS = {
  tool: "Ask people for approval before an action that is destructive, costly or hard to undo. Act only if the answer is approved, and do exactly what you described.",
  action: "A short, stable name for the kind of action, such as deploy or payments__transfer.",
  args: "The exact values that the action will use.",
  title: "One line that tells the approvers what will happen.",
  description: "Why it is needed, and what it affects.",
  resource: "What is acted on, such as a service, a file or a table.",
};

export function describeApprovalForModel({ decoded }: ApprovedReceipt): string {
  const voters = decoded.votes.map(({ by, comment }) =>
    comment ? `${by.name} (${JSON.stringify(comment)})` : by.name,
  );
  return `Approved by ${voters.join(", ") || "the policy"}. Do exactly what was described, once.`;
}

export function describeRejectionForModel({ message }: ApprovalRejected): string {
  return `Not approved. ${message}\nDo not try it again, or in another way, unless the user asks you to.`;
}
