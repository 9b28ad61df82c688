import type { Principal } from "../people/person.ts";
import type { Policy } from "../policy/policy.ts";
import type { Gate } from "../policy/ruling.ts";
import type { Approval, RequestedRules } from "./approval.ts";

/** In place of a rule's name, on the gate for the approvers whom a caller added. */
export const CALLERS_GATE = "the caller's approvers";

/** Whom a caller may pick from: the rule's approvers, or where it names none, the default ones and the policy's groups. */
export function selectableApprovers(gate: Gate, policy: Policy): Principal[] {
  return gate.named ? gate.approvers : [...new Set([...gate.approvers, ...[...policy.groups.values()].flat()])];
}

/**
 * The gate with a caller's requested rules applied. Each can make it stricter, and none can make it looser: approvers from
 * outside the gate's own get a gate of their own beside it. `waived` says that the policy itself would ask nobody.
 */
export function applyRequestedRules(
  gate: Gate,
  requested: RequestedRules,
  policy: Policy,
  waived: boolean,
): Approval["gates"] {
  const factors = [gate.factor, requested.factor];
  const { approvers, minApprovals = 1 } = requested;
  const strict = {
    ...gate,
    timeoutMs: Math.min(gate.timeoutMs, requested.timeoutMs ?? Infinity),
    factor: factors.includes("passkey") ? "passkey" : factors.find(Boolean),
  } as const;
  const raised = { ...strict, minApprovals: Math.max(gate.minApprovals, minApprovals) };
  if (!approvers) return [raised];

  const chosen = { approvers, among: selectableApprovers(gate, policy), escalate: undefined };
  if (waived) return [{ ...raised, ...chosen }];
  const narrows = gate.named || requested.narrows || approvers.every((name) => gate.approvers.includes(name));
  if (narrows) return [{ ...raised, ...chosen, among: gate.approvers }];
  return [strict, { ...strict, ...chosen, rule: CALLERS_GATE, minApprovals }];
}
