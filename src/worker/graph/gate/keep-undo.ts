import { type GatedCall, withEffectOf } from "../../../shared/rules/approvals/approval.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { judgeCall } from "../../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../../shared/rules/policy/policy.ts";

/** The call with the effect that its preview found. That is irreversible if the policy keeps no copy of the old data. */
export function applyKeepUndo(
  policy: Policy,
  proposed: GatedCall,
  found: Preview | undefined,
): { call: GatedCall; preview?: Preview } {
  const call = withEffectOf(found, proposed);
  if (!found?.effect || found.effect.irreversible || judgeCall(policy, call).keepUndo) return { call, preview: found };
  const effect = { ...found.effect, irreversible: "the policy keeps no copy of the old data", undoWindowMs: undefined };
  const preview = { ...found, effect };
  return { call: withEffectOf(preview, proposed), preview };
}
