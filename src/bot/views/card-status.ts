import type { KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import {
  countedApprovals,
  countMissingApprovals,
  type MissingApprovals,
} from "../../shared/rules/approvals/count-votes.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import { approvalUndoStatus } from "../../shared/views/undo-status.ts";
import type { VerdictSummary } from "../../shared/views/verdict-summary.ts";
import { mention, mrkdwnTime, paragraph, quote, richText, section, textElement } from "./blocks.ts";
import { shortenToFit } from "./shorten.ts";
import { drawUndoStatus } from "./undo.ts";

const MAX_MENTIONS = 50;
const MAX_COMMENTS = 3;

const VERDICT_ICONS: Record<NonNullable<Approval["verdict"]>["type"], string> = {
  approved: "✅",
  answered: "✅",
  happened: "✅",
  denied: "⛔",
  changes_requested: "✏️",
  forbidden: "⛔",
  expired: "⌛",
  cancelled: "🚫",
  unreachable: "⚠️",
};

export function formatMentions(ids: readonly string[]): string {
  const more = ids.length > MAX_MENTIONS ? ` and ${ids.length - MAX_MENTIONS} more` : "";
  return (
    ids
      .slice(0, MAX_MENTIONS)
      .map((id) => mention({ id }))
      .join(", ") + more
  );
}

export function listRemainingApprovers(approval: Approval, approvers: readonly string[]): string[] {
  return approvers.filter((id) => !countedApprovals(approval).some(({ by }) => by.id === id));
}

export function drawPendingStatus(
  approval: Approval,
  approvers: string[],
  content: ApprovalContent,
  shortfalls: MissingApprovals[] = [],
): KnownBlock[] {
  if (approval.edit) return [section(`⏳ Previewing an edit by ${mention(approval.edit.by)}…`)];
  const voted = countedApprovals(approval).map(({ by }) => by.id);
  const missing = shortfalls.length > 0 ? shortfalls : [{ needed: countMissingApprovals(approval), approvers }];
  const needs = missing.map((each) => describeShortfall(approval, each)).join(", and ");
  const soFar = voted.length > 0 ? `Approved so far by ${formatMentions(voted)}.\n` : "";
  const deferred = [...new Set(approval.deferred?.map(({ by }) => by.id))];
  const waits =
    deferred.length > 0
      ? `\n⏳ Someone objected. The decision of ${formatMentions(deferred)} waits until Slack confirms who it was.`
      : "";
  return [section(`${soFar}Needs ${needs}.${waits}`), ...drawComments(approval, content)];
}

function describeShortfall(approval: Approval, { needed, approvers }: MissingApprovals): string {
  const others = listRemainingApprovers(approval, approvers);
  const whom =
    others.length === 2
      ? others.map((id) => mention({ id })).join(needed === 1 ? " or " : " and ")
      : `${others.length > needed ? "any of " : ""}${formatMentions(others)}`;
  const from = others.length > 0 ? ` from ${whom}` : "";
  const what =
    approval.request.kind === "question"
      ? "an answer"
      : countedApprovals(approval).length > 0
        ? `${needed} more ${needed === 1 ? "approval" : "approvals"}`
        : needed > 1
          ? `${needed} approvals`
          : "a decision";
  return what + from;
}

export function drawVerdictStatus(
  approval: Approval,
  verdictSummary: VerdictSummary,
  content: ApprovalContent,
): KnownBlock[] {
  const { verb, by, at, sequel } = verdictSummary;
  const who = by.length > 0 ? ` by ${formatMentions(by.map(({ id }) => id))}` : "";
  const script = approval.votes.some(({ via }) => via === "script") ? " (by script)" : "";
  const said = [
    ...(verdictSummary.words ? [quote(textElement(shortenToFit(content.show(verdictSummary.words), 600)))] : []),
    ...(sequel ? [paragraph(textElement(shortenToFit(content.show(sequel), approval.calls ? 1500 : 400)))] : []),
  ];
  return [
    section(`${VERDICT_ICONS[approval.verdict?.type ?? "expired"]} *${verb}*${who}${script} · ${mrkdwnTime(at)}`),
    ...drawComments(approval, content),
    ...(said.length > 0 ? [richText(...said)] : []),
    ...drawUndoStatus(approvalUndoStatus(approval, Date.now()), approval.id),
  ];
}

function drawComments({ votes }: Approval, { show }: ApprovalContent): KnownBlock[] {
  const quotes = votes.flatMap(({ by, comment }) =>
    comment
      ? [
          quote(
            textElement(`${shortenToFit(show(by.name), 60)}: `, { bold: true }),
            textElement(shortenToFit(show(comment), 300)),
          ),
        ]
      : [],
  );
  return quotes.length > 0 ? [richText(...quotes.slice(-MAX_COMMENTS))] : [];
}
