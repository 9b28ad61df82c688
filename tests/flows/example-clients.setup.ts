import { join } from "node:path";
import { ROOT } from "../support/cli.ts";

export const EXAMPLES = join(ROOT, "examples");
const RESUMED_TWICE = `Without Holdpoint
  1: Refund 1, of order 1042.
  2: Refund 2, of order 1042.
With Holdpoint
  1: Refund 1, of order 1042.
  2: Not run again. This call was approved, and an earlier attempt used the approval. That attempt may have finished or failed, or may still be running.
`;
/** Each script, the cards that it must lead to, and what it prints once they are approved. */
export const SCRIPTS = [
  ["sdk-authorize.mjs", [/Deploy billing 2\.4\.1/], "Deploying, as approved by Ana.\n"],
  ["sdk-call.mjs", [/Three payments have failed/], "Suspended Carol Chen.\n"],
  ["sdk-wrap.mjs", [/Transfer 48000 to acme/], "Sent 250 to acme.\nSent 48000 to acme.\n"],
  [
    "langchain-tools.mjs",
    [/Refund order 1042/, /Offer 10% off/],
    "Refunded order 1042.\nApproved by Ana. Do exactly what was described, once.\n",
  ],
  ["langchain-middleware.mjs", [/refund[\s\S]*1042/], "Refunded order 1042.\n"],
  ["langgraph-node.mjs", [/deploy[\s\S]*2\.4\.1/], "Deployed 2.4.1.\n"],
  ["ai-resume-twice.mjs", [/Refund order 1042/], RESUMED_TWICE],
  ["openai-agents-resume-twice.mjs", [/Refund order 1042/], RESUMED_TWICE],
] as const;
