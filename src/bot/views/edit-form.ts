import type { KnownBlock, ModalView } from "@slack/types";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import {
  type Confirmation,
  type EditableField,
  listEditableFields,
} from "../../shared/rules/approvals/edit-arguments.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { footnote, noticeModal, paragraph, plainFootnote, richText, textElement } from "./blocks.ts";
import { formModal, textInput } from "./forms.ts";
import { jsonLength, shortenToFit } from "./shorten.ts";

const MAX_INPUT = 3000;
const MAX_FIELDS = 60;
const FORM_SIZE = 60_000;

/** The fields that get an input, by block id. The same for one revision, so a submission can be read against it. */
export function listEditInputs(approval: Confirmation): Map<string, EditableField> {
  let left = FORM_SIZE;
  const fits = ({ text, hidden }: EditableField): boolean => {
    // An input cannot hold half of a surrogate pair.
    if (hidden || /\p{Cs}/u.test(text) || text.length > MAX_INPUT || jsonLength(text) > left) return false;
    left -= jsonLength(text);
    return true;
  };
  return new Map(
    listEditableFields(approval)
      .filter(fits)
      .slice(0, MAX_FIELDS)
      .map((field, at) => [`field_${at}`, field]),
  );
}

export function drawEditForm(approval: Confirmation): ModalView {
  const content = buildApprovalContent(approval);
  const inputs = listEditInputs(approval);
  if (inputs.size === 0)
    return noticeModal("This call has no argument that can be edited here. Use Request changes instead.");

  const offered = new Set([...inputs.values()].map(({ name }) => name));
  const kept = listEditableFields(approval).filter(({ name }) => !offered.has(name));
  const keptNote = (why: string, fields: EditableField[]): KnownBlock[] =>
    fields.length > 0 ? [plainFootnote(`${why}: ${content.show(fields.map(({ name }) => name).join(", "))}`)] : [];
  return formModal("edit", approval, "Edit arguments", "Save", [
    richText(paragraph(textElement(shortenToFit(content.title, 300), { bold: true }))),
    ...[...inputs].map(([id, { name, text, json, required, description }]) =>
      textInput(id, content.show(name), {
        optional: !required || text.trim() === "",
        multiline: text.length > 60 || text.includes("\n"),
        initial: text,
        hint: [json ? "As JSON." : "", escapeInvisible(description ?? "")].join(" ").trim(),
      }),
    ),
    ...keptNote(
      "🔒 Redacted, and kept as it is",
      kept.filter(({ hidden }) => hidden),
    ),
    ...keptNote(
      "Does not fit in this form, and kept as it is",
      kept.filter(({ hidden }) => !hidden),
    ),
    footnote("Saving makes a new preview and voids earlier votes. It does not approve the call."),
  ]);
}
