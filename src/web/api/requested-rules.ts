import { parseDuration } from "../../shared/base/text/duration.ts";
import type { ApprovalBody } from "../../shared/base/wire/api.ts";
import type { GatedCall, RequestedRules } from "../../shared/rules/approvals/approval.ts";
import { selectableApprovers } from "../../shared/rules/approvals/requested-rules.ts";
import type { PeopleDirectory } from "../../shared/rules/people/directory.ts";
import { isAmong, type Principal, parsePrincipal, principalKind } from "../../shared/rules/people/person.ts";
import { judgeCall } from "../../shared/rules/policy/judge-call.ts";
import type { Policy } from "../../shared/rules/policy/policy.ts";
import { HttpProblem } from "../http/problem.ts";

/** What the caller asks for beyond the policy. Throws if it names someone whom the policy would not let approve. */
export async function readRequestedRules(
  body: ApprovalBody,
  call: GatedCall,
  policy: Policy,
  people: PeopleDirectory,
): Promise<RequestedRules> {
  const { effect, gates } = judgeCall(policy, call);
  const allowed = effect === "deny" ? [] : gates.map((gate) => selectableApprovers(gate, policy));
  const mayApprove = async (principal: Principal, among: Principal[]): Promise<boolean> => {
    if (among.includes(principal)) return true;
    const found = principalKind(principal) !== "user_group" && (await people.find(principal, among));
    return found ? isAmong(found.person, among) : false;
  };

  const approvers = new Set<Principal>();
  for (const [at, name] of (body.approvers ?? []).entries()) {
    const principals = findGroup(name, policy) ?? [parsePrincipal(name) ?? []].flat();
    const checks = await Promise.all(
      principals.flatMap((principal) => allowed.map((among) => mayApprove(principal, among))),
    );
    if (principals.length === 0 || checks.includes(false)) {
      const detail = `${JSON.stringify(name)} is not among those whom the policy lets approve ${call.tool}. Name some of them, or leave approvers out.`;
      throw new HttpProblem(422, "invalid_request", detail, { errors: [{ pointer: `#/approvers/${at}`, detail }] });
    }
    for (const principal of principals) approvers.add(principal);
  }
  const isPolicys = [...approvers].flatMap((principal) => gates.map((gate) => mayApprove(principal, gate.approvers)));
  return {
    approvers: body.approvers && [...approvers],
    narrows: body.approvers && !(await Promise.all(isPolicys)).includes(false),
    minApprovals: body.min_approvals,
    timeoutMs: body.expires_in === undefined ? undefined : parseDuration(body.expires_in),
    factor: body.require,
  };
}

function findGroup(name: string, { groups }: Policy): Principal[] | undefined {
  return [...groups].find(([group]) => group.toLowerCase() === name.toLowerCase())?.[1];
}
