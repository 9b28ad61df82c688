import type { KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { MissingApprovals } from "../../shared/rules/approvals/count-votes.ts";
import { type ApprovalContent, buildApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { summariseVerdict } from "../../shared/views/verdict-summary.ts";
import {
  fallback,
  footnote,
  header,
  link,
  mention,
  paragraph,
  plainFootnote,
  quote,
  rich,
  type SlackMessage,
  section,
  time,
  words,
} from "./blocks.ts";
import { type Cut, cardButtons, shortCardButtons } from "./card-buttons.ts";
import { withoutRepetition } from "./card-repetition.ts";
import { drawSettlement, drawWaiting, mentions } from "./card-status.ts";
import { drawFacts, fitExhibits, shorten } from "./text-blocks.ts";

/** Characters of JSON for each part. The subject's never varies, since it decides whether a card offers Approve. */
const SIZES = { subject: 2800, changes: 1200, preview: 2400 };
const CRAMPED: typeof SIZES = { ...SIZES, changes: 0, preview: 0 };
/** Slack is reported to refuse a message's blocks from about 13,000 characters on. */
const MAX_CARD = 12_500;
const RISKS = { low: "Low risk", medium: "🟡 Medium risk", high: "🟠 High risk", critical: "🔴 Critical risk" };

export interface CardOptions {
  /** The Slack ids to notify. */
  approvers: string[];
  /** Which of them are still needed. By default, any. */
  shortfalls?: MissingApprovals[];
  baseUrl: string;
}

/** The card for an approval, in whatever state it is. */
export function card(approval: Approval, options: CardOptions): SlackMessage {
  const shown = buildApprovalContent(approval);
  const roomy = draw(approval, shown, options, SIZES);
  return JSON.stringify(roomy.blocks).length <= MAX_CARD ? roomy : draw(approval, shown, options, CRAMPED);
}

/** For when Slack refuses the card. It shows nothing of the call, so it only leads to where that can be read. */
export function shortCard(approval: Approval, { approvers }: CardOptions): SlackMessage {
  const settlement = approval.verdict && summariseVerdict(approval, approval.verdict);
  const note = footnote(`This is too large for a card. \`${approval.runId ?? approval.id}\``);
  if (settlement) {
    const who = settlement.by.length > 0 ? ` by ${mentions(settlement.by.map(({ id }) => id))}` : "";
    const { heading, verb } = settlement;
    return {
      text: heading,
      blocks: [rich(paragraph(words(heading, { bold: true }))), section(`${verb}${who}.`), note],
    };
  }
  return {
    text: `A decision is needed. ${mentions(approvers)}`,
    blocks: [
      rich(paragraph(words("A decision is needed", { bold: true }))),
      section(`Open it to read all of it.${approvers.length > 0 ? ` It waits for ${mentions(approvers)}.` : ""}`),
      note,
      { type: "actions", elements: shortCardButtons(approval) },
    ],
  };
}

function draw(approval: Approval, shown: ApprovalContent, options: CardOptions, sizes: typeof SIZES): SlackMessage {
  const { approvers, baseUrl } = options;
  const { verdict } = approval;
  const settlement = verdict && summariseVerdict(approval, verdict);
  const heading = settlement?.heading ?? shown.heading;
  const body = cardBody(approval, shown, sizes);
  const status = settlement
    ? drawSettlement(approval, settlement, shown)
    : [
        ...drawWaiting(approval, approvers, shown, options.shortfalls),
        ...cardButtons(approval, shown, body.cut, baseUrl),
      ];
  const pings = verdict
    ? ""
    : approvers
        .slice(0, 50)
        .map((id) => ` <@${id}>`)
        .join("");
  return {
    text: fallback(`${heading}: ${shown.title}`) + pings,
    blocks: [header(heading), ...body.blocks, ...byline(approval, shown, baseUrl), ...status],
  };
}

export function cardBody(approval: Approval, all: ApprovalContent, sizes = SIZES): { blocks: KnownBlock[]; cut: Cut } {
  const shown = withoutRepetition(approval, all);
  const isQuestion = approval.request.kind === "question";
  const subject = fitExhibits(shown.subject, sizes.subject, 12);
  const changes = fitExhibits(shown.changes, sizes.changes, 6);
  const preview = fitExhibits(shown.preview, sizes.preview, 16);
  const title = shorten(shown.title, isQuestion ? 4200 : 300);
  const summary = shorten(shown.summary, 300);
  const notices = shown.notices.map((text) => shorten(text, 350));
  const { context } = shown;
  const told = context && shorten(context.text, 300, 3);
  const whole =
    title === shown.title &&
    summary === shown.summary &&
    told === context?.text &&
    notices.every((text, at) => text === shown.notices[at]);

  const blocks = [
    rich(
      paragraph(words(title, { bold: true }), ...(summary ? [words(`\n${summary}`)] : [])),
      ...notices.map((text) => quote(words(`⚠️ ${text}`))),
      ...changes.parts,
    ),
    ...(subject.parts.length > 0 ? [rich(...subject.parts)] : []),
    ...(preview.parts.length > 0 ? [rich(...preview.parts)] : []),
    ...drawFacts(shown.facts),
    ...marksNote(shown),
    ...(context && told ? [rich(paragraph(words(`${context.label}: `, { bold: true }), words(told)))] : []),
  ];
  return {
    blocks,
    cut: {
      subject: subject.cut || (isQuestion && title !== shown.title),
      anything: subject.cut || changes.cut || preview.cut || !whole,
    },
  };
}

export function byline(approval: Approval, { risk, rules }: ApprovalContent, baseUrl: string): KnownBlock[] {
  const facts = [
    ...(approval.request.kind === "key_request" ? [] : [`Asked by ${mention(approval.requester)}`]),
    `\`${approval.runId ?? approval.id}\``,
  ];
  const page = link(approvalUrl(baseUrl, approval.id), "Open in browser");
  const last = approval.verdict ? page : `Expires ${time(approval.expiresAt)} · ${page}`;
  const policy = [
    ...(risk ? [RISKS[risk]] : []),
    ...(rules.length > 0 ? [`Policy: ${shorten(rules.join(", "), 200)}`] : []),
  ];
  return [...(policy.length > 0 ? [plainFootnote(policy.join(" · "))] : []), footnote(`${facts.join(" · ")}\n${last}`)];
}

export function marksNote({ marks }: ApprovalContent): KnownBlock[] {
  const notes = [
    ...(marks.redacted ? ["[redacted] is hidden by the policy."] : []),
    ...(marks.masked ? ["[masked] is hidden here; an approver can reveal it in private."] : []),
  ];
  return notes.length > 0 ? [plainFootnote(`🔒 ${notes.join(" ")} The tool gets the true value.`)] : [];
}
