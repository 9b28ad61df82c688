import { describeCall } from "../calls/describe.ts";
import type { Json, JsonObject } from "../json.ts";
import { parseJson } from "../json.ts";
import { RISK_LEVELS, type RiskLevel } from "../policy/ruling.ts";
import { hasMarks } from "../redaction/marks.ts";
import { visible } from "../redaction/visible.ts";
import type { Approval, Request } from "./approval.ts";
import { changesBetween, type Exhibit, exhibitsOf, type Fact, factsOf } from "./exhibits.ts";
import { maskerFor } from "./mask.ts";

/** An approval's content as every channel shows it: masked, with nothing invisible left in it, and still plain text. */
export interface Presentation {
  heading: string;
  /** The action in plain words, or the question. */
  title: string;
  summary: string;
  task: string;
  /** What the reader must know first: that things changed, or that the call was edited. */
  notices: string[];
  /** What a vote is about. Nobody may approve without having been shown all of these. */
  subject: Exhibit[];
  changes: Exhibit[];
  facts: Fact[];
  preview: Exhibit[];
  options: string[];
  risk: RiskLevel | undefined;
  rules: string[];
  marks: { redacted: boolean; masked: boolean };
  /** For the words of votes and verdicts. */
  show(text: string): string;
}

const HEADINGS: Record<Request["kind"], string> = {
  confirmation: "Approval needed",
  unknown_outcome: "Outcome unknown",
  result_review: "Review this result",
  question: "Question",
};

export function present(approval: Approval, { reveal = false } = {}): Presentation {
  const { request, gates } = approval;
  const mask = maskerFor(approval, { reveal });
  const show = (text: string): string => visible(mask.text(text));
  const content = { summary: "", subject: [], changes: [], facts: [], preview: [], options: [] };
  const shown: Omit<Presentation, "marks" | "title"> = {
    ...content,
    heading: HEADINGS[request.kind],
    task: show(approval.task),
    notices: noticesOf(approval).map(show),
    risk: RISK_LEVELS.findLast((level) => gates.some(({ risk }) => risk === level)),
    rules: gates.map(({ rule }) => rule).filter((rule) => rule !== "default" && request.kind !== "question"),
    show,
  };
  if (request.kind === "question") {
    const marks = { redacted: false, masked: false };
    return { ...shown, title: show(request.question), options: request.options.map(show), marks };
  }

  const args = mask.json(request.call.args);
  shown.subject = argumentsOf(args);
  if (request.kind === "result_review") {
    shown.summary = "The call has run. The agent sees its result only if you approve.";
    shown.subject.push({ label: request.failed ? "Error" : "Result", text: show(request.output), block: true });
  } else if (request.preview) {
    const preview = mask.preview(request.preview);
    shown.summary = visible(preview.summary);
    shown.facts = factsOf(preview);
    shown.preview = exhibitsOf(preview);
    const again = request.kind === "confirmation" ? request.again : undefined;
    if (again?.why === "target_changed" && again.before)
      shown.changes = changesBetween(mask.preview(again.before), preview);
  }
  const everything = [...shown.subject, ...shown.changes, ...shown.preview].map(({ label, text }) => label + text);
  // Made visible first, or the title's tidying of white space would hide what is odd in it.
  const title = describeCall(
    visible(request.call.tool),
    JSON.parse(JSON.stringify(args, visibleStrings)) as JsonObject,
  );
  return { ...shown, title: visible(title), marks: hasMarks(everything.join("\n")) };
}

function visibleStrings(_key: string, value: unknown): unknown {
  return typeof value === "string" ? visible(value) : value;
}

function noticesOf({ request, editRefused, verdict }: Approval): string[] {
  const notices: string[] = [];
  if (request.kind === "unknown_outcome") {
    notices.push(`This call was sent, and may or may not have taken effect. ${request.reason}`);
    if (request.evidence) notices.push(`If it were run now: ${request.evidence}`);
  }
  if (request.kind === "confirmation" && request.again) {
    const what = request.again.why === "target_changed" ? "Its target" : "The policy";
    notices.push(`${what} changed after this call was first shown, so it was not run and needs a new approval.`);
  }
  if (request.kind === "confirmation" && request.call.editedBy) {
    notices.push(`${request.call.editedBy.name} edited the arguments. Earlier votes no longer count.`);
  }
  if (editRefused && !verdict) {
    notices.push(`${editRefused.by.name}'s edit was not taken, and the call is as it was. ${editRefused.reason}`);
  }
  return notices;
}

function argumentsOf(args: JsonObject): Exhibit[] {
  return Object.entries(args).map(([name, value]) => {
    const text = visible(spell(value));
    return {
      label: visible(/^[\w.-]+$/.test(name) ? name : JSON.stringify(name)),
      text,
      block: text.length > 60 || text.includes("\n"),
    };
  });
}

/** A string stands bare, unless it could then be taken for another value, or its ends could not be seen. */
function spell(value: Json): string {
  if (typeof value !== "string") {
    const compact = JSON.stringify(value);
    return compact.length > 60 ? JSON.stringify(value, null, 2) : compact;
  }
  if (value.trim().includes("\n")) return value;
  return value === "" || value !== value.trim() || parseJson(value) !== undefined ? JSON.stringify(value) : value;
}
