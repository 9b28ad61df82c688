import type { Approval } from "../../shared/rules/approvals/approval.ts";
import {
  isEligible,
  listAllPrincipals,
  listMissingApprovals,
  type MissingApprovals,
  whyUnreachable,
} from "../../shared/rules/approvals/count-votes.ts";
import { LOCAL_OWNER, type Person, type Principal } from "../../shared/rules/people/person.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode, isRateLimit } from "../slack/client.ts";
import { rejectAfter } from "../slack/deadline.ts";
import { shouldRetryJob } from "./delivery-batch.ts";

/** Slack ids. */
export interface ApprovalAudience {
  /** Who can decide now. */
  approvers: string[];
  /** How many of which of them have yet to approve. */
  shortfalls: MissingApprovals[];
  /** The approvers who were added by escalation. */
  escalatedTo: string[];
  /** Whether someone could also decide at the terminal. */
  local: boolean;
  /** Why some of the names could not be looked up. Their people are missing from these lists. */
  errors: unknown[];
}

const LOOK_UP_WITHIN_MS = 2000;

/** Resolves an approval's approvers to Slack users, or says why too few of them can be reached. */
export async function findAudience(
  bot: BotContext,
  approval: Approval,
): Promise<ApprovalAudience | { unreachable: string }> {
  const { directory } = bot;
  const errors: unknown[] = [];
  const lookUp = (name: Principal): Promise<Principal[]> =>
    rejectAfter(LOOK_UP_WITHIN_MS, directory.expand([name])).then(
      () => [name],
      (error: unknown) => {
        // A rate limit may last a minute, and the people who are known need not wait for that.
        if (getSlackErrorCode(error) === "missing_scope" || (shouldRetryJob(bot, error) && !isRateLimit(error)))
          throw error;
        errors.push(error);
        return [];
      },
    );
  let people: Person[];
  try {
    const named = (await Promise.all(listAllPrincipals(approval).map(lookUp))).flat();
    if (named.length === 0 && errors.length > 0) throw errors[0];
    people = await directory.expand(named);
    // This would end the approval, so check again without the cache.
    if (errors.length === 0 && whyUnreachable(approval, people)) people = await directory.expand(named, true);
  } catch (error) {
    if (getSlackErrorCode(error) !== "missing_scope") throw error;
    return {
      unreachable:
        'The Slack app lacks a scope to look up the approvers. An operator has to apply "holdpoint manifest" and reinstall it.',
    };
  }
  const unreachable = errors.length === 0 && whyUnreachable(approval, people);
  if (unreachable) return { unreachable };

  const eligibleAt = (at: number): string[] =>
    people.filter((person) => isEligible(approval, person, at)).map(({ id }) => id);
  const first = eligibleAt(approval.createdAt);
  const approvers = eligibleAt(approval.tickedAt).filter((id) => id !== LOCAL_OWNER);
  return {
    approvers,
    shortfalls: listMissingApprovals(approval, approval.tickedAt, people).map(withoutSpareLocalOwner),
    escalatedTo: approvers.filter((id) => !first.includes(id)),
    local: eligibleAt(Infinity).includes(LOCAL_OWNER),
    errors,
  };
}

/** A card names the local owner only where the people in Slack are too few without them. */
function withoutSpareLocalOwner({ needed, approvers }: MissingApprovals): MissingApprovals {
  const inSlack = approvers.filter((id) => id !== LOCAL_OWNER);
  return { needed, approvers: inSlack.length >= needed ? inSlack : approvers };
}
