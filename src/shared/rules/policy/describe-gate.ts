import type { JsonObject } from "../../base/json.ts";
import { formatDuration } from "../../base/text/duration.ts";
import { escapeInvisible } from "../../base/text/visible.ts";
import { LOCAL_OWNER, type Principal } from "../people/person.ts";
import type { PolicyDecision } from "./policy.ts";
import type { Gate } from "./ruling.ts";

export const DECISION_LABELS: Record<PolicyDecision, string> = {
  allow: "runs without approval",
  auto_approve: "approved automatically",
  gate: "needs approval",
  deny: "denied",
};

/** A row with no value is left out. */
export type LabelledRow = [label: string, value: string | undefined | false];

/** A heading with aligned rows under it, safe for a terminal. */
export function formatLabelledRows(heading: string, rows: LabelledRow[]): string {
  const shown = rows.filter(([, value]) => value);
  const width = shown.reduce((widest, [label]) => Math.max(widest, label.length), 10);
  const lines = [heading, ...shown.map(([label, value]) => `  ${label.padEnd(width)}  ${value}`)];
  return lines.map((line) => escapeInvisible(line).replaceAll("\n", "⟨U+000A⟩")).join("\n");
}

export function formatPrincipals(principals: Principal[]): string {
  return principals.map((name) => (name === LOCAL_OWNER ? "local (whoever is at the terminal)" : name)).join(", ");
}

export function describeGate(gate: Gate): LabelledRow[] {
  const { approvers, minApprovals, remindAfterMs, escalate, standing } = gate;
  const quorum = minApprovals > 1 || approvers.length > 1 ? `${minApprovals} of ` : "";
  return [
    ["approvers", `${quorum}${formatPrincipals(approvers)}`],
    ["requester", !gate.allowSelfApproval && "may not approve"],
    ["each vote", gate.factor && `needs ${gate.factor === "totp" ? "a TOTP code" : "a passkey"}`],
    [
      "standing",
      standing &&
        `may be allowed for up to ${formatDuration(standing.forMs)} and ${standing.uses} ${standing.uses === 1 ? "use" : "uses"}`,
    ],
    ["risk", gate.risk],
    ["channel", gate.channel],
    ["reminder", remindAfterMs !== undefined && `after ${formatDuration(remindAfterMs)}`],
    ["escalation", escalate && `after ${formatDuration(escalate.afterMs)}, to ${formatPrincipals(escalate.to)}`],
    ["timeout", formatDuration(gate.timeoutMs)],
  ];
}

/** The gate under the keys that the policy file uses, with durations in seconds. */
export function gateToJson(gate: Gate): JsonObject {
  return {
    approvers: gate.approvers,
    min_approvals: gate.minApprovals,
    allow_self_approval: gate.allowSelfApproval,
    require: gate.factor ?? null,
    risk_level: gate.risk ?? null,
    channel: gate.channel ?? null,
    remind_after: gate.remindAfterMs === undefined ? null : gate.remindAfterMs / 1000,
    escalate: gate.escalate ? { after: gate.escalate.afterMs / 1000, to: gate.escalate.to } : null,
    timeout: gate.timeoutMs / 1000,
    ...(gate.standing && { standing: { for: gate.standing.forMs / 1000, uses: gate.standing.uses } }),
  };
}
