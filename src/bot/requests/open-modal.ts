import type { ModalView } from "@slack/types";
import { loadCard } from "../../shared/operations/approvals/load-card.ts";
import { loadKeyring } from "../../shared/operations/factors/keyring-store.ts";
import { recordRefusal } from "../../shared/operations/votes/decide.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { listAllPrincipals, requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { isConfirmation } from "../../shared/rules/approvals/edit-arguments.ts";
import { applyPolicy } from "../../shared/rules/approvals/gates.ts";
import { REFUSAL_MESSAGES, type Refusal } from "../../shared/rules/approvals/refusal.ts";
import { whyNotEligible } from "../../shared/rules/approvals/state-machine.ts";
import { revealAuditEntry } from "../../shared/rules/audit/approval-entries.ts";
import { isAmong, isSamePerson } from "../../shared/rules/people/person.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { ACTION_IDS, type ApprovalRef } from "../views/buttons.ts";
import { drawChooseForm } from "../views/choose-form.ts";
import { drawEditForm } from "../views/edit-form.ts";
import { drawChangesForm, drawCodeForm, drawCommentForm, drawStandingForm } from "../views/forms.ts";
import { drawFullView } from "../views/full-view.ts";
import { drawAnswerForm } from "../views/question-form.ts";
import { requireLookUp, requireRedis } from "./timed-checks.ts";

/** The modal that a click asks for, or the reason why this person cannot have it. */
export async function prepareModal(
  bot: BotContext,
  action: string,
  ref: ApprovalRef,
  userId: string,
): Promise<ModalView | string> {
  await requireRedis(bot);
  const stored = await loadCard(bot.store, ref.id, ref.revision);
  if (!stored) return REFUSAL_MESSAGES.unknown_approval;
  const policy = bot.policy.current();
  const approval = applyPolicy(stored, policy);
  const named = [...listAllPrincipals(approval), ...policy.admins];
  const { person, membership } = await requireLookUp(bot, bot.directory.identify(userId, named, true));
  const refuseWith = async (refusal: Refusal): Promise<string> => {
    await recordRefusal(bot.store, ref.id, person, "slack", refusal);
    return REFUSAL_MESSAGES[refusal];
  };
  if (membership === "outsider") return refuseWith("outsider");
  if (approval.verdict) return REFUSAL_MESSAGES.already_decided;
  const ineligible = whyNotEligible(approval, person, Date.now());

  const [, page, revealed] = new RegExp(`^${ACTION_IDS.page}(\\d+)(_revealed)?$`).exec(action) ?? [];
  const reveal = action === ACTION_IDS.reveal || revealed !== undefined;
  if (action === ACTION_IDS.viewAll || page !== undefined || reveal) {
    const mayRead = !reveal && (isSamePerson(person, approval.requester) || isAmong(person, policy.admins));
    if (ineligible && !mayRead) return refuseWith(ineligible);
    if (reveal) await bot.store.transact(async (tx) => tx.audit(revealAuditEntry(approval, person, "slack")));
    // Pages of an older revision say nothing about this one, so reading starts again.
    const at = ref.revision === approval.revision ? Number(page ?? 0) : 0;
    return drawFullView(approval, { page: at, canDecide: !ineligible, reveal, baseUrl: bot.baseUrl });
  }

  if (ineligible) return refuseWith(ineligible);
  if (ref.revision !== approval.revision) return refuseWith("outdated");
  if (
    action === ACTION_IDS.approveWithCode ||
    ((action === ACTION_IDS.allowSimilar || action === ACTION_IDS.choose) && requiredFactor(approval) === "totp")
  ) {
    const { totp, passkey } = await loadKeyring(bot.store, person);
    if (!totp) return explainMissingAuthenticator(bot.command, passkey !== undefined);
  }
  return drawRequestedForm(action, approval) ?? REFUSAL_MESSAGES.not_offered;
}

function explainMissingAuthenticator(command: string, hasPasskey: boolean): string {
  const remedy = hasPasskey
    ? "Your passkey does as well: choose “Open in browser” on the card."
    : `Type ${command} login, and add one to your account.`;
  return `Approving this takes a one-time code, and you have no authenticator app yet. ${remedy}`;
}

function drawRequestedForm(action: string, approval: Approval): ModalView | undefined {
  switch (action) {
    case ACTION_IDS.approveWithCode:
      return drawCodeForm(approval);
    case ACTION_IDS.allowSimilar:
      return drawStandingForm(approval);
    case ACTION_IDS.choose:
      return drawChooseForm(approval);
    case ACTION_IDS.edit:
      return isConfirmation(approval) ? drawEditForm(approval) : undefined;
    case ACTION_IDS.requestChanges:
      return drawChangesForm(approval);
    case ACTION_IDS.comment:
      return drawCommentForm(approval);
    case ACTION_IDS.answer:
      return drawAnswerForm(approval);
    default:
      return undefined;
  }
}
