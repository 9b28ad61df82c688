/** Why an act did not count, in words for the person who tried it. */
export const REFUSALS = {
  unknown_approval: "That approval no longer exists, so nothing was changed.",
  already_decided: "That is already settled, so nothing was changed.",
  outsider: "Only members of this workspace can decide here, so nothing was changed.",
  not_approver: "You are not an approver for this action, so nothing was changed.",
  not_requester: "This question is for the person who started the run, so nothing was changed.",
  own_task: "The policy does not let you decide on your own task. Another approver has to, or you can cancel the run.",
  outdated: "The call was edited after you saw it, so that did not count. Read the current version and decide again.",
  being_edited: "An edit is being previewed, so that did not count. Decide again when the new version appears.",
  already_voted: "Your approval is already counted. It still needs someone else's.",
  needs_factor: "Approving this takes a second factor, so that did not count. Approve it with your code or passkey.",
  not_offered: "That choice is not open for this request, so nothing was changed.",
  bad_answer: "That is not one of the possible answers. Choose from the options.",
} as const;

export type Refusal = keyof typeof REFUSALS;
