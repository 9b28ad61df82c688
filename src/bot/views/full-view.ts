import type { KnownBlock, ModalView } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { requiredFactor } from "../../shared/rules/approvals/count-votes.ts";
import { type ApprovalContent, buildApprovalContent } from "../../shared/views/approval-content.ts";
import type { EffectDetails } from "../../shared/views/effect-content.ts";
import { labelWithCount, type TextBlock } from "../../shared/views/text-blocks.ts";
import {
  footnote,
  MAX_FOOTNOTE,
  mention,
  paragraph,
  plainFootnote,
  plainText,
  richText,
  textElement,
} from "./blocks.ts";
import { ACTION_IDS, button, formatApprovalRef } from "./buttons.ts";
import { drawCardFooter, drawHiddenValuesNote } from "./card.ts";
import { approveLabel, drawChooseButton, drawOtherButtons, drawPasskeyButton } from "./card-buttons.ts";
import { removeRepetition } from "./card-repetition.ts";
import { codeInput, formModal, textInput } from "./forms.ts";
import { jsonLength, shortenToFit } from "./shorten.ts";
import { drawAllowSimilarButton } from "./standing.ts";
import { drawFacts, drawTextBlock } from "./text-blocks.ts";

/** Characters of JSON, and blocks: well inside the 250 kB and 100 blocks of a modal, even at three bytes a character. */
const PAGE_LIMITS = { size: 40_000, blocks: 70 };
const MAX_PIECE = 2800;

export interface FullViewOptions {
  page: number;
  /** Whether the reader may decide. */
  canDecide: boolean;
  /** Whether to show values that were masked because they look like secrets. */
  reveal: boolean;
  baseUrl: string;
}

/** Draws a modal with the whole approval, over as many pages as it takes. Approve is offered on the last page. */
export function drawFullView(approval: Approval, { page, canDecide, reveal, baseUrl }: FullViewOptions): ModalView {
  const content = buildApprovalContent(approval, { reveal });
  const summary = shortenToFit(content.summary, 2000);
  const facts = content.facts.flatMap(({ label, value }) => (typeof value === "string" ? [`${label}: ${value}`] : []));
  const factsFit = facts.join(" · ").length <= MAX_FOOTNOTE;
  const textBlocks = [
    ...(summary === content.summary ? [] : [{ label: "Summary", text: content.summary, block: true }]),
    ...(content.context && content.effect ? [content.context] : []),
    ...content.notices.map((text) => ({ label: "Note", text, block: true })),
    ...content.changes,
    ...(content.tool ? [content.tool] : []),
    ...(content.effect
      ? listEffectBlocks(content, content.effect)
      : [...content.subject, ...(content.batch ? [] : removeRepetition(approval, content).preview)]),
    ...(factsFit ? [] : [{ label: "Facts", text: facts.join("\n"), block: true }]),
    ...(content.context && !content.effect ? [content.context] : []),
  ];
  const pages = paginate(textBlocks.flatMap(splitTextBlock));
  const at = Math.min(page, pages.length - 1);
  const isLast = at === pages.length - 1;

  const factor = requiredFactor(approval);
  const canApprove = canDecide && isLast && !approval.edit;

  const turn = (label: string, to: number) =>
    pages[to] ? [button(label, `${ACTION_IDS.page}${to}${reveal ? "_revealed" : ""}`, approval)] : [];
  const buttons = [
    ...turn("Previous page", at - 1),
    ...turn("Next page", at + 1),
    ...(canApprove && factor === "passkey" ? [drawPasskeyButton(approval, baseUrl)] : []),
    ...(canApprove ? drawChooseButton(approval, baseUrl) : []),
    ...(canDecide ? drawOtherButtons(approval) : []),
    ...(canApprove ? drawAllowSimilarButton(approval, baseUrl) : []),
  ];
  const pageNote = `Page ${at + 1} of ${pages.length}.${canDecide && !isLast ? ` *${approveLabel(approval)}* is on the last page.` : ""}`;
  const blocks: KnownBlock[] = [
    richText(
      paragraph(
        textElement(shortenToFit(content.title, 4200), { bold: true }),
        ...(summary ? [textElement(`\n${summary}`)] : []),
      ),
    ),
    ...((content.effect ?? content.batch) ? [footnote(`Asked by ${mention(approval.requester)}`)] : []),
    ...(reveal ? [footnote("🔓 Masked values are shown to you alone. This is recorded in the audit trail.")] : []),
    ...(pages[at] ?? []).map((textBlock) => richText(...drawTextBlock(textBlock))),
    ...drawFacts(content.facts.filter(({ value }) => factsFit || typeof value !== "string")),
    ...(content.batch?.undo ? [plainFootnote(content.batch.undo)] : []),
    ...drawHiddenValuesNote(content),
    ...drawCardFooter(approval, content, baseUrl),
    ...(pages.length > 1 ? [footnote(pageNote)] : []),
    ...(buttons.length > 0 ? [{ type: "actions", elements: buttons } as const] : []),
  ];
  if (canApprove && factor !== "passkey") {
    return formModal("approve", approval, content.heading, approveLabel(approval), [
      ...blocks,
      ...(factor ? [codeInput()] : []),
      textInput("comment", "Comment", { optional: true }),
    ]);
  }
  return {
    type: "modal",
    title: plainText(content.heading, 24),
    close: plainText("Close"),
    private_metadata: formatApprovalRef(approval),
    blocks,
  };
}

function listEffectBlocks({ preview, subject }: ApprovalContent, { outline, notes, undo }: EffectDetails): TextBlock[] {
  const list = (label: string, lines: string[]): TextBlock[] =>
    lines.length > 0 ? [{ label, text: lines.join("\n"), block: true }] : [];
  return [
    ...list(
      "Effect",
      outline.map(({ name, text }) => (name ? `${name}: ${text}` : text)),
    ),
    ...preview.map((textBlock) => ({ ...textBlock, label: labelWithCount(textBlock) })),
    ...subject,
    ...list("Notes", [...notes, ...(undo ? [undo] : [])]),
  ];
}

/** Splits a text block into pieces that each fit one Slack block, at line ends where there are any. */
function splitTextBlock(textBlock: TextBlock): TextBlock[] {
  if (textBlock.label.length > MAX_PIECE) {
    return [
      ...splitTextBlock({ label: "Name", text: textBlock.label, block: true }),
      ...splitTextBlock({ ...textBlock, label: "Value" }),
    ];
  }
  const texts: string[] = [];
  for (let start = 0; start < textBlock.text.length || texts.length === 0; ) {
    let text = textBlock.text.slice(start, start + MAX_PIECE);
    if (start + MAX_PIECE < textBlock.text.length) {
      const lineEnd = text.lastIndexOf("\n");
      text = lineEnd > MAX_PIECE / 2 ? text.slice(0, lineEnd + 1) : text.replace(/[\ud800-\udbff]$/, "");
    }
    texts.push(text);
    start += text.length;
  }
  return texts.map((text, at) => ({
    ...textBlock,
    label: at === 0 ? textBlock.label : `${shortenToFit(textBlock.label, 100)} (continued)`,
    note: at === 0 ? textBlock.note : undefined,
    text,
  }));
}

function paginate(textBlocks: TextBlock[]): TextBlock[][] {
  const pages: TextBlock[][] = [];
  let used = Infinity;
  for (const textBlock of textBlocks) {
    const size = jsonLength(textBlock.label + textBlock.text + (textBlock.note ?? "")) + 250;
    if (used + size > PAGE_LIMITS.size || pages.at(-1)?.length === PAGE_LIMITS.blocks) {
      pages.push([]);
      used = 0;
    }
    pages.at(-1)?.push(textBlock);
    used += size;
  }
  return pages;
}
