// `holdpoint/langchain`.

export { answerInterrupts } from "./answer-interrupts.ts";
export { approvalNode } from "./approval-node.ts";
export { approvalTool } from "./approval-tool.ts";
export { withApproval } from "./with-approval.ts";
