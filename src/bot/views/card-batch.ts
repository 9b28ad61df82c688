import type { KnownBlock } from "@slack/types";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import type { ApprovalContent } from "../../shared/views/approval-content.ts";
import type { BatchCall, BatchContent } from "../../shared/views/batch-content.ts";
import {
  footnote,
  mention,
  paragraph,
  plainFootnote,
  quote,
  type RichTextPart,
  richText,
  textElement,
} from "./blocks.ts";
import { shortenToFit } from "./shorten.ts";
import { drawToolWords, fitNotes, fitTextBlocks } from "./text-blocks.ts";

/** Characters of JSON for the list of calls, and for the arguments of one of them. */
const SIZES = { list: 6500, compactList: 3000, subject: 2400, toolWords: 200, notes: 800 };
/** A longer batch has to be read under View all anyway, so its card lists only its start. */
const MOST = { calls: 25, callsOfLongBatch: 8, notices: 9, subjectLines: 12 };

/** The total effect, what stands out, and then each call. Where not all fit, the risky ones are kept first. */
export function drawBatchBody(
  approval: Approval,
  content: ApprovalContent,
  { calls, undo }: BatchContent,
  { isCompact, isUnderTitle }: { isCompact: boolean; isUnderTitle: boolean },
): { blocks: KnownBlock[]; cut: { subject: boolean; anything: boolean } } {
  const standsOut = ({ risks, status }: BatchCall): boolean =>
    status ? ["failed", "unknown", "asked_again"].includes(status.type) : risks.length > 0;
  const [risky, harmless] = [calls.filter(standsOut), calls.filter((call) => !standsOut(call))];
  const drawn = new Map<BatchCall, ReturnType<typeof drawCall>>();
  let left = isCompact ? SIZES.compactList : SIZES.list;
  const tryToDraw = (call: BatchCall, size: number, withWords = false): boolean => {
    const own = drawCall(call, size, MOST.subjectLines, withWords);
    const more = JSON.stringify(own.parts).length - JSON.stringify(drawn.get(call)?.parts ?? "").length;
    if (more > left) return false;
    left -= more;
    return Boolean(drawn.set(call, own));
  };
  // Each risky call gets its line before any gets its arguments.
  for (const call of risky) tryToDraw(call, 0);
  for (const call of risky) tryToDraw(call, SIZES.subject);
  const most = calls.length > MOST.calls ? MOST.callsOfLongBatch : MOST.calls;
  for (const call of harmless) if (drawn.size >= most || !(tryToDraw(call, SIZES.subject) || tryToDraw(call, 0))) break;
  // A server's words get only the room that the calls leave.
  for (const [call, { cut }] of drawn) if (!cut) tryToDraw(call, SIZES.subject, true);

  const notices = content.notices.slice(0, MOST.notices).map((text) => shortenToFit(text, isCompact ? 350 : 700));
  const more = calls.length - drawn.size;
  const title = textElement(shortenToFit(content.title, 420), { bold: true });
  const task = content.context ? `“${shortenToFit(content.context.text, 300, 3)}”` : "";
  const intro = [task, content.summary].filter(Boolean).map((text) => paragraph(textElement(text)));
  const warnings = notices.length > 0 ? [quote(textElement(notices.map((text) => `⚠️ ${text}`).join("\n")))] : [];
  const blocks = [
    ...(isUnderTitle ? [] : [richText(paragraph(title))]),
    footnote(`${isUnderTitle ? `${content.heading} · ` : ""}Asked by ${mention(approval.requester)}`),
    ...(intro.length + warnings.length > 0 ? [richText(...intro, ...warnings)] : []),
    { type: "divider" } as const,
    richText(
      ...calls.flatMap((call) => drawn.get(call)?.parts ?? []),
      ...(more > 0 ? [paragraph(textElement(`… and ${more} more`, { italic: true }))] : []),
    ),
    ...(undo ? [plainFootnote(undo)] : []),
  ];
  const isCut =
    more > 0 || [...drawn.values()].some(({ cut }) => cut) || content.notices.some((text, at) => text !== notices[at]);
  return { blocks, cut: { subject: isCut, anything: true } };
}

/** A call's line, and as much of its arguments as fits in `size`. Once it is approved, only its line is left. */
export function drawCall(
  { number, title, risks, status, subject, effect, tool }: BatchCall,
  size: number,
  lines = MOST.subjectLines,
  withWords = false,
): { parts: RichTextPart[]; cut: boolean } {
  const isRisky = risks.length > 0 && !status;
  const shown = shortenToFit(title, size > 0 ? 300 : 100);
  const text = `${status ? `${status.sign} ` : ""}${number}. ${isRisky ? "⚠️ " : ""}${shown}`;
  const line = paragraph(textElement(text, isRisky ? { bold: true } : undefined));
  if (status || size === 0) return { parts: [line], cut: shown !== title || subject.length > 0 };
  const { parts, cut } = fitTextBlocks(fitNotes(subject, withWords ? SIZES.notes : 0), size, lines);
  const words = drawToolWords(tool, withWords ? SIZES.toolWords : 0);
  // The line says what a bundled tool's one block of SQL or of content is.
  const needsNoLabel = effect && subject.length === 1 && subject[0]?.block && parts.length === 2;
  return { parts: [line, ...words, ...parts.slice(needsNoLabel ? 1 : 0)], cut: cut || shown !== title };
}
