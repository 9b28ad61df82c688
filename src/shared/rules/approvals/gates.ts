import { isDeepStrictEqual } from "node:util";
import { findRuleDenyingFoundFile } from "../policy/found-files.ts";
import { judgeCall } from "../policy/judge-call.ts";
import type { Policy } from "../policy/policy.ts";
import { allRedactFields } from "../policy/policy.ts";
import type { Gate, Ruling } from "../policy/ruling.ts";
import { collectRedactedValues } from "../redaction/collect-values.ts";
import { mergeRedactions } from "../redaction/redaction-state.ts";
import type { Approval, ApprovalRequest, GatedCall } from "./approval.ts";
import { mergeGates } from "./batch.ts";
import { applyRequestedRules } from "./requested-rules.ts";

/** How long an admin has to answer a request for a key, and for a second factor. */
const CONSENT_MS = { key_request: 10 * 60_000, enrolment: 24 * 60 * 60_000 };

/** What the policy demands for a request. None: it asks nobody. `judged` is the ruling on its call, if that is known. */
export function requiredGates(policy: Policy, request: ApprovalRequest, judged?: Ruling): Approval["gates"] {
  switch (request.kind) {
    case "question":
      return [];
    case "key_request":
      return [{ ...adminConsentGate(request.kind), approvers: [request.email], among: policy.admins }];
    case "enrolment":
      return [{ ...adminConsentGate(request.kind), approvers: policy.admins, allowSelfApproval: false }];
    case "external": {
      const ruling = judged ?? judgeCall(policy, request.call);
      return ruling.gates.flatMap((gate) => applyRequestedRules(gate, request.wishes, policy, needsNoVote(ruling)));
    }
    case "confirmation":
      return gatesForCall(
        policy,
        request.call,
        request.again?.why !== "restored" && !request.repeated && !request.unsteady,
        judged,
      );
    default:
      return gatesForCall(policy, request.call, false, judged);
  }
}

/** For an API caller. The result never passes through Holdpoint, so a rule that would have it reviewed holds the call. */
export function needsNoVote({ effect, reviewResult }: Ruling): boolean {
  return (effect === "allow" || effect === "auto_approve") && !reviewResult;
}

/** An edited call must meet the rule of every version that it has had. */
function gatesForCall(policy: Policy, call: GatedCall, onlyIfGated: boolean, judged: Ruling | undefined): Gate[] {
  const earlier = call.earlierArgs.map((args, at) => ({
    ...call,
    args,
    reach: call.earlierReach?.[at] ?? undefined,
    effect: call.earlierEffects?.[at] ?? undefined,
  }));
  const current = judged ?? judgeCall(policy, call);
  const gates = [current, ...earlier.map((version) => judgeCall(policy, version))]
    .filter((ruling, version) => ruling.effect === "gate" || (version === 0 && !onlyIfGated))
    .flatMap((ruling) => (ruling === current ? ruling.gates : ruling.gates.map(withoutCommands)));
  const isSame = (a: Gate, b: Gate): boolean => isDeepStrictEqual(withoutCommands(a), withoutCommands(b));
  return gates.filter((gate, at) => !gates.slice(0, at).some((earlier) => isSame(earlier, gate)));
}

/** The places of an earlier version's commands mean nothing in the call as it is now. */
function withoutCommands({ commands: _, ...gate }: Gate): Gate {
  return gate;
}

function adminConsentGate(kind: keyof typeof CONSENT_MS): Omit<Gate, "approvers"> {
  return { rule: "default", minApprovals: 1, allowSelfApproval: true, timeoutMs: CONSENT_MS[kind] };
}

/** The approval under the policy as it is now. If that no longer calls for it, it stays with the people first asked. */
export function applyPolicy(approval: Approval, policy: Policy): Approval {
  if (approval.calls) {
    const calls = approval.calls.map((call) => applyPolicy(call, policy));
    const gates = mergeGates(calls);
    const { request, hidden } = calls[0] ?? approval;
    return { ...approval, calls, gates, request, hidden, expiresAt: expiryUnder(approval, gates) };
  }
  const { request } = approval;
  // Judged once, because a call on a folder is judged for everything in it.
  const ruling = "call" in request ? judgeCall(policy, request.call) : undefined;
  const gates = isCalledFor(request, ruling) ? requiredGates(policy, request, ruling) : [];
  const unchanged = gates.length === 0 || JSON.stringify(gates) === JSON.stringify(approval.gates);
  const gated = unchanged ? approval : { ...approval, gates, expiresAt: expiryUnder(approval, gates) };

  return withRedaction(gated, policy, ruling?.redactFields ?? []);
}

/** A rule that denies a call, or does not have its result reviewed, says nothing on who may see what the call gave. */
function isCalledFor(request: ApprovalRequest, ruling: Ruling | undefined): boolean {
  if (!ruling || request.kind === "external") return true;
  const { effect, reviewResult } = ruling;
  return request.kind === "result_review" ? reviewResult : effect !== "deny";
}

/** Also hides the fields that the policy has come to redact for the call. */
function withRedaction(approval: Approval, policy: Policy, own: string[]): Approval {
  const { request, hidden } = approval;
  if (request.kind === "question") {
    // An answer, like a task, may be meant for any tool.
    const fields = allRedactFields(policy).filter((field) => !hidden.fields.includes(field));
    return fields.length > 0 ? { ...approval, hidden: mergeRedactions([hidden, { fields, values: [] }]) } : approval;
  }
  if (!("call" in request)) return approval;
  const { call } = request;
  const fields = own.filter((field) => !hidden.fields.includes(field) || call.otherFields?.includes(field));
  if (fields.length === 0) return approval;
  const values = collectRedactedValues(call.args, fields);
  const otherFields = call.otherFields?.filter((field) => !fields.includes(field));
  return {
    ...approval,
    request: otherFields ? { ...request, call: { ...call, otherFields } } : request,
    hidden: mergeRedactions([hidden, { fields, values, labelled: values }]),
  };
}

/** A changed policy can shorten a wait, and never lengthens one. */
function expiryUnder({ verdict, createdAt, expiresAt }: Approval, gates: Gate[]): number {
  return verdict ? expiresAt : Math.min(expiresAt, ...gates.map(({ timeoutMs }) => createdAt + timeoutMs));
}

/**
 * Why the policy now forbids what an API caller asked for, or a held result: for its call, or for a file in it. A
 * worker's call that has yet to run is checked again before it does.
 */
export function whyForbidden({ request }: Pick<Approval, "request">, policy: Policy): string | undefined {
  if (request.kind !== "external" && request.kind !== "result_review") return undefined;
  const ruling = judgeCall(policy, request.call);
  const part = request.call.reach?.commands && ruling.reachNote ? ` ${ruling.reachNote}` : "";
  if (ruling.effect === "deny") return `The policy forbids this action: ${ruling.rule}.${part}`;
  const rule = request.kind === "result_review" ? findRuleDenyingFoundFile(policy, request) : undefined;
  return rule && `The policy forbids a file in the result: ${rule}.`;
}
