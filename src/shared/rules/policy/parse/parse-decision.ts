import type { PolicyDecision } from "../policy.ts";
import type { PolicyDiagnostics } from "./diagnostics.ts";
import type { ruleSchema } from "./schema.ts";
import type { PolicySection } from "./section.ts";

export type RuleSection = PolicySection<typeof ruleSchema.shape>;

/** Keys that say who decides, and so make no sense unless somebody is asked. */
const WHO_DECIDES = ["approvers", "min_approvals", "allow_self_approval", "escalate", "require", "standing"] as const;

/** What the rule does with a call, if it says. Keys that contradict this are faults. */
export function parseDecision(section: RuleSection, diagnostics: PolicyDiagnostics): PolicyDecision | undefined {
  const requireApproval = section.get("require_approval");
  const autoApprove = section.get("auto_approve");
  const reviews = section.get("review_result") === true;
  const whoDecides = WHO_DECIDES.filter((key) => section.has(key));
  const clash = (key: Parameters<RuleSection["lineOf"]>[0], other: string, remedy: string): undefined =>
    diagnostics.fault(section.lineOf(key), `${key} contradicts ${other}`, remedy);

  if (section.get("deny")) {
    const remedy = "a denied call neither runs nor waits, so remove one of them";
    if (autoApprove) clash("auto_approve", "deny", remedy);
    if (requireApproval !== undefined) clash("require_approval", "deny", remedy);
    if (reviews) clash("review_result", "deny", remedy);
    for (const key of [...whoDecides, "min_confidence", "preview", "timeout", "remind_after", "channel"] as const) {
      if (section.has(key)) clash(key, "deny", remedy);
    }
    return "deny";
  }
  if (requireApproval) {
    if (autoApprove) clash("auto_approve", "require_approval: true", "remove one of them");
    return "gate";
  }
  if (autoApprove || requireApproval === false) {
    if (!reviews && !section.has("min_confidence")) {
      const remedy = "nobody would be asked, so remove one of them, or add min_confidence or review_result";
      for (const key of whoDecides) clash(key, autoApprove ? "auto_approve" : "require_approval: false", remedy);
    }
    return autoApprove ? "auto_approve" : "allow";
  }
  return autoApprove === false || whoDecides.length > 0 ? "gate" : undefined;
}
