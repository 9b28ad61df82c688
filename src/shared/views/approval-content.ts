import type { JsonObject } from "../base/json.ts";
import { oneLine } from "../base/text/clip.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import type { Approval, ApprovalRequest, ExternalRequest } from "../rules/approvals/approval.ts";
import { type ApprovalMasker, createApprovalMasker } from "../rules/approvals/mask.ts";
import { CALLERS_GATE } from "../rules/approvals/requested-rules.ts";
import { describeCall } from "../rules/calls/describe-call.ts";
import type { Preview } from "../rules/calls/preview.ts";
import { DEFAULT_SCOPES, SCOPE_POWERS } from "../rules/people/api-key.ts";
import { RISK_LEVELS } from "../rules/policy/ruling.ts";
import { MARK_PATTERN, REDACTED } from "../rules/redaction/scan/marks.ts";
import { buildAgentContent } from "./agent-content.ts";
import { type BatchContent, buildBatchContent } from "./batch-content.ts";
import type { CallContent } from "./call-content.ts";
import { describeCommands } from "./command-content.ts";
import { buildEffectContent, buildSampleBlocks } from "./effect-content.ts";
import { compareEffects, pairPreviews } from "./effect-drift.ts";
import { buildQuestionContent } from "./question-content.ts";
import { describeStanding } from "./standing.ts";
import {
  argumentBlocks,
  diffPreviews,
  formatValue,
  previewBlocks,
  previewFacts,
  type TextBlock,
} from "./text-blocks.ts";
import { addArgumentNotes, describeDefinitionChange, describeTool, dropRepeatedWords } from "./tool-definition.ts";
import { summariseVerdict } from "./verdict-summary.ts";
import { listVoidedVoteNotices } from "./voided-votes.ts";

export interface ApprovalContent extends CallContent {
  /** Set for the card of several calls. Its title is then their total effect, and its subject has a block for each. */
  batch?: BatchContent;
  /** For the words of votes and verdicts. */
  show(text: string): string;
}

const HEADINGS: Record<ApprovalRequest["kind"], string> = {
  confirmation: "Approval needed",
  unknown_outcome: "Outcome unknown",
  result_review: "Review this result",
  question: "Question",
  external: "Approval needed",
  key_request: "API key requested",
  enrolment: "Second factor requested",
};

const FALSE_MARK =
  "The arguments hold text that only looks like the mark of a hidden value. The tool gets that text as it stands.";

export function buildApprovalContent(approval: Approval, { reveal = false, isReviewer = true } = {}): ApprovalContent {
  if (approval.calls) return buildCardContent(approval, approval.calls, reveal);
  const { request, gates } = approval;
  const marks = { redacted: false, masked: false };
  const onMark = (mark: string): void => {
    marks[mark === REDACTED ? "redacted" : "masked"] = true;
  };
  const mask = createApprovalMasker(approval, { reveal, onMark });
  const show = (text: string): string => escapeInvisible(mask.text(text));
  const showSubject = (text: string): string => escapeInvisible(mask.subject(text));
  // Each channel sets these in its own way, and what is hidden in them counts too.
  for (const words of listComments(approval)) show(words);
  const content = { summary: "", subject: [], changes: [], facts: [], preview: [], options: [] };
  const shown: Omit<ApprovalContent, "title"> = {
    ...content,
    heading: HEADINGS[request.kind],
    context: buildContext(approval, show),
    notices: listNotices(approval).map(show),
    risk: RISK_LEVELS.findLast((level) => gates.some(({ risk }) => risk === level)),
    rules: gates
      .map(({ rule }) => rule)
      .filter((rule) => rule !== "default" && rule !== CALLERS_GATE && request.kind !== "question"),
    marks,
    show,
  };
  const keyFacts = approval.keyName ? [{ label: "API key", value: show(approval.keyName) }] : [];
  shown.facts = keyFacts;
  if (holdsFalseMark(request)) shown.notices.push(FALSE_MARK);
  if (request.kind === "question")
    return { ...shown, ...buildQuestionContent(request, !approval.verdict, showSubject) };
  if (request.kind === "key_request" || request.kind === "enrolment")
    return { ...shown, context: undefined, ...buildConsentContent(approval, request, show) };

  const args = mask.json(request.call.args);
  const { definition, formerDefinition } = request;
  shown.subject = addArgumentNotes(argumentBlocks(args), Object.keys(args), definition?.input_schema ?? {}, show);
  if (definition) shown.tool = describeTool(request.call.tool, definition, show);
  if (definition && formerDefinition) shown.changes = describeDefinitionChange(formerDefinition, definition, show);
  const commands = describeCommands(approval, args, mask.text);
  shown.notices.unshift(...commands.notices);
  const agent = request.kind === "external" ? buildAgentContent(request, args, mask, commands.programs) : undefined;
  if (request.kind === "external") {
    const { metadata, key } = request;
    shown.subject.unshift(...buildCallerBlocks(request, showSubject));
    if (agent) [shown.subject, shown.changes] = [agent.subject, agent.changes];
    shown.facts = [{ label: "API key", value: show(key.name) }];
    shown.preview = metadata
      ? [{ label: "Metadata", text: escapeInvisible(formatValue(mask.remarks(metadata))), block: true }]
      : [];
  } else if (request.kind === "result_review") {
    const verdict = approval.verdict?.type;
    if (verdict === "approved" || (isReviewer && verdict !== "forbidden")) {
      shown.summary = "The call has run. The agent sees its result only if you approve.";
      const text = escapeInvisible(mask.output(request.output));
      shown.subject.push({ label: request.failed ? "Error" : "Result", text, block: true });
    } else
      shown.summary = `The call has run. Its result is ${verdict ? "withheld" : "shown only to those who review it"}.`;
  } else if (request.preview) {
    const preview = mask.preview(request.preview);
    shown.summary = escapeInvisible(preview.summary);
    shown.facts = [...keyFacts, ...previewFacts(preview)];
    const previews = pairPreviews(request.preview, preview);
    const again = request.kind === "confirmation" ? request.again : undefined;
    if (again?.why === "target_changed" && again.before)
      shown.changes.push(...describeDrift(again.before, request.preview, preview, mask));
    if (previews && request.kind === "confirmation") {
      const { warnings, ...content } = buildEffectContent(request.call.tool, args, previews);
      // Once the call has run, its undo is offered with the time at which that ends.
      if (approval.verdict && !previews.stored.effect.irreversible) content.effect.undo = undefined;
      const isTypedSql = approval.task?.trim() === String(request.call.args.sql).trim();
      const context = isTypedSql ? undefined : shown.context;
      return { ...shown, ...content, context, notices: [...shown.notices, ...warnings] };
    }
    shown.preview = previews ? buildSampleBlocks(previews) : previewBlocks(preview);
  }
  shown.subject.push(...commands.blocks);
  // A rule is named with all its tools, and those of three agents would fill the card.
  if (agent) shown.rules = shown.rules.map((rule) => rule.replace(/ \(.*,.*\)$/, ""));
  // Made visible first, or the title's tidying of white space would hide what is odd in it.
  const title = describeCall(
    escapeInvisible(request.call.tool),
    JSON.parse(JSON.stringify(args, visibleStrings)) as JsonObject,
  );
  const own = request.kind === "external" && request.title && oneLine(show(request.title), 200);
  return { ...shown, title: own || agent?.title || escapeInvisible(title) };
}

function buildCardContent(card: Approval, calls: Approval[], reveal: boolean): ApprovalContent {
  const contents = calls.map((call): CallContent => {
    const { show: _, ...content } = buildApprovalContent(
      { ...call, task: undefined, votes: [], voided: [] },
      { reveal },
    );
    return content;
  });
  const { heading, context, risk, rules, marks, show } = buildApprovalContent(
    { ...card, calls: undefined },
    { reveal },
  );
  const batch = buildBatchContent(card, dropRepeatedWords(contents));
  const isMarked = (mark: keyof typeof marks): boolean => marks[mark] || contents.some((each) => each.marks[mark]);
  return {
    ...{ heading, context, risk, rules: [...new Set(rules)], changes: [], facts: [], preview: [], options: [] },
    ...batch,
    notices: [...listVoidedVoteNotices(card).map(show), ...batch.notices],
    marks: { redacted: isMarked("redacted"), masked: isMarked("masked") },
    show,
  };
}

function describeDrift(before: Preview, after: Preview, maskedAfter: Preview, mask: ApprovalMasker): TextBlock[] {
  const maskedBefore = mask.preview(before);
  const [old, now] = [pairPreviews(before, maskedBefore), pairPreviews(after, maskedAfter)];
  const changes = old && now ? compareEffects(old, now) : diffPreviews(maskedBefore, maskedAfter);
  return changes.length > 0
    ? changes
    : [{ label: "Changed", text: "a part that the preview does not show", block: false }];
}

function listComments(approval: Approval): string[] {
  const { words, sequel } = approval.verdict ? summariseVerdict(approval, approval.verdict) : {};
  return [...approval.votes.map(({ comment }) => comment), words, sequel].filter((text) => text !== undefined);
}

function holdsFalseMark(request: ApprovalRequest): boolean {
  return "call" in request && JSON.stringify(request.call.args).search(MARK_PATTERN) >= 0;
}

function buildContext({ request, task, keyName }: Approval, show: ApprovalContent["show"]): TextBlock | undefined {
  const [label, text] =
    request.kind === "external" ? ["Description", request.description] : [keyName ? "Reason" : "Task", task];
  return text ? { label, text: show(text), block: true } : undefined;
}

/** The caller chooses the title, so the action that the policy judged is always spelled out under it. */
function buildCallerBlocks({ call, resource, actor }: ExternalRequest, show: ApprovalContent["show"]): TextBlock[] {
  return Object.entries({ Action: call.tool, Resource: resource, Actor: actor }).flatMap(([label, text]) =>
    text ? [{ label, text: show(text), block: text.includes("\n") }] : [],
  );
}

function buildConsentContent(
  { requester }: Approval,
  request: ApprovalRequest & { kind: "key_request" | "enrolment" },
  show: ApprovalContent["show"],
): Pick<ApprovalContent, "title" | "summary" | "subject"> {
  const line = (label: string, text: string): TextBlock => ({ label, text: show(text), block: false });
  if (request.kind === "key_request") {
    const powers = (request.scopes ?? DEFAULT_SCOPES).map((scope) => SCOPE_POWERS[scope]);
    return {
      title: "An agent asks for an API key in your name",
      summary: `Approve only if you started it, and it shows this same code. With the key it can ${powers.join(" and ")}${request.scopes ? ". It can never decide an approval" : ", and never decide one"}.`,
      subject: [line("Code", request.userCode), line("It calls itself", request.clientName)],
    };
  }
  return {
    title: `${show(requester.name)} wants to add ${request.factor === "totp" ? "an authenticator app" : "a passkey"}`,
    summary:
      "Someone who has taken over their Slack account could ask this too. Approve only after they have told you this code in person or on a call.",
    subject: [line("Code", request.fingerprint)],
  };
}

function visibleStrings(_key: string, value: unknown): unknown {
  return typeof value === "string" ? escapeInvisible(value) : value;
}

function listNotices(approval: Approval): string[] {
  const { request, editRefused, verdict, restoredAt, gates } = approval;
  const notices =
    request.kind === "confirmation" || request.kind === "external"
      ? [...new Set(gates.flatMap(({ note }) => note ?? []))]
      : [];
  if (request.kind === "unknown_outcome") {
    notices.push(`This call was sent, and may or may not have taken effect. ${request.reason}`);
    if (request.evidence) notices.push(`If it were run now: ${request.evidence}`);
  }
  const again = request.kind === "confirmation" ? request.again : undefined;
  if (again?.why === "restored" || (restoredAt && (request.kind === "confirmation" || request.kind === "external"))) {
    notices.push(
      "Holdpoint's records were restored from an earlier copy, so this may already have run: check before you approve.",
    );
  }
  if (again?.why === "factor_removed")
    notices.push(
      "This call was approved, but a second factor that confirmed it has been removed. It was not run, and needs a new approval.",
    );
  if (again?.why === "paused")
    notices.push(
      "This call was approved, but Holdpoint was paused until after its deadline. It was not run, and needs a new approval.",
    );
  if (("call" in request && request.formerDefinition) || again?.why === "definition_changed")
    notices.push(
      "The server changed this tool's definition after the call was first shown, so it needs a new approval.",
    );
  if (again?.why === "target_changed" || again?.why === "policy_changed") {
    const what = again.why === "target_changed" ? "Its target" : "The policy";
    notices.push(`${what} changed after this call was first shown, so it was not run and needs a new approval.`);
  }
  if (request.kind === "confirmation" && request.repeated && !request.call.editedBy) {
    notices.push(
      "This run has already made this exact call. A rule approves it only once, so a repeat needs a person.",
    );
  }
  if (request.kind === "confirmation" && request.unsteady && !request.call.editedBy) {
    notices.push(
      "A rule allows this call, but its target changed each time it was about to run, so it needs a person.",
    );
  }
  if (request.kind === "confirmation" && request.call.editedBy) {
    notices.push(`${request.call.editedBy.name} edited the arguments. Earlier votes no longer count.`);
  }
  notices.push(...listVoidedVoteNotices(approval));
  const proposedStanding = verdict ? undefined : describeStanding(approval);
  if (proposedStanding) notices.push(proposedStanding);
  if (editRefused && !verdict) {
    notices.push(`${editRefused.by.name}'s edit was not taken, and the call is as it was. ${editRefused.reason}`);
  }
  return notices;
}
