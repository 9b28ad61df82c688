import type { Principal } from "../people/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Gate } from "../policy/ruling.ts";
import type { Approval, Wishes } from "./approval.ts";

/** Whom a caller may pick from: the rule's approvers, or where it names none, the default ones and the policy's groups. */
export function choosable(gate: Gate, policy: Policy): Principal[] {
  return gate.named ? gate.approvers : [...new Set([...gate.approvers, ...[...policy.groups.values()].flat()])];
}

/** The gate with a caller's wishes laid over it. Each can make it stricter, and none can make it looser. */
export function tighten(gate: Gate, wishes: Wishes, policy: Policy): Approval["gates"][number] {
  const factors = [gate.factor, wishes.factor];
  return {
    ...gate,
    ...(wishes.approvers && { approvers: wishes.approvers, among: choosable(gate, policy), escalate: undefined }),
    minApprovals: Math.max(gate.minApprovals, wishes.minApprovals ?? 1),
    timeoutMs: Math.min(gate.timeoutMs, wishes.timeoutMs ?? Infinity),
    factor: factors.includes("passkey") ? "passkey" : factors.find(Boolean),
  };
}
