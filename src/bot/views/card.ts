import type { KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { MissingApprovals } from "../../shared/rules/approvals/count-votes.ts";
import { type ApprovalContent, buildApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { summariseVerdict } from "../../shared/views/verdict-summary.ts";
import {
  footnote,
  header,
  mention,
  mrkdwnLink,
  mrkdwnTime,
  notificationText,
  paragraph,
  plainFootnote,
  quote,
  richText,
  type SlackMessage,
  section,
  textElement,
} from "./blocks.ts";
import { drawBatchBody } from "./card-batch.ts";
import { type CardTruncation, drawCardButtons, drawShortCardButtons } from "./card-buttons.ts";
import { drawEffectBody } from "./card-effect.ts";
import { removeRepetition } from "./card-repetition.ts";
import { drawPendingStatus, drawVerdictStatus, formatMentions } from "./card-status.ts";
import { describeForNotification } from "./notification.ts";
import { jsonLength, shortenToFit } from "./shorten.ts";
import { drawFacts, drawToolWords, fitNotes, fitTextBlocks } from "./text-blocks.ts";

/**
 * The characters of JSON that each part may take. The subject's size is fixed, since a card offers Approve only if the
 * whole subject fits.
 */
const SIZES = { subject: 2800, changes: 1200, preview: 2400, toolWords: 300, notes: 1500 };
const COMPACT_SIZES: typeof SIZES = { ...SIZES, changes: 0, preview: 0, toolWords: 0, notes: 0 };
/** Slack is reported to refuse a message's blocks from about 13,000 characters on. */
const MAX_CARD = 12_500;
/** A longer line would fill a phone's screen in a header's type. */
const MAX_HEADLINE = 80;
const RISK_LABELS = { low: "Low risk", medium: "🟡 Medium risk", high: "🟠 High risk", critical: "🔴 Critical risk" };

export interface CardOptions {
  /** The Slack ids to notify. */
  approvers: string[];
  /** Which of them are still needed. By default, any. */
  shortfalls?: MissingApprovals[];
  baseUrl: string;
}

/** Draws the Slack card for an approval, whether it is pending or decided. */
export function drawCard(approval: Approval, options: CardOptions): SlackMessage {
  const content = buildApprovalContent(approval);
  const roomy = drawCardWithSizes(approval, content, options, SIZES);
  return JSON.stringify(roomy.blocks).length <= MAX_CARD
    ? roomy
    : drawCardWithSizes(approval, content, options, COMPACT_SIZES);
}

/** For when Slack refuses the card. It shows nothing of the call, so it only leads to where that can be read. */
export function drawShortCard(approval: Approval, { approvers }: CardOptions): SlackMessage {
  const verdictSummary = approval.verdict && summariseVerdict(approval, approval.verdict);
  const note = footnote(`This is too large for a card. \`${approval.runId ?? approval.id}\``);
  if (verdictSummary) {
    const who = verdictSummary.by.length > 0 ? ` by ${formatMentions(verdictSummary.by.map(({ id }) => id))}` : "";
    const { heading, verb } = verdictSummary;
    return {
      text: heading,
      blocks: [richText(paragraph(textElement(heading, { bold: true }))), section(`${verb}${who}.`), note],
    };
  }
  return {
    text: `A decision is needed. ${formatMentions(approvers)}`,
    blocks: [
      richText(paragraph(textElement("A decision is needed", { bold: true }))),
      section(`Open it to read all of it.${approvers.length > 0 ? ` It waits for ${formatMentions(approvers)}.` : ""}`),
      note,
      { type: "actions", elements: drawShortCardButtons(approval) },
    ],
  };
}

function drawCardWithSizes(
  approval: Approval,
  content: ApprovalContent,
  options: CardOptions,
  sizes: typeof SIZES,
): SlackMessage {
  const { approvers, baseUrl } = options;
  const { verdict } = approval;
  const verdictSummary = verdict && summariseVerdict(approval, verdict);
  const heading = verdictSummary?.heading ?? content.heading;
  const leadsWithTitle =
    (content.effect ?? content.batch) !== undefined && !verdict && content.title.length <= MAX_HEADLINE;
  const body = drawCardBody(approval, content, sizes, leadsWithTitle);
  const status = verdictSummary
    ? drawVerdictStatus(approval, verdictSummary, content)
    : [
        ...drawPendingStatus(approval, approvers, content, options.shortfalls),
        ...drawCardButtons(approval, content, body.cut, baseUrl),
      ];
  const pings = verdict
    ? ""
    : approvers
        .slice(0, 50)
        .map((id) => ` <@${id}>`)
        .join("");
  return {
    text: notificationText(`${heading}: ${describeForNotification(approval, content)}`) + pings,
    blocks: [
      header(leadsWithTitle ? content.title : heading),
      ...body.blocks,
      ...drawCardFooter(approval, content, baseUrl),
      ...status,
    ],
  };
}

export function drawCardBody(
  approval: Approval,
  all: ApprovalContent,
  sizes = SIZES,
  isUnderTitle = false,
): { blocks: KnownBlock[]; cut: CardTruncation } {
  if (all.batch) {
    const { blocks, cut } = drawBatchBody(approval, all, all.batch, { isCompact: sizes !== SIZES, isUnderTitle });
    return { blocks: [...blocks, ...drawHiddenValuesNote(all)], cut };
  }
  if (all.effect) {
    const { blocks, cut } = drawEffectBody(approval, all, all.effect, { isCompact: sizes !== SIZES, isUnderTitle });
    return { blocks: [...blocks, ...drawHiddenValuesNote(all)], cut };
  }
  const content = removeRepetition(approval, all);
  const isQuestion = approval.request.kind === "question";
  const noted = fitNotes(content.subject, sizes.notes);
  const subject = fitTextBlocks(noted, sizes.subject, 12);
  const changes = fitTextBlocks(content.changes, sizes.changes, 6);
  const preview = fitTextBlocks(content.preview, sizes.preview, 16);
  const toolWords = drawToolWords(content.tool, sizes.toolWords);
  const title = shortenToFit(content.title, isQuestion ? 4200 : 300);
  const summary = shortenToFit(content.summary, 300);
  const notices = content.notices.map((text) => shortenToFit(text, 350));
  const { context } = content;
  const told = context && shortenToFit(context.text, 300, 3);
  const whole =
    title === content.title &&
    (!content.tool || jsonLength(content.tool.text) <= sizes.toolWords) &&
    noted.every(({ note }, at) => note === content.subject[at]?.note) &&
    summary === content.summary &&
    told === context?.text &&
    notices.every((text, at) => text === content.notices[at]);

  const blocks = [
    richText(
      paragraph(textElement(title, { bold: true }), ...(summary ? [textElement(`\n${summary}`)] : [])),
      ...notices.map((text) => quote(textElement(`⚠️ ${text}`))),
      ...changes.parts,
    ),
    ...(toolWords.length > 0 ? [richText(...toolWords)] : []),
    ...(subject.parts.length > 0 ? [richText(...subject.parts)] : []),
    ...(preview.parts.length > 0 ? [richText(...preview.parts)] : []),
    ...drawFacts(content.facts),
    ...drawHiddenValuesNote(content),
    ...(context && told
      ? [richText(paragraph(textElement(`${context.label}: `, { bold: true }), textElement(told)))]
      : []),
  ];
  return {
    blocks,
    cut: {
      subject: subject.cut || (isQuestion && title !== content.title),
      anything: subject.cut || changes.cut || preview.cut || !whole,
    },
  };
}

export function drawCardFooter(
  approval: Approval,
  { risk, rules, effect, batch }: ApprovalContent,
  baseUrl: string,
): KnownBlock[] {
  const namesRequester = effect ?? batch;
  const facts = [
    ...(approval.request.kind === "key_request" || namesRequester ? [] : [`Asked by ${mention(approval.requester)}`]),
    `\`${approval.runId ?? approval.id}\``,
  ];
  const page = mrkdwnLink(approvalUrl(baseUrl, approval.id), "Open in browser");
  const last = approval.verdict ? page : `Expires ${mrkdwnTime(approval.expiresAt)} · ${page}`;
  const policy = [
    ...(risk ? [RISK_LABELS[risk]] : []),
    ...(rules.length > 0 ? [`Policy: ${shortenToFit(rules.join(", "), 200)}`] : []),
  ];
  return [
    ...(policy.length > 0 ? [plainFootnote(policy.join(" · "))] : []),
    footnote(`${facts.join(" · ")}${namesRequester ? " · " : "\n"}${last}`),
  ];
}

export function drawHiddenValuesNote({ marks }: ApprovalContent): KnownBlock[] {
  const notes = [
    ...(marks.redacted ? ["[redacted] is hidden by the policy."] : []),
    ...(marks.masked ? ["[masked] is hidden here; an approver can reveal it in private."] : []),
  ];
  return notes.length > 0 ? [plainFootnote(`🔒 ${notes.join(" ")} The tool gets the true value.`)] : [];
}
