import type { ActionsBlock, Button, KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { availableActions } from "../../shared/rules/approvals/state-machine.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { footnote, plainText } from "./blocks.ts";
import { ACTION_IDS, button, formatApprovalRef, linkButton } from "./buttons.ts";
import { listChoiceGroups } from "./choice-groups.ts";
import { drawAllowSimilarButton } from "./standing.ts";

/** What a card had to leave out. */
export interface CardTruncation {
  subject: boolean;
  anything: boolean;
}

export function approveLabel({ request, calls }: Approval): string {
  if (calls) return `Approve all ${calls.length}`;
  return request.kind === "unknown_outcome" ? "Run again" : "Approve";
}

/** Slack cannot ask for a passkey, so this leads to the page. */
export function drawPasskeyButton(approval: Approval, baseUrl: string): Button {
  return linkButton(`${approveLabel(approval)} with passkey`, approvalUrl(baseUrl, approval.id));
}

const FACTOR_NOTES = {
  totp: "🔑 Approving takes a code from your authenticator.",
  passkey: "🔑 Approving takes your passkey, in the browser.",
};

export function drawCardButtons(
  approval: Approval,
  content: ApprovalContent,
  cut: CardTruncation,
  baseUrl: string,
): KnownBlock[] {
  if (approval.request.kind === "question")
    return [{ type: "actions", elements: drawAnswerButtons(approval, content, cut) }];
  if (approval.edit) return [{ type: "actions", elements: [button("Deny", ACTION_IDS.deny, approval, "danger")] }];

  const factor = requiredFactor(approval);
  // The page, where a passkey is used, shows everything.
  const readFirst = cut.subject && factor !== "passkey";
  const viewAll = button("View all", ACTION_IDS.viewAll, approval, readFirst ? "primary" : undefined);
  const approve =
    factor === "passkey"
      ? drawPasskeyButton(approval, baseUrl)
      : button(approveLabel(approval), factor ? ACTION_IDS.approveWithCode : ACTION_IDS.approve, approval, "primary");
  const elements: ActionsBlock["elements"] = [
    readFirst ? viewAll : approve,
    ...(content.batch && (!readFirst || listChoiceGroups(content.batch).showsAll)
      ? drawChooseButton(approval, baseUrl)
      : []),
    ...drawOtherButtons(approval),
    ...(readFirst ? [] : drawAllowSimilarButton(approval, baseUrl)),
    ...(cut.anything && !readFirst ? [viewAll] : []),
  ];
  const option = (label: string, action: string) => ({
    text: plainText(label),
    value: `${action} ${formatApprovalRef(approval)}`,
  });
  const options = [
    option("Decide with a comment", ACTION_IDS.comment),
    ...(approval.calls ? [option("Request changes", ACTION_IDS.requestChanges)] : []),
    ...(content.marks.masked ? [option("Reveal masked values", ACTION_IDS.reveal)] : []),
  ];
  const notes = [
    ...(approval.request.kind === "unknown_outcome"
      ? ["Check first. *It happened* lets the run go on without sending the call again. *Stop* ends the run."]
      : []),
    ...(readFirst ? [`This does not all fit on the card. *${approveLabel(approval)}* is under *View all*.`] : []),
    ...(factor ? [FACTOR_NOTES[factor]] : []),
  ];
  return [
    ...(notes.length > 0 ? [footnote(notes.join("\n"))] : []),
    { type: "actions", elements: [...elements, { type: "overflow", action_id: ACTION_IDS.more, options }] },
  ];
}

/** For a batch. A passkey signs the choice, so then it is made on the page. */
export function drawChooseButton(approval: Approval, baseUrl: string): Button[] {
  if (!approval.calls) return [];
  const choose = button("Choose…", ACTION_IDS.choose, approval);
  if (requiredFactor(approval) !== "passkey") return [choose];
  return [
    {
      type: "button",
      text: choose.text,
      action_id: ACTION_IDS.openChoose,
      url: `${approvalUrl(baseUrl, approval.id)}#choose`,
    },
  ];
}

export function drawShortCardButtons(approval: Approval): Button[] {
  if (approval.request.kind === "question") return [button("Answer", ACTION_IDS.answer, approval, "primary")];
  const deny = drawOtherButtons(approval).filter(({ action_id }) => action_id === ACTION_IDS.deny);
  return [button("View all", ACTION_IDS.viewAll, approval, "primary"), ...deny];
}

/** The buttons for every choice except Approve. */
export function drawOtherButtons(approval: Approval): Button[] {
  const offers = availableActions(approval);
  if (approval.request.kind === "unknown_outcome") {
    return [button("It happened", ACTION_IDS.happened, approval), button("Stop", ACTION_IDS.deny, approval, "danger")];
  }
  return [
    button("Deny", ACTION_IDS.deny, approval, "danger"),
    ...(offers.includes("request_changes") && !approval.calls
      ? [button("Request changes", ACTION_IDS.requestChanges, approval)]
      : []),
    ...(offers.includes("edit") ? [button("Edit", ACTION_IDS.edit, approval)] : []),
  ];
}

/** A few short options are one tap each. Anything else needs the modal, where it can be read whole. */
function drawAnswerButtons(approval: Approval, { options }: ApprovalContent, cut: CardTruncation): Button[] {
  const several = approval.request.kind === "question" && approval.request.multiple;
  const oneTap =
    !several && !cut.subject && options.length > 0 && options.length <= 5 && options.every((text) => text.length <= 30);
  const answers = oneTap
    ? options.map((text, at) => button(text, ACTION_IDS.option + at, approval))
    : [button("Answer", ACTION_IDS.answer, approval, "primary")];
  return [...answers, button("Decline", ACTION_IDS.deny, approval, "danger")];
}
