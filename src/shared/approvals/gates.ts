import { isDeepStrictEqual } from "node:util";
import { judge } from "../policy/judge.ts";
import type { Policy } from "../policy/policy.ts";
import type { Gate, Ruling } from "../policy/ruling.ts";
import type { Approval, GatedCall, Request } from "./approval.ts";

export function rulingOn(policy: Policy, { tool, args, free, confidence }: GatedCall): Ruling {
  return judge(policy, { tool, args, free, confidence });
}

/** What the policy demands for a request. An edited call must meet the rule of every version that it has had. */
export function gatesFor(policy: Policy, kind: Request["kind"], call: GatedCall): Gate[] {
  const rulings = [call.args, ...call.earlierArgs].map((args) => rulingOn(policy, { ...call, args }));
  const gates = rulings
    .filter((ruling, version) => ruling.effect === "gate" || (version === 0 && kind !== "confirmation"))
    .flatMap((ruling) => ruling.gates);
  return gates.filter((gate, at) => gates.findIndex((other) => isDeepStrictEqual(other, gate)) === at);
}

/** The approval under the policy as it is now. If that no longer gates the call, the people first asked still decide. */
export function underPolicy(approval: Approval, policy: Policy): Approval {
  const { request } = approval;
  if (request.kind === "question") return approval;
  const gates = gatesFor(policy, request.kind, request.call);
  const unchanged = gates.length === 0 || JSON.stringify(gates) === JSON.stringify(approval.gates);
  return unchanged ? approval : { ...approval, gates };
}
