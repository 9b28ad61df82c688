import { isDeepStrictEqual } from "node:util";
import { judge } from "../policy/judge.ts";
import type { Policy } from "../policy/policy.ts";
import type { Gate, Ruling } from "../policy/ruling.ts";
import { hiddenValues } from "../redaction/hidden.ts";
import { joinHidden } from "../runs/step.ts";
import type { Approval, GatedCall, Request } from "./approval.ts";
import { tighten } from "./tighten.ts";

/** How long an admin has to answer a request for a key, and for a second factor. */
const CONSENT_MS = { key_request: 10 * 60_000, enrolment: 24 * 60 * 60_000 };

export function rulingOn(policy: Policy, { tool, args, free, confidence, reach }: GatedCall): Ruling {
  return judge(policy, { tool, args, free, confidence, reach });
}

/** What the policy demands for a request. None: it asks nobody. */
export function gatesFor(policy: Policy, request: Request): Approval["gates"] {
  switch (request.kind) {
    case "question":
      return [];
    case "key_request":
      return [{ ...consent(request.kind), approvers: [request.email], among: policy.admins }];
    case "enrolment":
      return [{ ...consent(request.kind), approvers: policy.admins, allowSelfApproval: false }];
    case "external":
      return rulingOn(policy, request.call).gates.map((gate) => tighten(gate, request.wishes, policy));
    default:
      return gatesForCall(policy, request.call, request.kind === "confirmation" && request.again?.why !== "restored");
  }
}

/** An edited call must meet the rule of every version that it has had. */
function gatesForCall(policy: Policy, call: GatedCall, onlyIfGated: boolean): Gate[] {
  const earlier = call.earlierArgs.map((args, at) => ({ ...call, args, reach: call.earlierReach?.[at] ?? undefined }));
  const gates = [call, ...earlier]
    .map((version) => rulingOn(policy, version))
    .filter((ruling, version) => ruling.effect === "gate" || (version === 0 && !onlyIfGated))
    .flatMap((ruling) => ruling.gates);
  return gates.filter((gate, at) => gates.findIndex((other) => isDeepStrictEqual(other, gate)) === at);
}

function consent(kind: keyof typeof CONSENT_MS): Omit<Gate, "approvers"> {
  return { rule: "default", minApprovals: 1, allowSelfApproval: true, timeoutMs: CONSENT_MS[kind] };
}

/** The approval under the policy as it is now. If that no longer gates the call, the people first asked still decide. */
export function underPolicy(approval: Approval, policy: Policy): Approval {
  const gates = gatesFor(policy, approval.request);
  const unchanged = gates.length === 0 || JSON.stringify(gates) === JSON.stringify(approval.gates);
  const gated = unchanged ? approval : { ...approval, gates, expiresAt: expiryUnder(approval, gates) };

  return withRedaction(gated, policy);
}

/** Also hides the fields that the policy has come to redact for the call. */
function withRedaction(approval: Approval, policy: Policy): Approval {
  const { request, hidden } = approval;
  if (!("call" in request)) return approval;
  const { call } = request;
  const own = rulingOn(policy, call).redactFields;
  const fields = own.filter((field) => !hidden.fields.includes(field) || call.otherFields?.includes(field));
  if (fields.length === 0) return approval;
  const values = hiddenValues(call.args, fields);
  const otherFields = call.otherFields?.filter((field) => !fields.includes(field));
  return {
    ...approval,
    request: otherFields ? { ...request, call: { ...call, otherFields } } : request,
    hidden: joinHidden([hidden, { fields, values, labelled: values }]),
  };
}

/** A changed policy can shorten a wait, and never lengthens one. */
function expiryUnder({ verdict, createdAt, expiresAt }: Approval, gates: Gate[]): number {
  return verdict ? expiresAt : Math.min(expiresAt, ...gates.map(({ timeoutMs }) => createdAt + timeoutMs));
}

/** Why the policy now forbids what an API caller asked for. A worker's own call is checked again before it runs. */
export function whyForbidden({ request }: Pick<Approval, "request">, policy: Policy): string | undefined {
  const ruling = request.kind === "external" ? rulingOn(policy, request.call) : undefined;
  return ruling?.effect === "deny" ? `The policy forbids this action: ${ruling.rule}.` : undefined;
}
