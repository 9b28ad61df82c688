import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import { type DecisionResult, decide, recordRefusal } from "../../shared/operations/votes/decide.ts";
import { dropDepartedVoters } from "../../shared/operations/votes/departed-voters.ts";
import type { ReviewAction, VoteChoice } from "../../shared/rules/approvals/approval.ts";
import { listAllPrincipals } from "../../shared/rules/approvals/count-votes.ts";
import { applyPolicy } from "../../shared/rules/approvals/gates.ts";
import { REFUSAL_MESSAGES } from "../../shared/rules/approvals/refusal.ts";
import { isSamePerson } from "../../shared/rules/people/person.ts";
import { summariseVerdict } from "../../shared/views/verdict-summary.ts";
import type { BotContext } from "../slack/bot-context.ts";
import type { SlackIdentity } from "../slack/directory.ts";
import { noticeMessage, type SlackMessage } from "../views/blocks.ts";
import type { ApprovalRef } from "../views/buttons.ts";
import type { SlackRequest } from "./request.ts";

/**
 * Returns a function that looks a voter up afresh, in the groups that the policy now names for the approval. Before an
 * approving vote it also checks that the earlier voters are still there.
 */
export async function prepareVoterLookup(
  { store, policy, directory }: BotContext,
  approvalId: string,
  userId: string,
  isApproving: boolean,
): Promise<() => Promise<SlackIdentity>> {
  const card = await loadCard(store, approvalId);
  const approval = card && !card.verdict ? applyPolicy(card, policy.current()) : undefined;
  const named = approval ? listAllPrincipals(approval) : [];
  return async () => {
    const identity = await directory.identify(userId, named, named.length > 0);
    if (approval && isApproving) await dropDepartedVoters(store, directory, approval, identity.person);
    return identity;
  };
}

/**
 * Handles a click on a voting button. It replies only if the vote was refused; otherwise the redrawn card is the reply.
 */
export async function handleVote(
  bot: BotContext,
  request: SlackRequest & { type: "vote" },
  identity: SlackIdentity,
): Promise<SlackMessage | undefined> {
  const { ref, comment, objection } = request;
  const choice =
    typeof request.choice === "number" ? await resolveAnswerOptions(bot, ref.id, [request.choice]) : request.choice;
  const why = await submitAndExplain(bot, ref, identity, { type: "vote", choice, comment, objection });
  return why ? noticeMessage(why) : undefined;
}

export async function resolveAnswerOptions(
  bot: BotContext,
  approvalId: string,
  positions: number[],
): Promise<VoteChoice> {
  const request = (await bot.store.get(APPROVALS, approvalId))?.request;
  return {
    type: "answer",
    answer: positions.flatMap((at) => (request?.kind === "question" && request.options[at]) || []),
  };
}

type VoteOrEdit =
  | { type: "vote"; choice: VoteChoice; comment?: string; presents?: ReviewAction["presents"]; objection?: string }
  | Pick<ReviewAction & { type: "edit" }, "type" | "args">;

/** Submits a vote or an edit, and returns the reason if it was refused. */
export async function submitAndExplain(
  bot: BotContext,
  ref: ApprovalRef,
  identity: SlackIdentity,
  input: VoteOrEdit,
): Promise<string | undefined> {
  return explainRefusal(await submitVoteOrEdit(bot, ref, identity, input), identity, input);
}

export async function submitVoteOrEdit(
  bot: BotContext,
  { id, revision }: ApprovalRef,
  { person, membership }: SlackIdentity,
  input: VoteOrEdit,
): Promise<DecisionResult> {
  const decision: DecisionResult =
    membership === "outsider"
      ? await recordRefusal(bot.store, id, person, "slack", "outsider")
      : await decide(bot.store, bot.policy.current(), id, { ...input, by: person, via: "slack", revision });
  const { approval, refusal } = decision;
  const what = getChoiceName(input);
  bot.log.info(
    { run_id: approval?.runId, approval_id: id, user: person.id, refusal },
    refusal ? `Refused: ${what}.` : `Counted: ${what}.`,
  );
  return decision;
}

export function explainRefusal(
  { approval, refusal }: DecisionResult,
  { person }: SlackIdentity,
  input: VoteOrEdit,
): string | undefined {
  if (refusal !== "already_decided" || !approval?.verdict) return refusal && REFUSAL_MESSAGES[refusal];

  // A double click, or the same payload delivered twice, is not reported as an error.
  if (approval.votes.some(({ by, choice }) => isSamePerson(by, person) && choice.type === getChoiceName(input)))
    return undefined;
  const { verb, by } = summariseVerdict(approval, approval.verdict);
  const who = by.length > 0 ? ` by ${by.map(({ name }) => name).join(", ")}` : "";
  return `${REFUSAL_MESSAGES.already_decided} ${verb}${who}.`;
}

function getChoiceName(input: VoteOrEdit): string {
  return input.type === "vote" ? input.choice.type : input.type;
}
