import { z } from "zod";
import { newId } from "../../../shared/base/ids.ts";
import type { JsonObject } from "../../../shared/base/json.ts";
import type { ToolDefinition } from "../../../shared/base/wire/api.ts";
import type { ApprovalRequest, GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { requiredGates, whyForbidden } from "../../../shared/rules/approvals/gates.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Gate } from "../../../shared/rules/policy/ruling.ts";
import { FieldNames } from "../../../shared/rules/redaction/scan/field-names.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { CallOutcome, Step } from "../../../shared/rules/runs/step.ts";
import type { RunContext } from "../state/context.ts";
import { findListedTool, toDefinition } from "../steps/definitions.ts";
import { buildQuestionGate } from "../steps/question-gate.ts";
import { withheldResultSteps } from "../steps/verdicts.ts";
import { applyKeepUndo } from "./keep-undo.ts";
import { previewCall } from "./preview-call.ts";
import { findLinkedFiles } from "./resolve-call.ts";

const questionSchema = z.object({
  question: z.string(),
  options: z.array(z.string()).default([]),
  multiple: z.boolean().default(false),
});

/** Drafts an approval. It is stored, and people see it, only once the graph has stopped, in one commit with its checkpoint. */
export function requestApproval(request: ApprovalRequest, gates: Gate[], context: RunContext): Step {
  const id = newId("apr");
  const asked = "call" in request ? { ...request, call: withOtherFields(request.call, context) } : request;
  context.recorder.draftApproval({ id, request: asked, gates });
  return { type: "wait", approvalId: id, kind: request.kind };
}

function withOtherFields(call: GatedCall, { recorder, policy }: RunContext): GatedCall {
  // An undo's run hides what the calls that it reverses hid, whatever the policy has become. None of it is another tool's.
  if (call.undoes) return call;
  const own = new FieldNames(judgeCall(policy.current(), call).redactFields);
  const others = recorder.hidden.fields.filter((field) => !own.has(field));
  return { ...call, otherFields: others.length > 0 ? others : undefined };
}

export function requestAnswer(args: JsonObject, context: RunContext): Step {
  return requestApproval({ kind: "question", ...questionSchema.parse(args) }, [buildQuestionGate(context)], context);
}

export async function requestResultReview(
  call: GatedCall,
  result: CallOutcome,
  calls: ProposedCall[],
  context: RunContext,
): Promise<Step[]> {
  const linkedFiles = await findLinkedFiles(context.toolbox, call, result.content);
  const policy = context.policy.current();
  const request: ApprovalRequest = {
    kind: "result_review",
    call,
    output: result.content,
    failed: result.outcome !== "ok",
    linkedFiles,
    definition: toDefinition(await findListedTool(context.toolbox, call.tool)),
  };
  const forbidden = whyForbidden({ request }, policy);
  return forbidden
    ? withheldResultSteps(forbidden, calls)
    : [requestApproval(request, requiredGates(policy, request), context)];
}

export async function requestOutcomeDecision(
  call: GatedCall,
  reason: string,
  context: RunContext,
  formerDefinition?: ToolDefinition,
): Promise<Step[]> {
  const policy = context.policy.current();
  const previewed = await previewCall(context.toolbox, call, judgeCall(policy, call));
  const found =
    "outcome" in previewed ? { call, evidence: previewed.content } : applyKeepUndo(policy, call, previewed.preview);
  const definition = toDefinition(await findListedTool(context.toolbox, call.tool));
  const request: ApprovalRequest = { kind: "unknown_outcome", reason, ...found, definition, formerDefinition };
  return [requestApproval(request, requiredGates(policy, request), context)];
}
