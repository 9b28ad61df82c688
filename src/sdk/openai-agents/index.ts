// `holdpoint/openai-agents`.

export { withApproval } from "./with-approval.ts";
