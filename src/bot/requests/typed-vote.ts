import { listAllPrincipals } from "../../shared/rules/approvals/count-votes.ts";
import { isAmong, type Person } from "../../shared/rules/people/person.ts";
import { classifyReply, readsLikeVote } from "../../shared/rules/runs/classify-reply.ts";
import { listWaitingCards, type Place } from "../conversation/thread-runs.ts";
import type { BotContext } from "../slack/bot-context.ts";

const USE_THE_BUTTON =
  "Typing does not decide anything. Use the Approve or Deny button on the card, which still waits.";
const NO_CARD = "Typing does not decide anything, and no card waits here. So I did nothing.";
const WELCOME = "You are welcome. The card still waits for its decision.";

const OPENS_WITH_VERDICT = /^(?:(?:yes|ok|okay)\W+)?(?:approved|lgtm)\s*[,.!:—–-]/i;

const NAMES_A_DECISION = /\b(?:approved?|lgtm|denied|go ahead|go for it|do it|ship it|proceed)\b/i;

interface TypedReply {
  text: string;
  place: Place;
  person: Person;
  /** False if the app was not addressed. Only an approver under a card is then answered. */
  isAddressed: boolean;
}

/** The answer to a message that is about a card and is no task, such as "yes, approved". A run would repeat its call. */
export async function answerTypedVote(bot: BotContext, reply: TypedReply): Promise<string | undefined> {
  const { text, place, person, isAddressed } = reply;
  const kind = classifyReply(text);
  const isBare = kind === "verdict" || kind === "assent";
  if (!isBare && kind !== "thanks" && !readsLikeVote(text)) return undefined;
  const cards = (await listWaitingCards(bot.store, place)).filter(({ request }) => request.kind !== "question");
  if (cards.length === 0) {
    const isVerdict = kind === "verdict" || (place.threadTs && OPENS_WITH_VERDICT.test(text));
    return isVerdict && isAddressed ? NO_CARD : undefined;
  }
  if (kind === "thanks") return isAddressed ? WELCOME : undefined;
  if (isBare && isAddressed) return USE_THE_BUTTON;
  // From the requester, "ok, but make it 40" is a correction.
  const isRequester = cards.some(({ requester }) => requester.id === person.id);
  if (!isBare && isRequester && (kind === "correction" || !/\bapproved?\b/i.test(text))) return undefined;
  // Between people, "yes" or "ok" may answer anything.
  if (!isAddressed && kind !== "verdict" && !NAMES_A_DECISION.test(text)) return undefined;
  const approvers = cards.flatMap(listAllPrincipals);
  const identity = await bot.directory.identify(person.id, approvers);
  return isAmong(identity.person, approvers) ? USE_THE_BUTTON : undefined;
}
