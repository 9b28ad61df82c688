import { clip } from "../base/text/clip.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import { capitalise, formatCount, formatList } from "../base/text/wording.ts";
import { type Approval, getPreview } from "../rules/approvals/approval.ts";
import { leavesOut } from "../rules/approvals/batch.ts";
import { countedApprovals } from "../rules/approvals/count-votes.ts";
import { createApprovalMasker } from "../rules/approvals/mask.ts";
import { describeEffect } from "../rules/calls/describe-effect.ts";
import { countRows } from "../rules/calls/effect.ts";
import { RISK_LEVELS } from "../rules/policy/ruling.ts";
import { type CallStatus, findCallStatus, formatCallNumbers } from "./batch-status.ts";
import type { CallContent } from "./call-content.ts";
import { labelWithCount, type TextBlock } from "./text-blocks.ts";

export interface BatchCall extends CallContent {
  /** Of its own approval. */
  id: string;
  /** From 1, in the order in which the calls run. */
  number: number;
  /** Why it needs a closer look than the others. */
  risks: string[];
  status?: CallStatus;
}

export interface BatchContent {
  calls: BatchCall[];
  /** Whether the calls can be undone, as one sentence. */
  undo?: string;
}

/** A call is much larger than the rest if it changes this many times the rows and files of the middle one. */
const MUCH_LARGER = 10;
const MAX_RISK_NOTICES = 5;

/** What a card shows of several calls: their total effect, then each. `contents` are those of `card.calls`. */
export function buildBatchContent(
  card: Approval,
  contents: CallContent[],
): Pick<CallContent, "title" | "summary" | "notices" | "subject"> & { batch: BatchContent } {
  const approvals = card.calls ?? [];
  const remarks = contents.map((content, at) => listRemarks(content, approvals[at]));
  // What holds for every call makes none of them stand out, and is said once.
  const common = (remarks[0] ?? []).filter((text) => remarks.every((own) => own.includes(text)));
  const sizes = approvals.map(measureCall);
  const usual = Math.max(1, sizes.toSorted((a, b) => a - b)[Math.floor((sizes.length - 1) / 2)] ?? 0);
  const calls = contents.map(
    (content, at): BatchCall => ({
      ...content,
      id: approvals[at]?.id ?? "",
      number: at + 1,
      risks: [
        ...(remarks[at] ?? []).filter((text) => !common.includes(text)),
        ...((sizes[at] ?? 0) >= usual * MUCH_LARGER ? ["Much larger than most of the others."] : []),
      ],
      status: card.verdict?.type === "approved" ? findCallStatus(approvals[at]) : undefined,
    }),
  );
  const chosen = approvals.filter(({ verdict }) => verdict?.type === "approved");
  const undo = card.verdict ? undefined : describeUndo(calls);
  const shared = common.filter((text) => text !== undo && contents[0]?.notices.includes(text));
  return {
    title: describeTotal(chosen.length > 0 ? chosen : approvals),
    summary: card.verdict ? "" : `${calls.length} calls. They run in order, and a failure stops the rest.`,
    notices: card.verdict ? [] : [...shared, ...summariseRisks(calls), ...listLeftOut(card)],
    subject: calls.map(toTextBlock),
    batch: { calls, undo },
  };
}

function describeTotal(calls: Approval[]): string {
  const effects = calls.flatMap((call) => {
    const preview = getPreview(call);
    return (preview?.effect && createApprovalMasker(call).preview({ ...preview, parts: [] }).effect) ?? [];
  });
  const others = calls.flatMap((call) =>
    "call" in call.request && !getPreview(call)?.effect ? call.request.call.tool : [],
  );
  const rest = `makes ${formatCount(others.length, "call")} of ${formatList([...new Set(others)], 3)}`;
  if (effects.length === 0) return escapeInvisible(capitalise(rest));
  return escapeInvisible(clip(describeEffect(effects), 300) + (others.length > 0 ? `, and ${rest}` : ""));
}

function listRemarks({ notices, risk, effect }: CallContent, approval: Approval | undefined): string[] {
  const isIrreversible = approval && getPreview(approval)?.effect?.irreversible;
  return [
    ...(risk && RISK_LEVELS.indexOf(risk) > 0 ? [`${capitalise(risk)} risk.`] : []),
    ...notices,
    ...(isIrreversible && effect?.undo ? [effect.undo] : []),
  ];
}

function measureCall(approval: Approval): number {
  const effect = getPreview(approval)?.effect;
  return effect ? countRows(effect) + effect.files.length : 0;
}

/** Every risky call is named here, however many there are. */
function summariseRisks(calls: BatchCall[]): string[] {
  const risks = [...new Set(calls.flatMap((call) => call.risks))];
  const name = (texts: string[]): string =>
    capitalise(formatCallNumbers(calls.filter((call) => call.risks.some((text) => texts.includes(text)))));
  const rest = risks.slice(MAX_RISK_NOTICES);
  return [
    ...risks.slice(0, MAX_RISK_NOTICES).map((text) => `${name([text])}: ${text}`),
    ...(rest.length > 0 ? [`${name(rest)}: There are further warnings.`] : []),
  ];
}

function listLeftOut(card: Approval): string[] {
  return countedApprovals(card).flatMap((vote) => {
    const calls = (card.calls ?? []).flatMap((_, at) => (leavesOut(vote, at) ? { number: at + 1 } : []));
    const name = escapeInvisible(vote.by.name);
    return calls.length > 0 ? `${name} left out ${formatCallNumbers(calls)}, which will not run.` : [];
  });
}

function describeUndo(calls: BatchCall[]): string | undefined {
  const sentences = new Set(calls.map(({ effect }) => effect?.undo));
  if (sentences.size === 1) return [...sentences][0];
  const reversible = calls.filter(({ effect }) => effect?.undo?.startsWith("Can be"));
  const sentence = reversible[0]?.effect?.undo;
  if (!sentence) return "None of them can be undone.";
  return `${sentence.slice(0, -1)}, except ${formatCallNumbers(calls.filter((call) => !reversible.includes(call)))}.`;
}

/** All of one call as text, for wherever a batch is read like any other approval. */
function toTextBlock(call: BatchCall): TextBlock {
  const { number, title, summary, risks, status, effect, subject, preview, tool } = call;
  const write = (block: TextBlock): string =>
    block.block
      ? `${labelWithCount(block)}:\n${block.text.replace(/^/gm, "  ")}`
      : `${labelWithCount(block)}: ${block.text}`;
  const lines = [
    status?.text,
    ...risks.map((text) => `⚠ ${text}`),
    summary,
    tool && write(tool),
    ...(effect?.outline ?? []).map(({ name, text }) => (name ? `${name}: ${text}` : text)),
    ...(effect ? [...preview, ...subject] : [...subject, ...preview]).flatMap((block) => [
      write(block),
      block.note && `↳ ${block.note}`,
    ]),
    ...(effect?.notes ?? []),
  ].filter(Boolean);
  const facts = call.facts.flatMap(({ label, value }) => (typeof value === "string" ? `${label}: ${value}` : []));
  const text = [...lines, facts.join(" · ")].filter(Boolean).join("\n") || "There is nothing more to show.";
  return { label: `${number}. ${risks.length > 0 ? "⚠ " : ""}${title}`, text, block: true };
}
