import type { InputBlock, KnownBlock, ModalView, PlainTextOption } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import type { FormField } from "../../shared/views/call-content.ts";
import { paragraph, plainFootnote, plainText, richText, textElement } from "./blocks.ts";
import { drawFormTitle, formModal, INPUT_ACTION_ID, MAX_HINT, textInput } from "./forms.ts";
import { shortenToFit } from "./shorten.ts";

/** Room for the longest question and option, even if every character in them has to be spelled out. */
const [MAX_QUESTION, MAX_OPTION] = [20_000, 3000];
/** Slack's limit for an option's text. */
const OPTION_LENGTH = 75;

/** The inputs of a server's form have their positions for ids. */
export function drawAnswerForm(approval: Approval): ModalView {
  const { summary, options, form } = buildApprovalContent(approval);
  const multiple = approval.request.kind === "question" && approval.request.multiple;
  const label = multiple ? "Choose one or more" : "Choose one";
  const inputs =
    form?.flatMap((field, at) => drawQuestionInput(String(at), field, true)) ??
    (options.length > 0
      ? drawQuestionInput("options", { label, hint: "", required: true, options, multiple, secret: false })
      : [textInput("text", "Your answer")]);
  return formModal("answer", approval, "Question", "Answer", [
    drawFormTitle(approval, MAX_QUESTION),
    ...(summary ? [plainFootnote(summary)] : []),
    ...inputs,
  ]);
}

/** Long options are written out above the input, each in a block of its own unless `isCompact`. */
function drawQuestionInput(id: string, field: FormField, isCompact = false): KnownBlock[] {
  const { label, hint, required, options, multiple } = field;
  if (options.length === 0) return [textInput(id, label, { optional: !required, multiline: false, hint })];
  const numbered = options.some((text) => text.length > OPTION_LENGTH);
  const labels = options.map((text, at) => (numbered ? `${at + 1}. ${text}` : text));
  const choices = labels.map(
    (text, at): PlainTextOption => ({ text: plainText(text, OPTION_LENGTH), value: String(at) }),
  );
  const types = multiple ? ["checkboxes", "multi_static_select"] : ["radio_buttons", "static_select"];
  const element = { type: types[choices.length <= 10 ? 0 : 1], action_id: INPUT_ACTION_ID, options: choices };
  const lines = numbered ? labels.map((text) => paragraph(textElement(shortenToFit(text, MAX_OPTION)))) : [];
  return [
    ...(isCompact && numbered ? [richText(...lines)] : lines.map((line) => richText(line))),
    {
      type: "input",
      block_id: id,
      label: plainText(label),
      element: element as InputBlock["element"],
      ...(!required && { optional: true }),
      ...(hint && { hint: plainText(hint, MAX_HINT) }),
    },
  ];
}
