import { latestRestore } from "../../../shared/operations/restores/mark-restored.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { ASK_HUMAN } from "../../../shared/rules/calls/bundled-tools.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import { mergeRedactions } from "../../../shared/rules/redaction/redaction-state.ts";
import { whyTooMuchToHide } from "../../../shared/rules/redaction/run-masking.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import { collectRedactions, type Step } from "../../../shared/rules/runs/step.ts";
import { splitConfidence } from "../../planners/offered-tools.ts";
import type { RunContext } from "../state/context.ts";
import { fingerprintCall } from "../steps/fingerprint.ts";
import { redactPlannerArguments } from "../steps/redaction.ts";
import { resultStep } from "../steps/results.ts";
import { forbiddenFault } from "./call-fault.ts";
import { previewCall } from "./preview-call.ts";
import { requestAnswer, requestApproval } from "./request-approval.ts";
import { resolveCall } from "./resolve-call.ts";

/**
 * Checks a call that the planner proposed, and refuses it, requests approval for it, or lets it run. A call that is
 * malformed, forbidden or certain to fail goes back to the planner, and nobody is asked.
 */
export async function checkProposedCall(
  proposed: ProposedCall,
  turnedDown: string[],
  context: RunContext,
): Promise<Step[]> {
  const parsed = parseArguments(proposed.arguments);
  if ("fault" in parsed) return [resultStep(proposed, { outcome: parsed.fault, content: parsed.reason })];
  const { args, confidence } = splitConfidence(parsed.args);
  const policy = context.policy.current();
  const resolved = await resolveCall(context.toolbox, proposed.tool, args, policy);
  if ("outcome" in resolved) return [resultStep(proposed, resolved)];

  const { tool, reach } = resolved;
  const call: GatedCall = {
    tool: tool.name,
    args: resolved.args,
    free: tool.readOnly,
    confidence,
    reach,
    earlierArgs: [],
  };
  const ruling = judgeCall(policy, call);
  const redactions = redactPlannerArguments(context, ruling.redactFields, call.args);
  const hidden = mergeRedactions([context.recorder.hidden, collectRedactions(redactions)]);
  const tooMuch = whyTooMuchToHide(hidden, call.args);
  if (tooMuch) return [...redactions, resultStep(proposed, { outcome: "invalid_arguments", content: tooMuch })];
  const judged: Step[] = [
    ...redactions,
    { type: "ruling", callId: proposed.id, call, effect: ruling.effect, rule: ruling.rule },
  ];

  if (ruling.effect === "deny") return [...judged, resultStep(proposed, forbiddenFault(ruling))];
  if (turnedDown.includes(fingerprintCall(call.tool, call.args))) {
    const content = "An approver already turned down this exact call. Follow their note, or explain why you cannot.";
    return [...judged, resultStep(proposed, { outcome: "already_turned_down", content })];
  }
  if (call.tool === ASK_HUMAN) return [...judged, requestAnswer(call.args, context)];
  const restoredAt = call.free ? 0 : await latestRestore(context.store);
  // If Redis was restored after this run began, the run may already have made this call.
  const reaskReason = context.recorder.run.createdAt <= restoredAt ? ({ why: "restored" } as const) : undefined;
  const repeated = (ruling.effect === "auto_approve" && wasSent(call, context.recorder.steps)) || undefined;
  if (ruling.effect !== "gate" && !reaskReason && !repeated)
    return [...judged, { type: "order", order: { call, reviewResult: ruling.reviewResult, restoredAt } }];

  const previewed = await previewCall(context.toolbox, call, ruling);
  if ("outcome" in previewed) return [...judged, resultStep(proposed, previewed)];
  const request = {
    kind: "confirmation",
    call,
    schema: tool.inputSchema,
    preview: previewed.preview,
    again: reaskReason,
    repeated,
  } as const;
  return [...judged, requestApproval(request, ruling.gates, context)];
}

/** Whether the run has sent the same call before. One that its tool answered with an error may have had an effect too. */
function wasSent({ tool, args }: GatedCall, trace: readonly Step[]): boolean {
  const wanted = fingerprintCall(tool, args);
  let ordered: GatedCall | undefined;
  return trace.some((step) => {
    if (step.type === "order") ordered = step.order.call;
    const reachedTool = step.type === "lost" || step.type === "held" || (step.type === "result" && step.fromTool);
    return reachedTool && ordered?.tool === tool && fingerprintCall(tool, ordered.args) === wanted;
  });
}
