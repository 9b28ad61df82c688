/** Why an act did not count, in words for the person who tried it. */
export const REFUSAL_MESSAGES = {
  unknown_approval: "That approval no longer exists, so nothing was changed.",
  already_decided: "That is already settled, so nothing was changed.",
  outsider: "Only members of this workspace can decide here, so nothing was changed.",
  not_approver: "You are not an approver for this action, so nothing was changed.",
  not_requester: "This question is for the person who started the run, so nothing was changed.",
  own_task: "The policy does not let you decide on your own task. Another approver has to, or you can cancel the run.",
  outdated: "The call was changed after you saw it, so that did not count. Read the current version and decide again.",
  being_edited: "An edit is being previewed, so that did not count. Decide again when the new version appears.",
  deferred:
    "Someone objected just before you, and Slack has yet to confirm who they are. Your decision is saved, and counts if theirs does not.",
  already_voted: "Your approval is already counted. It still needs someone else's.",
  needs_factor: "Approving this takes a second factor, so that did not count. Approve it with your code or passkey.",
  no_totp:
    "You have no authenticator app yet, so that did not count. Sign in to Holdpoint and add one to your account.",
  no_passkey: "You have no passkey yet, so that did not count. Sign in to Holdpoint and add one to your account.",
  not_a_code: "A code has six digits. Enter the one that your authenticator app shows for Holdpoint.",
  wrong_code: "That code is wrong or too old. Enter the one that your authenticator app shows now.",
  used_code: "A code works only once. Wait for the next one in your authenticator app.",
  too_many_codes:
    "There were too many wrong codes, so none is taken for now. Try again in 15 minutes, or after many more, in a day.",
  wrong_passkey: "Your passkey did not sign this, so it did not count. Load the page again and try once more.",
  not_offered: "That choice is not open for this request, so nothing was changed.",
  no_standing:
    "The policy does not let you allow that in advance, so nothing was changed. Approve this call alone, or look again.",
  none_chosen: "No call is chosen, so nothing was changed. Choose at least one, or deny them all.",
  bad_answer: "That is not one of the possible answers. Choose from the options.",
} as const;

export type Refusal = keyof typeof REFUSAL_MESSAGES;

/** Whether the remedy is to enter another code, so that a form should stay open and say so beside that field. */
export function isCodeRefusal(refusal: Refusal): boolean {
  return ["not_a_code", "wrong_code", "used_code", "too_many_codes"].includes(refusal);
}
