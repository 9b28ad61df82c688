import { newId } from "../../../shared/base/ids.ts";
import { latestRestore } from "../../../shared/operations/restores/mark-restored.ts";
import { findStandingApproval } from "../../../shared/operations/standing/use-standing.ts";
import { RUNS } from "../../../shared/operations/tables.ts";
import type { ApprovalRequest, GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { findStandingLimits } from "../../../shared/rules/approvals/standing-bounds.ts";
import { ASK_HUMAN } from "../../../shared/rules/calls/bundled-tools.ts";
import { effectCountsToJson } from "../../../shared/rules/calls/effect-summary.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import type { Ruling } from "../../../shared/rules/policy/ruling.ts";
import { mergeRedactions } from "../../../shared/rules/redaction/redaction-state.ts";
import { whyTooMuchToHide } from "../../../shared/rules/redaction/run-masking.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import {
  collectRedactions,
  type ExecutionPlan,
  getOrderedEffect,
  readUndoPlan,
  type Step,
} from "../../../shared/rules/runs/step.ts";
import { splitConfidence } from "../../planners/offered-tools.ts";
import { searchTools } from "../../planners/search-tools.ts";
import { fingerprintCall } from "../../recorder/fingerprint.ts";
import { whyDuplicate } from "../../recorder/related-runs.ts";
import type { RunContext } from "../state/context.ts";
import { toDefinition } from "../steps/definitions.ts";
import { redactPlannerArguments } from "../steps/redaction.ts";
import { resultStep } from "../steps/results.ts";
import { forbiddenFault } from "./call-fault.ts";
import { answerToolSearch } from "./find-tools.ts";
import { hasEffect, judgeBeforeRehearsal, rehearseCall } from "./rehearse-call.ts";
import { requestAnswer, requestApproval } from "./request-approval.ts";
import { readMarks, resolveCall } from "./resolve-call.ts";

/** How often a call that a rule allows may find its target changed, before people are asked instead. */
const MAX_DRIFTS = 3;

/**
 * Checks a call that the planner proposed, and refuses it, requests approval for it, or lets it run. A call that is
 * malformed, forbidden or certain to fail goes back to the planner, and nobody is asked. A call that is to be
 * `skipped` is checked only so that the planner learns of its faults too.
 */
export async function checkProposedCall(
  proposed: ProposedCall,
  turnedDown: string[],
  context: RunContext,
  skipped?: Step,
): Promise<Step[]> {
  const parsed = parseArguments(proposed.arguments);
  if ("fault" in parsed) return [resultStep(proposed, { outcome: parsed.fault, content: parsed.reason })];
  if (proposed.tool === searchTools.name) return [resultStep(proposed, await answerToolSearch(proposed, context))];
  const { args, confidence } = splitConfidence(parsed.args);
  const policy = context.policy.current();
  const resolved = await resolveCall(context.toolbox, proposed.tool, args, policy);
  if ("outcome" in resolved) return [resultStep(proposed, resolved)];

  const { tool, reach } = resolved;
  const call: GatedCall = {
    tool: tool.name,
    args: resolved.args,
    ...readMarks(tool),
    confidence,
    reach,
    earlierArgs: [],
    undoes: readUndoPlan(context.recorder.steps)?.calls,
  };
  const first = judgeBeforeRehearsal(policy, tool, call);
  const redactions = redactPlannerArguments(context, first.redactFields, call.args);
  const hidden = mergeRedactions([context.recorder.hidden, collectRedactions(redactions)]);
  const tooMuch = whyTooMuchToHide(hidden, call.args);
  if (tooMuch) return [...redactions, resultStep(proposed, { outcome: "invalid_arguments", content: tooMuch })];
  const judged = (asJudged: GatedCall, ruling: Ruling, next: Step): Step[] => [
    ...redactions,
    rulingStep(proposed, asJudged, ruling),
    next,
  ];

  if (first.effect === "deny") return judged(call, first, resultStep(proposed, forbiddenFault(first)));
  if (turnedDown.length > 0 && turnedDown.includes(fingerprintCall(call.tool, call.args))) {
    const content = "An approver already turned down this exact call. Follow their note, or explain why you cannot.";
    return judged(call, first, resultStep(proposed, { outcome: "already_turned_down", content }));
  }
  if (skipped) return judged(call, first, skipped);
  if (call.tool === ASK_HUMAN) return judged(call, first, requestAnswer(call.args, context));

  const { steps, run } = context.recorder;
  const restoredAt = call.free ? 0 : await latestRestore(context.store);
  const drifted = listDriftedOrders(steps);
  /** Why people decide, or undefined if a rule lets the call run. */
  const whyHeld = ({ effect }: Pick<Ruling, "effect">): HoldReasons | undefined => {
    const reasons: HoldReasons = {
      // If Redis was restored after this run began, the run may already have made this call.
      again: run.createdAt <= restoredAt ? { why: "restored" } : undefined,
      repeated: (effect === "auto_approve" && wasSent(call, steps)) || undefined,
      unsteady: (effect !== "gate" && drifted.length >= MAX_DRIFTS) || undefined,
    };
    return effect === "gate" || Object.values(reasons).some(Boolean) ? reasons : undefined;
  };
  if (!hasEffect(tool) && !whyHeld(first))
    return judged(call, first, { type: "order", order: { call, reviewResult: first.reviewResult, restoredAt } });

  const shown = drifted.map(getOrderedEffect).at(-1);
  const rehearsed = await rehearseCall({ toolbox: context.toolbox, policy, tool }, call, shown);
  const { ruling, preview, fault } = rehearsed;
  if (fault) return judged(rehearsed.call, ruling, resultStep(proposed, fault));
  const reasons = whyHeld(ruling);
  if (reasons && run.origin.via === "slack") {
    const latest = await context.store.getOrThrow(RUNS, run.id);
    const content = await whyDuplicate(context.store, context.store, { run: latest, steps }, [rehearsed.call]);
    if (content) return judged(rehearsed.call, ruling, resultStep(proposed, { outcome: "skipped", content }));
  }
  const order = { call: rehearsed.call, expect: preview?.digest, reviewResult: ruling.reviewResult, restoredAt };
  // A standing approval gives way to people wherever an automatic one would.
  if (ruling.effect === "gate" && findStandingLimits(ruling.gates) && !whyHeld({ effect: "auto_approve" })) {
    const id = await findStandingApproval(context.store, policy, { ...order, requester: run.requester });
    const standing = id && { id, gates: ruling.gates, preview };
    if (standing)
      return judged(rehearsed.call, ruling, { type: "order", order: { ...order, approvalId: newId("apr"), standing } });
  }
  if (reasons) {
    const request = {
      kind: "confirmation",
      call: rehearsed.call,
      schema: tool.inputSchema,
      definition: toDefinition(tool),
      preview,
      ...reasons,
    } as const;
    return judged(rehearsed.call, ruling, requestApproval(request, ruling.gates, context));
  }
  return judged(rehearsed.call, ruling, { type: "order", order: { ...order, shown: preview?.effect } });
}

type HoldReasons = Pick<ApprovalRequest & { kind: "confirmation" }, "again" | "repeated" | "unsteady">;

/** The step is for people to read. The rest of the call stays with the approval or the order. */
export function rulingStep(
  { id }: ProposedCall,
  call: GatedCall,
  { effect, rule }: Pick<Ruling, "effect" | "rule">,
): Step {
  const { tool, args, confidence } = call;
  const changes = call.effect && effectCountsToJson(call.effect);
  return { type: "ruling", callId: id, call: { tool, args, confidence }, changes, effect, rule };
}

/** The orders for the open call that came to nothing, because its target had changed since its rehearsal. */
function listDriftedOrders(trace: readonly Step[]): ExecutionPlan[] {
  let order: ExecutionPlan | undefined;
  return trace.slice(trace.findLastIndex(({ type }) => type === "result") + 1).flatMap((step) => {
    if (step.type === "order") order = step.order;
    return (step.type === "release" && step.drift && order) || [];
  });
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
