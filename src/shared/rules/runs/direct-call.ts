import type { JsonObject } from "../../base/json.ts";
import type { Approval } from "../approvals/approval.ts";
import { ASK_HUMAN, CONFIDENCE, PREVIEW_TOOL, RESOLVE_TOOL, SEARCH_TOOLS } from "../calls/bundled-tools.ts";
import { READ_BYTES_TOOL, SAVE_UPLOAD_TOOL, SEND_FILE } from "../calls/file-transfer.ts";
import { FIND_OUTCOME_TOOL, UNDO_TOOL } from "../calls/undo-protocol.ts";
import { judgeCall } from "../policy/judge-call.ts";
import type { Policy } from "../policy/policy.ts";
import type { RedactionState } from "../redaction/redaction-state.ts";
import { MARK_PATTERN } from "../redaction/scan/marks.ts";
import type { Run } from "./run.ts";
import type { Step } from "./step.ts";
import { findTaskRedactions } from "./task.ts";

/** A call that somebody else's agent asks the worker to make. */
export interface DirectCall {
  tool: string;
  args: JsonObject;
  reason?: string;
}

const INTERNAL_TOOLS = [
  ...[ASK_HUMAN, SEARCH_TOOLS, SEND_FILE, UNDO_TOOL],
  ...[RESOLVE_TOOL, PREVIEW_TOOL, FIND_OUTCOME_TOOL, READ_BYTES_TOOL, SAVE_UPLOAD_TOOL],
];

/** Why no run is opened for the call, if none is. All else about it is for the gate to judge. */
export function whyNotCallable({ tool, args }: DirectCall): string | undefined {
  if (INTERNAL_TOOLS.includes(tool))
    return `${tool} is for Holdpoint's own use, and cannot be called. List the tools to see which can.`;
  if (Object.hasOwn(args, CONFIDENCE))
    return `Only Holdpoint's own planner can state its confidence. Leave ${CONFIDENCE} out of the arguments.`;
  // A mark never gets its value back, or the caller could copy that value to where it can read it.
  const [mark] = (tool === "write_file" && typeof args.content === "string" && args.content.match(MARK_PATTERN)) || [];
  return (
    mark &&
    `The content holds ${mark}, which stands for a hidden value and would overwrite it. Use edit_file to change the other parts of the file.`
  );
}

/** What its run hides from the start. The caller wrote the reason, so a value in it can hide no more than a planner's. */
export function findCallRedactions({ tool, args, reason = "" }: DirectCall, policy: Policy): RedactionState {
  const { fields, values } = findTaskRedactions(reason, policy);
  const { redactFields } = judgeCall(policy, { tool, args, free: false });
  return { fields: [...new Set([...redactFields, ...fields])], values, labelled: values, invented: values };
}

/** What a run's approvals say of why they are asked: its task, or else the API key that asks and the reason it gave. */
export function describePurpose({ origin, task }: Run, [first]: readonly Step[]): Pick<Approval, "task" | "keyName"> {
  if (first?.type !== "task") return { task };
  return origin.via === "api" && origin.call
    ? { task: first.reason, keyName: origin.call.keyName }
    : { task: first.text };
}
