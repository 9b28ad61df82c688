import { parseJson } from "../../shared/base/json.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import type { ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import type { ApprovalView, AvailableAction } from "../../shared/views/approval-view.ts";
import type { StandingForm } from "../../shared/views/standing.ts";
import type { Terminal } from "../terminal/terminal.ts";
import { askForm } from "./ask-form.ts";

type AskLine = (prompt: string) => Promise<string | undefined>;

interface ReviewKey {
  offer: AvailableAction | "choose" | "standing" | "reveal" | "skip";
  label: string;
  words: string[];
}

const REVIEW_KEYS: ReviewKey[] = [
  { offer: "approve", label: "approve", words: ["y", "yes", "a", "approve"] },
  { offer: "choose", label: "choose", words: ["o", "choose"] },
  { offer: "deny", label: "deny", words: ["n", "no", "d", "deny"] },
  { offer: "happened", label: "it happened", words: ["h", "happened"] },
  { offer: "request_changes", label: "request changes", words: ["c", "changes"] },
  { offer: "edit", label: "edit", words: ["e", "edit"] },
  { offer: "standing", label: "approve and allow similar", words: ["m", "similar"] },
  { offer: "reveal", label: "reveal", words: ["r", "reveal"] },
  { offer: "skip", label: "skip", words: ["s", "skip"] },
];
const UNKNOWN_OUTCOME_LABELS: Partial<Record<ReviewKey["offer"], string>> = { approve: "run it again", deny: "stop" };

/** Asks until the answer is one of the offers. Undefined if the person skips it, input ends, or `signal` fires. */
export async function askReviewInput(
  view: ApprovalView,
  terminal: Terminal,
  signal: AbortSignal,
): Promise<ReviewInput | "reveal" | undefined> {
  const { bold, dim } = terminal.colors;
  const ask: AskLine = (prompt) => terminal.ask(`${bold(prompt)} `, signal);
  if (view.form) return askForm(view.form, terminal, ask);
  if (view.kind === "question") return askAnswer(view, terminal, ask);

  const keys = REVIEW_KEYS.filter(
    ({ offer }) =>
      offer === "skip" ||
      (offer === "reveal"
        ? view.marks.masked
        : offer === "standing"
          ? view.standing
          : offer === "choose"
            ? view.batch
            : view.offers.includes(offer)),
  );
  const getLabel = ({ offer, label }: ReviewKey): string =>
    (view.kind === "unknown_outcome" && UNKNOWN_OUTCOME_LABELS[offer]) ||
    (offer === "approve" && view.batch ? `approve all ${view.batch.calls.length}` : label);
  terminal.say(keys.map((key) => `${bold(key.words[0] ?? "")} ${getLabel(key)}`).join(dim(" · ")));
  for (;;) {
    const line = await ask("Your decision:");
    if (line === undefined) return undefined;
    // The colon keeps "yes, but not that file" from counting as a yes.
    const [, word = "", comment] = /^(\w+)\s*(?::\s*(.*))?$/.exec(line) ?? [];
    const offer = keys.find(({ words }) => words.includes(word.toLowerCase()))?.offer;
    if (offer === "skip") return undefined;
    if (offer === "reveal") return offer;
    if (offer === "approve" || offer === "deny" || offer === "happened") return { type: offer, comment };
    if (offer === "standing" && view.standing) return askStanding(view.standing, comment, terminal, ask);
    if (offer === "choose") return askChosen(view.batch?.calls.length ?? 0, comment, terminal, ask);
    if (offer === "edit") return askEdit(view, terminal, ask);
    const note = offer === "request_changes" && (comment || (await ask("What should change?")));
    if (note) return { type: "request_changes", note };
    terminal.say(dim("Type one of the letters. A comment may follow a colon, as in “n: wrong file”."));
  }
}

async function askAnswer(
  view: ApprovalView,
  terminal: Terminal,
  ask: AskLine,
): Promise<ReviewInput | "reveal" | undefined> {
  const { options, multiple, marks } = view;
  const how = options.length === 0 ? "your answer" : multiple ? "the numbers, such as 1, 3" : "a number";
  for (;;) {
    terminal.say(terminal.colors.dim(`Type ${how}, or ${marks.masked ? "/reveal, or " : ""}/decline, or /skip.`));
    const line = await ask("Your answer:");
    if (line === undefined || line === "/skip") return undefined;
    if (line === "/reveal" && marks.masked) return "reveal";
    if (line === "/decline") return { type: "deny" };
    if (options.length === 0 && line) return { type: "answer", text: line };
    const chosen = line.split(/[\s,]+/).map((number) => Number(number) - 1);
    if (chosen.every((at) => at in options) && (multiple || chosen.length === 1))
      return { type: "answer", options: chosen };
  }
}

async function askChosen(
  count: number,
  comment: string | undefined,
  terminal: Terminal,
  ask: AskLine,
): Promise<ReviewInput | undefined> {
  for (;;) {
    terminal.say(terminal.colors.dim(`Type numbers from 1 to ${count}, such as 1-3, 5. The other calls will not run.`));
    const line = await ask("Calls to approve:");
    if (line === undefined) return undefined;
    const parts = line
      .replace(/\s*[-–]\s*/g, "-")
      .split(/[\s,]+/)
      .filter(Boolean);
    const ranges = parts.map((part) => {
      const [, from, to = from] = /^(\d+)(?:-(\d+))?$/.exec(part) ?? [];
      return { from: Number(from), to: Number(to) };
    });
    if (ranges.length === 0 || !ranges.every(({ from, to }) => from >= 1 && from <= to && to <= count)) continue;
    const chosen = [...Array(count).keys()].filter((at) => ranges.some(({ from, to }) => from <= at + 1 && at < to));
    return { type: "approve", comment, chosen };
  }
}

async function askStanding(
  { explanation, fields }: StandingForm,
  comment: string | undefined,
  terminal: Terminal,
  ask: AskLine,
): Promise<ReviewInput | undefined> {
  terminal.say(explanation.join(" "));
  terminal.say(terminal.colors.dim("Type a new value, or Enter to keep the one in brackets."));
  const standing = { for: "", uses: "", size: "" };
  for (const { name, label, value } of fields) {
    const line = await ask(`${label} [${value}]:`);
    if (line === undefined) return undefined;
    standing[name] = line || value;
  }
  return { type: "approve", comment, standing };
}

async function askEdit(view: ApprovalView, terminal: Terminal, ask: AskLine): Promise<ReviewInput | undefined> {
  terminal.say(terminal.colors.dim('Type a new value, or Enter to keep it. Write several lines as "one\\ntwo".'));
  const fields = new Map<string, string>();
  for (const { name, json } of view.fields.filter(({ hidden }) => !hidden)) {
    const line = await ask(`${escapeInvisible(name)}${json ? " (JSON)" : ""}:`);
    if (line === undefined) return undefined;
    const quoted = json ? undefined : parseJson(line);
    if (line) fields.set(name, typeof quoted === "string" ? quoted : line);
  }
  return { type: "edit", fields: Object.fromEntries(fields) };
}
