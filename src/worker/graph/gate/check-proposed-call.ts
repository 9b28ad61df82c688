import { latestRestore } from "../../../shared/operations/restores/mark-restored.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { judgeCall } from "../../../shared/rules/approvals/gates.ts";
import { ASK_HUMAN } from "../../../shared/rules/calls/bundled-tools.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import type { Ruling } from "../../../shared/rules/policy/ruling.ts";
import type { ProposedCall } from "../../../shared/rules/runs/message.ts";
import type { Step } from "../../../shared/rules/runs/step.ts";
import { splitConfidence } from "../../planners/offered-tools.ts";
import type { RunContext } from "../state/context.ts";
import { fingerprint } from "../steps/fingerprint.ts";
import { hide } from "../steps/redaction.ts";
import { resultOf } from "../steps/results.ts";
import { type Fault, previewCall, resolveCall } from "./inspect-call.ts";
import { ask, askRequester } from "./request-approval.ts";

/** The first look at a call. One that is malformed, forbidden or bound to fail goes back to the planner and bothers nobody. */
export async function admit(proposed: ProposedCall, turnedDown: string[], context: RunContext): Promise<Step[]> {
  const parsed = parseArguments(proposed.arguments);
  if ("fault" in parsed) return [resultOf(proposed, { outcome: parsed.fault, content: parsed.reason })];
  const { args, confidence } = splitConfidence(parsed.args);
  const policy = context.policy.current();
  const resolved = await resolveCall(context.toolbox, proposed.tool, args, policy);
  if ("outcome" in resolved) return [resultOf(proposed, resolved)];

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
  const judged: Step[] = [
    ...hide(context, ruling.redactFields, call.args),
    { type: "ruling", callId: proposed.id, call, effect: ruling.effect, rule: ruling.rule },
  ];

  if (ruling.effect === "deny") return [...judged, resultOf(proposed, forbidden(ruling))];
  if (turnedDown.includes(fingerprint(call.tool, call.args))) {
    const content = "An approver already turned down this exact call. Follow their note, or explain why you cannot.";
    return [...judged, resultOf(proposed, { outcome: "already_turned_down", content })];
  }
  if (call.tool === ASK_HUMAN) return [...judged, askRequester(call.args, context)];
  const restoredAt = call.free ? 0 : await latestRestore(context.store);
  // In the history that Redis forgot, a run of that age may have made any call.
  const again = context.recorder.run.createdAt <= restoredAt ? ({ why: "restored" } as const) : undefined;
  const repeated = (ruling.effect === "auto_approve" && wasSent(call, context.recorder.steps)) || undefined;
  if (ruling.effect !== "gate" && !again && !repeated)
    return [...judged, { type: "order", order: { call, reviewResult: ruling.reviewResult, restoredAt } }];

  const previewed = await previewCall(context.toolbox, call, ruling);
  if ("outcome" in previewed) return [...judged, resultOf(proposed, previewed)];
  const request = {
    kind: "confirmation",
    call,
    schema: tool.inputSchema,
    preview: previewed.preview,
    again,
    repeated,
  } as const;
  return [...judged, ask(request, ruling.gates, context)];
}

/** Whether the run has sent the same call before. One that its tool answered with an error may have had an effect too. */
function wasSent({ tool, args }: GatedCall, trace: readonly Step[]): boolean {
  const wanted = fingerprint(tool, args);
  let ordered: GatedCall | undefined;
  return trace.some((step) => {
    if (step.type === "order") ordered = step.order.call;
    const reachedTool = step.type === "lost" || step.type === "held" || (step.type === "result" && step.fromTool);
    return reachedTool && ordered?.tool === tool && fingerprint(tool, ordered.args) === wanted;
  });
}

export function forbidden({ rule, reachNote }: Ruling): Fault {
  const sentences = [`The policy forbids this call: ${rule}.`, reachNote, "Nobody can approve it."];
  return { outcome: "forbidden", content: sentences.filter(Boolean).join(" ") };
}
