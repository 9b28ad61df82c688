import type { KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import {
  countedApprovals,
  countMissingApprovals,
  type MissingApprovals,
} from "../../shared/rules/approvals/count-votes.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import type { VerdictSummary } from "../../shared/views/verdict-summary.ts";
import { mention, paragraph, quote, rich, section, time, words } from "./blocks.ts";
import { shorten } from "./text-blocks.ts";

const MAX_MENTIONS = 50;
const MAX_COMMENTS = 3;

const ICONS: Record<NonNullable<Approval["verdict"]>["type"], string> = {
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

export function mentions(ids: readonly string[]): string {
  const more = ids.length > MAX_MENTIONS ? ` and ${ids.length - MAX_MENTIONS} more` : "";
  return (
    ids
      .slice(0, MAX_MENTIONS)
      .map((id) => mention({ id }))
      .join(", ") + more
  );
}

export function notYetVoted(approval: Approval, approvers: readonly string[]): string[] {
  return approvers.filter((id) => !countedApprovals(approval).some(({ by }) => by.id === id));
}

export function drawWaiting(
  approval: Approval,
  approvers: string[],
  shown: ApprovalContent,
  shortfalls: MissingApprovals[] = [],
): KnownBlock[] {
  if (approval.edit) return [section(`⏳ Previewing an edit by ${mention(approval.edit.by)}…`)];
  const voted = countedApprovals(approval).map(({ by }) => by.id);
  const missing = shortfalls.length > 0 ? shortfalls : [{ needed: countMissingApprovals(approval), approvers }];
  const needs = missing.map((each) => describeShortfall(approval, each)).join(", and ");
  const soFar = voted.length > 0 ? `Approved so far by ${mentions(voted)}.\n` : "";
  const deferred = [...new Set(approval.deferred?.map(({ by }) => by.id))];
  const waits =
    deferred.length > 0
      ? `\n⏳ Someone objected. The decision of ${mentions(deferred)} waits until Slack confirms who it was.`
      : "";
  return [section(`${soFar}Needs ${needs}.${waits}`), ...comments(approval, shown)];
}

function describeShortfall(approval: Approval, { needed, approvers }: MissingApprovals): string {
  const others = notYetVoted(approval, approvers);
  const whom =
    others.length === 2
      ? others.map((id) => mention({ id })).join(needed === 1 ? " or " : " and ")
      : `${others.length > needed ? "any of " : ""}${mentions(others)}`;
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

export function drawSettlement(approval: Approval, settlement: VerdictSummary, shown: ApprovalContent): KnownBlock[] {
  const { verb, by, at, sequel } = settlement;
  const who = by.length > 0 ? ` by ${mentions(by.map(({ id }) => id))}` : "";
  const script = approval.votes.some(({ via }) => via === "script") ? " (by script)" : "";
  const said = [
    ...(settlement.words ? [quote(words(shorten(shown.show(settlement.words), 600)))] : []),
    ...(sequel ? [paragraph(words(shorten(shown.show(sequel), 400)))] : []),
  ];
  return [
    section(`${ICONS[approval.verdict?.type ?? "expired"]} *${verb}*${who}${script} · ${time(at)}`),
    ...comments(approval, shown),
    ...(said.length > 0 ? [rich(...said)] : []),
  ];
}

function comments({ votes }: Approval, { show }: ApprovalContent): KnownBlock[] {
  const quotes = votes.flatMap(({ by, comment }) =>
    comment
      ? [quote(words(`${shorten(show(by.name), 60)}: `, { bold: true }), words(shorten(show(comment), 300)))]
      : [],
  );
  return quotes.length > 0 ? [rich(...quotes.slice(-MAX_COMMENTS))] : [];
}
