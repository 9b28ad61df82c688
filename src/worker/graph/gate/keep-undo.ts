import { type GatedCall, withEffectOf } from "../../../shared/rules/approvals/approval.ts";
import type { Effect } from "../../../shared/rules/calls/effect.ts";
import { summarizeEffect } from "../../../shared/rules/calls/effect-summary.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { reverseEffect } from "../../../shared/rules/calls/reverse-effect.ts";
import { UNDO_TOOL } from "../../../shared/rules/calls/undo-protocol.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";

/** The call with the effect that its preview found. That is irreversible if the policy rules its undo out. */
export function applyKeepUndo(
  policy: Policy,
  proposed: GatedCall,
  found: Preview | undefined,
): { call: GatedCall; preview?: Preview } {
  const call = withEffectOf(found, proposed);
  if (!found?.effect || found.effect.irreversible) return { call, preview: found };
  const irreversible = whyNoUndo(policy, call, found.effect);
  if (!irreversible) return { call, preview: found };
  const effect = { ...found.effect, irreversible, undoWindowMs: undefined };
  const preview = { ...found, effect };
  return { call: withEffectOf(preview, proposed), preview };
}

function whyNoUndo(policy: Policy, call: GatedCall, found: Effect): string | undefined {
  const own = judgeCall(policy, call);
  if (!own.keepUndo) return "the policy keeps no copy of the old data";
  if (own.effect === "deny" || !policy.rules.some(({ effect }) => effect === "deny")) return undefined;
  const effect = summarizeEffect(reverseEffect(found));
  const reach = { tables: effect.tables, paths: effect.paths };
  const undo = judgeCall(policy, {
    tool: UNDO_TOOL,
    args: {},
    free: false,
    reach,
    effect,
    undoes: [{ call, gates: [] }],
  });
  return undo.effect === "deny" ? `${undo.rule} denies the undo` : undefined;
}
