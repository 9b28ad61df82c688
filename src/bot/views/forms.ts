import type { InputBlock, KnownBlock, ModalView } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { buildStandingForm } from "../../shared/views/standing.ts";
import { footnote, paragraph, plainText, richText, textElement } from "./blocks.ts";
import { formatApprovalRef } from "./buttons.ts";
import { drawCardBody } from "./card.ts";
import { approveLabel } from "./card-buttons.ts";
import { shortenToFit } from "./shorten.ts";

export const FORM_IDS = {
  approve: "approve",
  comment: "comment",
  changes: "changes",
  answer: "answer",
  edit: "edit",
  choose: "choose",
  standing: "standing",
} as const;

/** Slack's limit. */
export const MAX_HINT = 2000;

/** Each input block has one element, with this action id. */
export const INPUT_ACTION_ID = "value";

export function formModal(
  id: keyof typeof FORM_IDS,
  approval: Approval,
  title: string,
  submit: string,
  blocks: KnownBlock[],
): ModalView {
  return {
    type: "modal",
    callback_id: id,
    private_metadata: formatApprovalRef(approval),
    title: plainText(title, 24),
    submit: plainText(submit, 24),
    close: plainText("Close"),
    blocks,
  };
}

export function textInput(
  id: string,
  label: string,
  { optional = false, multiline = true, initial = "", hint = "", placeholder = "" } = {},
): InputBlock {
  return {
    type: "input",
    block_id: id,
    label: plainText(label),
    optional,
    element: {
      type: "plain_text_input",
      action_id: INPUT_ACTION_ID,
      multiline,
      max_length: 3000,
      ...(placeholder ? { placeholder: plainText(placeholder) } : {}),
      ...(initial ? { initial_value: initial } : {}),
    },
    ...(hint ? { hint: plainText(hint, MAX_HINT) } : {}),
  };
}

/** No length is set, since Slack would cut short a code that is pasted with a space in it. */
export function codeInput({ optional = false } = {}): InputBlock {
  const hint = `The six digits that your authenticator app shows for Holdpoint.${optional ? " Only approving takes it." : ""}`;
  return textInput("code", "One-time code", { optional, multiline: false, hint, placeholder: "123456" });
}

export function drawFormTitle(approval: Approval, size = 300): KnownBlock {
  return richText(paragraph(textElement(shortenToFit(buildApprovalContent(approval).title, size), { bold: true })));
}

export function drawChangesForm(approval: Approval): ModalView {
  const hint = approval.calls
    ? "None of the calls runs. The agent reads this and tries again."
    : "The agent reads this and tries again. It cannot put the same call a second time.";
  return formModal("changes", approval, "Request changes", "Send", [
    drawFormTitle(approval),
    textInput("note", "What should change?", { hint }),
  ]);
}

export function drawCodeForm(approval: Approval): ModalView {
  return formModal("approve", approval, "Enter your code", approveLabel(approval), [
    drawFormTitle(approval),
    codeInput(),
    textInput("comment", "Comment", { optional: true }),
  ]);
}

/** Undefined if the approval offers no standing approval, or only with a passkey. */
export function drawStandingForm(approval: Approval): ModalView | undefined {
  const [form, factor] = [buildStandingForm(approval), requiredFactor(approval)];
  if (!form || factor === "passkey") return undefined;
  return formModal("standing", approval, "Allow similar calls", "Approve and allow", [
    drawFormTitle(approval),
    richText(paragraph(textElement(shortenToFit(form.explanation.join(" "), 2800, 40)))),
    ...form.fields.map(({ name, label, hint, value }) =>
      textInput(name, label, { multiline: false, hint, initial: value }),
    ),
    ...(factor ? [codeInput()] : []),
  ]);
}

export function drawCommentForm(approval: Approval): ModalView {
  const { cut } = drawCardBody(approval, buildApprovalContent(approval));
  const factor = requiredFactor(approval);
  const elsewhere =
    factor === "passkey"
      ? `To approve with a comment, use *${approveLabel(approval)} with passkey* on the card.`
      : cut.subject && "To approve with a comment, use *View all* on the card.";
  const approve = { text: plainText(approveLabel(approval)), value: "approve" };
  const deny = { text: plainText(approval.request.kind === "unknown_outcome" ? "Stop" : "Deny"), value: "deny" };
  const element: InputBlock["element"] = {
    type: "radio_buttons",
    action_id: INPUT_ACTION_ID,
    options: elsewhere ? [deny] : [approve, deny],
  };
  return formModal("comment", approval, "Decide with a comment", "Send", [
    drawFormTitle(approval),
    { type: "input", block_id: "choice", label: plainText("Decision"), element },
    ...(elsewhere ? [footnote(elsewhere)] : []),
    textInput("comment", "Comment"),
    ...(factor && !elsewhere ? [codeInput({ optional: true })] : []),
  ]);
}
