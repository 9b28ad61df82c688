import { type GatedCall, withEffectOf } from "../../../shared/rules/approvals/approval.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";
import type { Ruling } from "../../../shared/rules/policy/ruling.ts";
import { mayRestrictReading } from "../../../shared/rules/policy/tool-needs.ts";
import type { Toolbox, ToolInfo } from "../../mcp/common/toolbox.ts";
import { type CallFault, forbiddenFault } from "./call-fault.ts";
import { applyKeepUndo } from "./keep-undo.ts";
import { previewCall } from "./preview-call.ts";

/** A call with its effect, and the ruling on it. With a `fault` it is denied, or could not be previewed. */
export interface RehearsedCall {
  call: GatedCall;
  ruling: Ruling;
  preview?: Preview;
  fault?: CallFault;
}

export function hasEffect({ bundled, readOnly }: ToolInfo): boolean {
  return bundled && !readOnly;
}

/** The ruling as far as it can be told without running anything. It denies only what no effect could let through. */
export function judgeBeforeRehearsal(policy: Policy, tool: ToolInfo, call: GatedCall): Ruling {
  return judgeCall(policy, { ...call, effect: hasEffect(tool) ? "pending" : undefined });
}

/**
 * Previews a call, unless the policy denies it anyway, and judges it with the effect that the preview found. `shown`
 * is the effect that the call had before its target changed.
 */
export async function rehearseCall(
  { toolbox, policy, tool }: { toolbox: Toolbox; policy: Policy; tool: ToolInfo },
  proposed: GatedCall,
  shown?: Effect,
): Promise<RehearsedCall> {
  async function rehearse(before: Ruling): Promise<RehearsedCall> {
    const previewed = await previewCall(toolbox, proposed, before, shown);
    if ("outcome" in previewed) return { call: withEffectOf(undefined, proposed), ruling: before, fault: previewed };
    const { call, preview } = applyKeepUndo(policy, proposed, previewed.preview);
    const ruling = judgeCall(policy, call);
    return { call, ruling, preview, fault: ruling.effect === "deny" ? forbiddenFault(ruling) : undefined };
  }

  const first = judgeBeforeRehearsal(policy, tool, proposed);
  if (first.effect === "deny") return { call: proposed, ruling: first, fault: forbiddenFault(first) };
  const rehearsed = await rehearse(first);
  // The effect may put the call before people who are entitled to see more, or less, than the preview shows.
  const isAsLimited = listLiftedLimits(policy, first) === listLiftedLimits(policy, rehearsed.ruling);
  return rehearsed.fault || isAsLimited ? rehearsed : rehearse(rehearsed.ruling);
}

function listLiftedLimits({ rules }: Policy, { readLimits }: Ruling): string {
  const lifted = rules.filter((rule) => readLimits?.heldBy.includes(rule.gate.rule) && mayRestrictReading(rule));
  return lifted.map(({ number }) => number).join();
}
