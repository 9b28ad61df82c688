import type { InputBlock, KnownBlock, ModalView, PlainTextOption } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { footnote, paragraph, plain, rich, words } from "./blocks.ts";
import { writeRef } from "./buttons.ts";
import { cardBody } from "./card.ts";
import { approveLabel } from "./card-buttons.ts";
import { shorten } from "./text-blocks.ts";

export const FORMS = {
  approve: "approve",
  comment: "comment",
  changes: "changes",
  answer: "answer",
  edit: "edit",
} as const;

/** Room for the longest question and option, even if every character in them has to be spelled out. */
const [MAX_QUESTION, MAX_OPTION] = [20_000, 3000];

/** Each input block has one element, with this action id. */
export const VALUE = "value";

export function form(
  id: keyof typeof FORMS,
  approval: Approval,
  title: string,
  submit: string,
  blocks: KnownBlock[],
): ModalView {
  return {
    type: "modal",
    callback_id: id,
    private_metadata: writeRef(approval),
    title: plain(title, 24),
    submit: plain(submit, 24),
    close: plain("Close"),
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
    label: plain(label),
    optional,
    element: {
      type: "plain_text_input",
      action_id: VALUE,
      multiline,
      max_length: 3000,
      ...(placeholder ? { placeholder: plain(placeholder) } : {}),
      ...(initial ? { initial_value: initial } : {}),
    },
    ...(hint ? { hint: plain(hint) } : {}),
  };
}

/** No length is set, since Slack would cut short a code that is pasted with a space in it. */
export function codeInput({ optional = false } = {}): InputBlock {
  const hint = `The six digits that your authenticator app shows for Holdpoint.${optional ? " Only approving takes it." : ""}`;
  return textInput("code", "One-time code", { optional, multiline: false, hint, placeholder: "123456" });
}

function titleOf(approval: Approval, size = 300): KnownBlock {
  return rich(paragraph(words(shorten(buildApprovalContent(approval).title, size), { bold: true })));
}

export function changesForm(approval: Approval): ModalView {
  const hint = "The agent reads this and tries again. It cannot put the same call a second time.";
  return form("changes", approval, "Request changes", "Send", [
    titleOf(approval),
    textInput("note", "What should change?", { hint }),
  ]);
}

export function codeForm(approval: Approval): ModalView {
  return form("approve", approval, "Enter your code", approveLabel(approval), [
    titleOf(approval),
    codeInput(),
    textInput("comment", "Comment", { optional: true }),
  ]);
}

export function commentForm(approval: Approval): ModalView {
  const { cut } = cardBody(approval, buildApprovalContent(approval));
  const factor = requiredFactor(approval);
  const elsewhere =
    factor === "passkey"
      ? `To approve with a comment, use *${approveLabel(approval)} with passkey* on the card.`
      : cut.subject && "To approve with a comment, use *View all* on the card.";
  const approve = { text: plain(approveLabel(approval)), value: "approve" };
  const deny = { text: plain(approval.request.kind === "unknown_outcome" ? "Stop" : "Deny"), value: "deny" };
  const element: InputBlock["element"] = {
    type: "radio_buttons",
    action_id: VALUE,
    options: elsewhere ? [deny] : [approve, deny],
  };
  return form("comment", approval, "Decide with a comment", "Send", [
    titleOf(approval),
    { type: "input", block_id: "choice", label: plain("Decision"), element },
    ...(elsewhere ? [footnote(elsewhere)] : []),
    textInput("comment", "Comment"),
    ...(factor && !elsewhere ? [codeInput({ optional: true })] : []),
  ]);
}

export function answerForm(approval: Approval): ModalView {
  const { options } = buildApprovalContent(approval);
  if (options.length === 0)
    return form("answer", approval, "Question", "Answer", [
      titleOf(approval, MAX_QUESTION),
      textInput("text", "Your answer"),
    ]);

  // An option holds 75 characters. Longer ones are numbered, and written out above.
  const numbered = options.some((text) => text.length > 75);
  const labels = options.map((text, at) => (numbered ? `${at + 1}. ${text}` : text));
  const choices = labels.map((text, at): PlainTextOption => ({ text: plain(text, 75), value: String(at) }));
  const several = approval.request.kind === "question" && approval.request.multiple;
  const fewEnough = choices.length <= 10;
  const type = several
    ? fewEnough
      ? "checkboxes"
      : "multi_static_select"
    : fewEnough
      ? "radio_buttons"
      : "static_select";
  const element = { type, action_id: VALUE, options: choices } as InputBlock["element"];
  return form("answer", approval, "Question", "Answer", [
    titleOf(approval, MAX_QUESTION),
    ...(numbered ? labels.map((text) => rich(paragraph(words(shorten(text, MAX_OPTION))))) : []),
    { type: "input", block_id: "options", label: plain(several ? "Choose one or more" : "Choose one"), element },
  ]);
}
