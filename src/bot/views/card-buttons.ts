import type { ActionsBlock, Button, KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { availableActions } from "../../shared/rules/approvals/state-machine.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { footnote, plain } from "./blocks.ts";
import { ACTIONS, button, linkButton, writeRef } from "./buttons.ts";

/** What a card had to leave out. */
export interface Cut {
  subject: boolean;
  anything: boolean;
}

export function approveLabel({ request }: Approval): string {
  return request.kind === "unknown_outcome" ? "Run again" : "Approve";
}

/** Slack cannot ask for a passkey, so this leads to the page. */
export function passkeyButton(approval: Approval, baseUrl: string): Button {
  return linkButton(`${approveLabel(approval)} with passkey`, approvalUrl(baseUrl, approval.id));
}

const FACTOR_NOTES = {
  totp: "🔑 Approving takes a code from your authenticator.",
  passkey: "🔑 Approving takes your passkey, in the browser.",
};

export function cardButtons(approval: Approval, shown: ApprovalContent, cut: Cut, baseUrl: string): KnownBlock[] {
  if (approval.request.kind === "question") return [{ type: "actions", elements: answerButtons(approval, shown, cut) }];
  if (approval.edit) return [{ type: "actions", elements: [button("Deny", ACTIONS.deny, approval, "danger")] }];

  const factor = requiredFactor(approval);
  // The page, where a passkey is used, shows everything.
  const readFirst = cut.subject && factor !== "passkey";
  const viewAll = button("View all", ACTIONS.viewAll, approval, readFirst ? "primary" : undefined);
  const approve =
    factor === "passkey"
      ? passkeyButton(approval, baseUrl)
      : button(approveLabel(approval), factor ? ACTIONS.approveWithCode : ACTIONS.approve, approval, "primary");
  const elements: ActionsBlock["elements"] = [
    readFirst ? viewAll : approve,
    ...otherChoices(approval),
    ...(cut.anything && !readFirst ? [viewAll] : []),
  ];
  const option = (label: string, action: string) => ({ text: plain(label), value: `${action} ${writeRef(approval)}` });
  const options = [
    option("Decide with a comment", ACTIONS.comment),
    ...(shown.marks.masked ? [option("Reveal masked values", ACTIONS.reveal)] : []),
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
    { type: "actions", elements: [...elements, { type: "overflow", action_id: ACTIONS.more, options }] },
  ];
}

export function shortCardButtons(approval: Approval): Button[] {
  if (approval.request.kind === "question") return [button("Answer", ACTIONS.answer, approval, "primary")];
  const deny = otherChoices(approval).filter(({ action_id }) => action_id === ACTIONS.deny);
  return [button("View all", ACTIONS.viewAll, approval, "primary"), ...deny];
}

/** Every choice but approving. */
export function otherChoices(approval: Approval): Button[] {
  const offers = availableActions(approval);
  if (approval.request.kind === "unknown_outcome") {
    return [button("It happened", ACTIONS.happened, approval), button("Stop", ACTIONS.deny, approval, "danger")];
  }
  return [
    button("Deny", ACTIONS.deny, approval, "danger"),
    ...(offers.includes("request_changes") ? [button("Request changes", ACTIONS.requestChanges, approval)] : []),
    ...(offers.includes("edit") ? [button("Edit", ACTIONS.edit, approval)] : []),
  ];
}

/** A few short options are one tap each. Anything else needs the modal, where it can be read whole. */
function answerButtons(approval: Approval, { options }: ApprovalContent, cut: Cut): Button[] {
  const several = approval.request.kind === "question" && approval.request.multiple;
  const oneTap =
    !several && !cut.subject && options.length > 0 && options.length <= 5 && options.every((text) => text.length <= 30);
  const answers = oneTap
    ? options.map((text, at) => button(text, ACTIONS.option + at, approval))
    : [button("Answer", ACTIONS.answer, approval, "primary")];
  return [...answers, button("Decline", ACTIONS.deny, approval, "danger")];
}
