/**
 * What a message in a run's thread is, judged by its words. `verdict` reads like a vote, and `assent` may be one.
 * A `question` asks for no change, and may be a mere remark.
 * `correction` says that it is one, an `addition` says that it is not, and `other` says neither.
 */
export type ReplyKind = "stop" | "verdict" | "assent" | "thanks" | "question" | "correction" | "addition" | "other";

const VERDICTS = "approve|approved|approving|lgtm|deny|denied|reject|rejected|confirm|confirmed";
const ASSENTS = String.raw`yes|yep|yeah|yup|ok|okay|sure|fine|agreed|go ahead|go for it|do it|ship it|proceed|looks good|sounds good|\+1|thumbsup|white check mark|👍|✅`;
const THANKS = "thanks|thank you|thx|ty|cheers|ta|gracias|merci|danke|obrigado|grazie|ありがとう|谢谢|pray|🙏";
const PRAISE =
  "great|perfect|nice|cool|awesome|got it|will do|no problem|no worries|no rush|no hurry|brilliant|excellent|lovely|appreciated|appreciate it";
const FILLERS =
  "i|it|is|s|this|that|please|by|from|to|me|all|good|and|so|very|much|a lot|many|again|now|for|the|your|quick|help|ll wait|should be";

const madeOf = (...words: string[]): RegExp => new RegExp(`^(?:(?:${[...words, FILLERS].join("|")}) )+$`, "u");
const holding = (words: string): RegExp => new RegExp(`(?:^| )(?:${words}) `, "u");
const opening = (words: string): RegExp => new RegExp(`^(?:${words}) `, "u");

const ONLY_PLEASANTRIES = madeOf(VERDICTS, ASSENTS, THANKS, PRAISE);
const CORRECTS = holding("instead|actually|rather|meant|correction|make (?:it|that)|should (?:be|have been)");
const RETRACTS = opening(
  "no(?! hurry| rush| problem| worries)|nope|not|wait|sorry|oops|don t|do not|never mind|scratch that|(?:(?:that|this|it) i?s )?(?:the )?wrong",
);
/** "40, not 50". */
const CONTRASTS = /^(?:\S+ ){0,3}\S+(?:,|(?<=\d)) not \S+(?: \S+){0,2}$/;
const STOPS =
  /^(?:(?:please|pls|no|ok|wait|just) )*(?:(?:stop|cancel|abort) )+(?:(?:it|that|this|the run|everything|now|please|pls|thanks) )*$/;
const URGES = opening(
  "(?:(?:please|pls|just|i|we|you can|you may) )*(?:approved?|deny|reject|go ahead|go for it|proceed)",
);
const ASKS = opening("why|what(?! about)|which|who|whose|when|where|how(?! about)");
const ASKS_TO_SEE = opening("(?:(?:can|could|would) you )?(?:please )?(?:show|tell|explain|list|describe|count|check)");
const ASKS_TO_ACT = opening("(?:can|could|would|will) (?:you|we)|how about|what about");
const ASKS_WHETHER = opening("is|are|was|were|does|did|has|will|would|can|could|any");
const ADDS = opening("and|plus|then|next");
const ADDS_ANYWHERE = /(?:^| )(?:also |as well |too $)/;
const THANKS_FIRST = opening(`(?:${THANKS}|${PRAISE}) (?:i|we|for|that|this|it|you)`);
const RESTRICTS = holding("but|though|only|except|not");

/** Longer than any mere pleasantry. */
const SHORT_REPLY = 200;

export function classifyReply(text: string): ReplyKind {
  const lower = text.normalize("NFKC").toLowerCase();
  const plain = lower.replace(/:[\w+-]+:/g, "").match(/[\p{L}\p{N}]+/gu) ?? [];
  if (STOPS.test(`${plain.join(" ")} `)) return "stop";
  const words = `${(lower.replace(/:skin-tone-\d:/g, "").match(/\+1|[\p{L}\p{N}]+|[👍✅🙏]/gu) ?? []).join(" ")} `;
  const isQuestion = /\?[^\p{L}\p{N}]*$/u.test(lower);
  if (!isQuestion && words.length < SHORT_REPLY && ONLY_PLEASANTRIES.test(words)) {
    if (holding(VERDICTS).test(words)) return "verdict";
    if (holding(`${THANKS}|${PRAISE}`).test(words)) return "thanks";
    if (holding(ASSENTS).test(words)) return "assent";
  }
  if (plain.length === 0) return isQuestion ? "question" : "thanks";
  const rest = words.replace(opening(`(?:${THANKS}|ok|okay|sorry|wait|hmm|and|so)(?: but)?`), "");
  if (ASKS.test(rest) || (isQuestion && ASKS_WHETHER.test(rest) && !ASKS_TO_ACT.test(rest))) return "question";
  if (CORRECTS.test(words) || (!isQuestion && (RETRACTS.test(words) || CONTRASTS.test(lower)))) return "correction";
  if (ASKS_TO_SEE.test(rest)) return "question";
  if (ADDS_ANYWHERE.test(words) && !isQuestion) return "addition";
  if (ASKS_TO_ACT.test(rest)) return "other";
  if (isQuestion || ASKS_WHETHER.test(rest)) return "question";
  if (RESTRICTS.test(words)) return "other";
  if (THANKS_FIRST.test(words)) return "question";
  return ADDS.test(words) ? "addition" : "other";
}

/** Whether a longer message, such as "yes, approved, pay them today", is its writer's say on a card. */
export function readsLikeVote(text: string): boolean {
  const words = `${(text.toLowerCase().match(/\+1|[\p{L}\p{N}]+/gu) ?? []).join(" ")} `;
  const marks = [holding("approved|i approve|lgtm|denied|go ahead"), opening(ASSENTS), URGES];
  return !text.includes("?") && marks.some((mark) => mark.test(words));
}
