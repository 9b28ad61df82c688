import { formatDuration } from "../../../base/text/duration.ts";
import { type Principal, principalKind } from "../../people/person.ts";
import type { PolicyRule } from "../policy.ts";
import type { Gate } from "../ruling.ts";
import type { RuleParseContext } from "./context.ts";
import { quote } from "./diagnostics.ts";
import type { RuleSection } from "./parse-decision.ts";
import { escalationSchema, standingSchema } from "./schema.ts";
import { expectMap, PolicySection } from "./section.ts";

/** What the rule demands of people. Where there are faults it is incomplete, and the policy is refused anyway. */
export function parseGate(
  section: RuleSection,
  name: string,
  context: RuleParseContext,
): Pick<PolicyRule, "gate" | "settings"> {
  const { diagnostics, people } = context;
  const approvers = section.has("approvers") ? people.resolve(section.names("approvers")) : context.defaultApprovers;
  const ownTimeoutMs = section.get("timeout");
  const timeoutMs = section.has("timeout") ? ownTimeoutMs : context.defaultTimeoutMs;
  const minApprovals = section.get("min_approvals") ?? 1;
  const remindAfterMs = section.get("remind_after");
  const escalate = parseEscalation(section, context);
  const risk = section.get("risk_level");
  const channel = parseChannel(section, context);
  const factor = section.get("require");
  const standing = parseStanding(section, context);

  for (const [key, ms] of [
    ["remind_after", remindAfterMs],
    ["escalate", escalate?.afterMs],
  ] as const) {
    if (ms === undefined || timeoutMs === undefined || ms < timeoutMs) continue;
    const what = `${key} (${formatDuration(ms)}) does not come before the timeout (${formatDuration(timeoutMs)})`;
    diagnostics.fault(section.lineOf(key), what, "shorten it, or raise the timeout");
  }
  if (approvers && (escalate || !section.has("escalate"))) {
    checkQuorum(section, minApprovals, [...approvers, ...(escalate?.to ?? [])], context);
  }

  const settings = {
    ...(risk && { risk }),
    ...(channel && { channel }),
    ...(ownTimeoutMs && { timeoutMs: ownTimeoutMs }),
    ...(remindAfterMs && { remindAfterMs }),
  };
  const gate: Gate = {
    rule: name,
    approvers: approvers ?? [],
    ...(section.has("approvers") && { named: true }),
    minApprovals,
    allowSelfApproval: section.get("allow_self_approval") ?? true,
    timeoutMs: timeoutMs ?? 0,
    ...settings,
    ...(escalate && { escalate }),
    ...(factor && { factor }),
    ...(standing && { standing }),
  };
  return { gate, settings };
}

function checkQuorum(
  section: RuleSection,
  wanted: number,
  named: Principal[],
  { diagnostics }: RuleParseContext,
): void {
  const everyone = [...new Set(named)];
  // Only Slack knows how many people a user group has.
  if (wanted <= everyone.length || everyone.some((name) => principalKind(name) === "user_group")) return;
  const remedy = section.has("approvers") ? "name more approvers" : "name approvers here or in HOLDPOINT_APPROVERS";
  const what = `min_approvals is ${wanted}, but only ${everyone.length} could ever approve (${everyone.join(", ")})`;
  diagnostics.fault(section.lineOf("min_approvals"), what, `${remedy}, or lower it`);
}

function parseEscalation(rule: RuleSection, { diagnostics, people }: RuleParseContext): Gate["escalate"] {
  const example = "{ after: 2h, to: [ana@example.com] }";
  const node = rule.node("escalate");
  const map = node && expectMap(node, "escalate", example, diagnostics);
  if (!map) return undefined;
  const section = new PolicySection(escalationSchema, map, diagnostics);
  for (const key of ["after", "to"] as const) {
    if (!section.has(key)) diagnostics.fault(rule.lineOf("escalate"), `escalate has no "${key}"`, `write ${example}`);
  }
  const afterMs = section.get("after");
  const to = people.resolve(section.names("to"));
  return afterMs && to ? { afterMs, to } : undefined;
}

function parseStanding(rule: RuleSection, { diagnostics }: RuleParseContext): Gate["standing"] {
  const example = "{ for: 1h, uses: 20 }";
  const node = rule.node("standing");
  const map = node && expectMap(node, "standing", example, diagnostics);
  if (!map) return undefined;
  const section = new PolicySection(standingSchema, map, diagnostics);
  for (const key of ["for", "uses"] as const) {
    if (!section.has(key)) diagnostics.fault(rule.lineOf("standing"), `standing has no "${key}"`, `write ${example}`);
  }
  const [forMs, uses] = [section.get("for"), section.get("uses")];
  return forMs && uses ? { forMs, uses } : undefined;
}

function parseChannel(section: RuleSection, { diagnostics }: RuleParseContext): string | undefined {
  const node = section.node("channel");
  // YAML takes an unquoted #name for a comment.
  const lost = node?.type === "scalar" && node.value === null ? /^\S+/.exec(node.comment ?? "")?.[0] : undefined;
  const written = lost ? `#${lost}` : section.get("channel");
  if (written === undefined) return undefined;
  const id = /^<#(\w+)(?:\|[^>]*)?>$|\/archives\/(\w+)\/?$/.exec(written)?.slice(1).find(Boolean) ?? written;
  // Lower case counts only at full length and with Slack's leading 0, or a channel called "c2c" would pass for an id.
  if (/^[CGD](?=.*[\d_])[A-Z0-9_]{2,}$|^[CG][A-Z]{3,}$/.test(id) && id !== "GENERAL") return id;
  if (/^[cgd]0[a-z0-9]{7,}$/i.test(id)) return id.toUpperCase();
  const remedy = "write its id, such as C012AB3CD, which Slack shows at the foot of the channel's details";
  return diagnostics.fault(section.lineOf("channel"), `the channel ${quote(written)} is given by name`, remedy);
}
