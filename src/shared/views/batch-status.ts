import { capitalise, formatList } from "../base/text/wording.ts";
import type { Approval } from "../rules/approvals/approval.ts";
import { createApprovalMasker } from "../rules/approvals/mask.ts";

const STATUSES = {
  done: { text: "Ran.", sign: "✅", phrase: "ran" },
  undone: { text: "Ran, and was undone.", sign: "↩️", phrase: "ran before the undo" },
  failed: { text: "Failed.", sign: "❌", phrase: "failed" },
  unknown: { text: "Its outcome is unknown.", sign: "❓", phrase: "may or may not have run" },
  asked_again: { text: "Needs a new approval.", sign: "🔁", phrase: "had to be asked for again" },
  not_run: { text: "Not run.", sign: "⏭️", phrase: "did not run" },
  not_chosen: { text: "Not chosen.", sign: "➖", phrase: "was not chosen" },
  waiting: { text: "Has yet to run.", sign: "⏳", phrase: "will run next" },
};

/** What became of one call of an approved batch. */
export interface CallStatus {
  type: keyof typeof STATUSES;
  text: string;
  sign: string;
}

export function findCallStatus(call: Approval | undefined): CallStatus {
  const outcome = call?.undone ? "undone" : (call?.aftermath?.type ?? "waiting");
  const type = call?.verdict?.type === "approved" ? outcome : "not_chosen";
  const { text, sign } = STATUSES[type];
  return { type, text, sign };
}

/** Which of an approved batch's calls ran, and why the first that did not was stopped. */
export function describeBatchOutcome(calls: Approval[]): string {
  const numbered = calls.map((call, at) => ({ number: at + 1, ...findCallStatus(call) }));
  if (numbered.every(({ type }) => type === "done")) return `All ${calls.length} calls ran.`;
  const sentences = Object.entries(STATUSES).flatMap(([type, { phrase }]) => {
    const own = numbered.filter((call) => call.type === type);
    const verb = own.length > 1 ? phrase.replace(/^was/, "were") : phrase;
    return own.length > 0 ? `${capitalise(formatCallNumbers(own))} ${verb}.` : [];
  });
  const at = calls.findIndex(({ aftermath }) => aftermath && "reason" in aftermath);
  const call = calls[at];
  const stopped = call?.aftermath;
  return (
    sentences.join(" ") +
    (call && stopped && "reason" in stopped
      ? `\nCall ${at + 1}: ${createApprovalMasker(call).text(stopped.reason)}`
      : "")
  );
}

/** "call 3", "calls 1–4, 7 and 9". */
export function formatCallNumbers(calls: { number: number }[]): string {
  const ranges: number[][] = [];
  for (const { number } of calls) {
    const last = ranges.at(-1);
    if (last?.at(-1) === number - 1) last.push(number);
    else ranges.push([number]);
  }
  const words = ranges.flatMap((range) => (range.length > 2 ? `${range[0]}–${range.at(-1)}` : range.map(String)));
  return `${calls.length === 1 ? "call" : "calls"} ${formatList(words, Infinity)}`;
}
