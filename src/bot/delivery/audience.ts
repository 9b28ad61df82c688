import type { Approval } from "../../shared/approvals/approval.ts";
import { allConsulted, isEligible, whyUnreachable } from "../../shared/approvals/quorum.ts";
import { LOCAL_OWNER, type Person } from "../../shared/people/person.ts";
import type { Bot } from "../context.ts";
import { slackError } from "../slack/client.ts";

/** Slack ids. */
export interface Audience {
  /** Who can decide now. */
  approvers: string[];
  /** Those of them who came in by escalation. */
  escalatedTo: string[];
  /** Whether someone could also decide at the terminal. */
  local: boolean;
}

/** The people behind an approval's names, or why there are not enough of them. */
export async function audienceOf({ directory }: Bot, approval: Approval): Promise<Audience | { unreachable: string }> {
  const named = allConsulted(approval);
  let people: Person[];
  try {
    people = await directory.expand(named);
    // Too grave a conclusion to draw from a cache.
    if (whyUnreachable(approval, people)) people = await directory.expand(named, true);
  } catch (error) {
    if (slackError(error) !== "missing_scope") throw error;
    return {
      unreachable:
        'The Slack app lacks a scope to look up the approvers. An operator has to apply "holdpoint manifest" and reinstall it.',
    };
  }
  const unreachable = whyUnreachable(approval, people);
  if (unreachable) return { unreachable };

  const eligibleAt = (at: number): string[] =>
    people.filter((person) => isEligible(approval, person, at)).map(({ id }) => id);
  const first = eligibleAt(approval.createdAt);
  const approvers = eligibleAt(approval.tickedAt).filter((id) => id !== LOCAL_OWNER);
  return {
    approvers,
    escalatedTo: approvers.filter((id) => !first.includes(id)),
    local: eligibleAt(Infinity).includes(LOCAL_OWNER),
  };
}
