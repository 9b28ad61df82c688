import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { dropDepartedVoters } from "../../shared/operations/votes/departed-voters.ts";
import { submitReview } from "../../shared/operations/votes/submit-review.ts";
import type { Reviewer } from "../../shared/rules/approvals/approval.ts";
import { applyPolicy } from "../../shared/rules/approvals/gates.ts";
import type { ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import type { WebContext } from "./context.ts";

/** As `submitReview`. Before an approving vote, Slack is asked whether the earlier voters are still there. */
export async function submitWebReview(
  { store, policy: source, people, log }: WebContext,
  id: string,
  reviewer: Reviewer,
  input: ReviewInput,
): ReturnType<typeof submitReview> {
  const policy = source.current();
  const card = input.type === "approve" ? await loadCard(store, id) : undefined;
  try {
    if (card) await dropDepartedVoters(store, people, applyPolicy(card, policy), reviewer.by);
  } catch (err) {
    log.warn({ err, approval_id: id }, "Could not look up the earlier voters.");
    return [{ message: "Slack did not confirm the earlier voters, so nothing was changed. Try again in a moment." }];
  }
  return submitReview(store, policy, id, reviewer, input);
}
