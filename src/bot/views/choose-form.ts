import type { InputBlock, KnownBlock, ModalView } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { buildApprovalContent } from "../../shared/views/approval-content.ts";
import { paragraph, plainText, quote, richText, textElement } from "./blocks.ts";
import { listChoiceGroups, OPTION_LENGTH } from "./choice-groups.ts";
import { codeInput, formModal, INPUT_ACTION_ID, textInput } from "./forms.ts";
import { shortenToFit } from "./shorten.ts";

const GROUP_PREFIX = "calls_";

/** A checkbox for each call of a batch. Undefined if the approval has one call, or takes a passkey. */
export function drawChooseForm(approval: Approval): ModalView | undefined {
  const { title, batch } = buildApprovalContent(approval);
  const factor = requiredFactor(approval);
  if (!batch || factor === "passkey") return undefined;
  const { groups, showsAll } = listChoiceGroups(batch);
  const inputs = groups.flatMap(({ calls, details }, at): KnownBlock[] => {
    const options = calls.map(({ number, title, risks }) => ({
      text: plainText(`${number}. ${risks.length > 0 ? "⚠️ " : ""}${title}`, OPTION_LENGTH),
      value: String(number - 1),
      ...(risks.length > 0 && { description: plainText(risks.join(" "), OPTION_LENGTH) }),
    }));
    const input: InputBlock = {
      type: "input",
      block_id: GROUP_PREFIX + at,
      optional: true,
      label: plainText(calls.length > 1 ? `Calls ${calls[0]?.number}–${calls.at(-1)?.number}` : "The last call"),
      element: { type: "checkboxes", action_id: INPUT_ACTION_ID, options, initial_options: options },
    };
    return showsAll && details.length > 0 ? [richText(...details), input] : [input];
  });
  return formModal("choose", approval, "Choose calls", "Approve these", [
    richText(
      paragraph(textElement(shortenToFit(title, 420), { bold: true })),
      quote(textElement("Untick the calls that must not run. The agent is told, and cannot propose them again.")),
    ),
    ...inputs,
    ...(factor ? [codeInput()] : []),
    textInput("comment", "Comment", { optional: true }),
  ]);
}

/** The positions of the calls that were ticked. */
export function readChosenCalls(values: Map<string, string[]>): number[] {
  return [...values].flatMap(([id, ticked]) => (id.startsWith(GROUP_PREFIX) ? ticked.filter(Boolean).map(Number) : []));
}
