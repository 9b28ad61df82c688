import type { Reviewer } from "../../rules/approvals/approval.ts";
import { applyEdit, type EditProblem, isConfirmation } from "../../rules/approvals/edit-arguments.ts";
import { checkFormAnswer } from "../../rules/approvals/form-answer.ts";
import { applyPolicy } from "../../rules/approvals/gates.ts";
import { isCodeRefusal, REFUSAL_MESSAGES } from "../../rules/approvals/refusal.ts";
import { type ReviewInput, toChoice } from "../../rules/approvals/review-input.ts";
import { listFormFields } from "../../rules/approvals/server-question.ts";
import { findStandingOffer, parseStandingFields } from "../../rules/approvals/standing-offer.ts";
import { whyActionRefused } from "../../rules/approvals/state-machine.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Store } from "../../store/store.ts";
import { loadCard } from "../approvals/load-card.ts";
import { type DecisionResult, decide, recordRefusal } from "./decide.ts";

/** Has the input judged and stored. Gives the reasons if it did not count; one about a one-time code has the field `code`. */
export async function submitReview(
  store: Store,
  policy: Policy,
  id: string,
  reviewer: Reviewer,
  input: ReviewInput,
): Promise<EditProblem[]> {
  const approval = await loadCard(store, id, reviewer.revision);
  if (!approval) return [{ message: REFUSAL_MESSAGES.unknown_approval }];
  const problemsOf = ({ refusal }: DecisionResult): EditProblem[] =>
    refusal ? [{ ...(isCodeRefusal(refusal) && { field: "code" }), message: REFUSAL_MESSAGES[refusal] }] : [];
  if (input.type !== "edit") {
    const comment = ("comment" in input && input.comment?.trim()) || undefined;
    let choice = toChoice(approval, input);
    if (input.type === "approve" && input.standing) {
      const current = applyPolicy(approval, policy);
      const refusal = whyActionRefused(current, reviewer, Date.now());
      const offer = refusal ? undefined : findStandingOffer(current);
      if (!offer)
        return problemsOf(await recordRefusal(store, id, reviewer.by, reviewer.via, refusal ?? "no_standing"));
      const parsed = parseStandingFields(input.standing, offer.limits);
      if ("problems" in parsed) return parsed.problems;
      choice = { type: "approve", standing: parsed.terms };
    }
    const form = approval.request.kind === "question" ? listFormFields(approval.request) : [];
    if (input.type === "answer" && form.length > 0 && !whyActionRefused(approval, reviewer, Date.now())) {
      const checked = checkFormAnswer(form, input.fields ?? []);
      if ("problems" in checked) return checked.problems;
      choice = { type: "answer", ...checked };
    }
    return problemsOf(await decide(store, policy, id, { ...reviewer, type: "vote", choice, comment }));
  }

  // What is wrong with an edit can tell of hidden values, so it is read only for someone who may make it.
  const refusal = whyActionRefused(applyPolicy(approval, policy), reviewer, Date.now());
  if (refusal || !isConfirmation(approval))
    return problemsOf(await recordRefusal(store, id, reviewer.by, reviewer.via, refusal ?? "not_offered"));
  const edited = applyEdit(approval, new Map(Object.entries(input.fields)));
  if ("problems" in edited) return edited.problems;
  return problemsOf(await decide(store, policy, id, { ...reviewer, type: "edit", args: edited.args }));
}
