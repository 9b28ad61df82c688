// `holdpoint/ai`.

export { withApproval } from "./with-approval.ts";
