import { html } from "hono/html";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { ReviewChannel, VoteChoice } from "../../../shared/rules/approvals/approval.ts";
import type { MissingApprovals } from "../../../shared/rules/approvals/count-votes.ts";
import type { EditProblem } from "../../../shared/rules/approvals/edit-arguments.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import { renderBatch } from "./batch.ts";
import {
  confirmButton,
  countWithNoun,
  type DefinitionRow,
  definitionList,
  liveRegion,
  postForm,
  problemNote,
  renderTextBlocks,
  renderToolWords,
  timeElement,
} from "./components.ts";
import { renderDecisionForm, type UsableFactors } from "./decision-form.ts";
import { renderEffect } from "./effect.ts";
import { approvalBadge, formatVerdict, riskBadge, VERDICT_TONES } from "./status-badges.ts";
import { renderUndoStatus } from "./undo.ts";

export interface ApprovalPageOptions {
  approvers: string[];
  /** As in the view, with names for people to read. */
  shortfalls: MissingApprovals[];
  /** The user asked for it, or is an admin. */
  inCharge: boolean;
  factors: UsableFactors;
  mayReveal: boolean;
  revealed: boolean;
  /** Why the form that was just sent did not count. */
  problem: EditProblem | undefined;
}

const CHOICE_LABELS: Record<VoteChoice["type"], string> = {
  approve: "approved",
  deny: "said no",
  request_changes: "requested changes",
  answer: "answered",
  happened: "confirmed that it happened",
};

const CHANNEL_LABELS: Record<ReviewChannel, string> = {
  slack: "in Slack",
  web: "on the web",
  terminal: "at a terminal",
  script: "by script",
};

/** The buttons come after all that a vote is about, so that nobody reaches them without passing it. */
export function renderApprovalPage(request: PageRequest, view: ApprovalView, options: ApprovalPageOptions): Page {
  const { id, version, revision, offers, settlement } = view;
  const { factors, problem } = options;
  const [codeProblem, general] =
    problem?.field === "code" && factors.code ? [problem.message, ""] : ["", problem?.message];
  return {
    title: view.title,
    section: "inbox",
    body: html`${liveRegion("summary", version, html`${renderSummary(view)}${renderUndoStatus(request, view.undo, id)}`)}
      <div class="columns">
        <div class="stack">
          ${liveRegion("subject", view.batch && settlement ? version : `${revision} ${Boolean(settlement)}`, renderSubject(request, view, options))}
          ${liveRegion("problem", version, html`${problemNote(general)}`)}
          <p id="edited" class="note wait" role="alert" hidden>
            This call was edited while you were reading. <a href="approvals/${id}">Read the new version</a> before you decide.
          </p>
          ${liveRegion("decision", `${revision} ${offers} ${view.factor} ${Boolean(settlement)}`, renderDecisionForm(request, view, factors, codeProblem))}
        </div>
        <aside aria-label="About this approval">${liveRegion("about", version, renderSidebar(request, view, options))}</aside>
      </div>`,
  };
}

function renderSummary(view: ApprovalView): Html {
  const { id, title, settlement, notices } = view;
  return html`<header class="lead">
      <div class="badges">${approvalBadge(view)}${riskBadge(view)}</div>
      <h1 class="words ${title.length > 140 && "long"}">${title}</h1>
      ${view.summary && html`<p>${view.summary}</p>`}
      <p class="meta ${!view.effect && !view.batch && "byline"}">Asked by ${view.requester}, ${timeElement(view.createdAt)}</p>
      ${(view.effect ?? view.batch) && view.context && html`<blockquote class="words">${view.context.text}</blockquote>`}
    </header>
    ${
      settlement &&
      html`<div class="note verdict ${VERDICT_TONES[settlement.type]}">
        <div>
          <p><strong data-announce>${formatVerdict(settlement)}</strong> · ${timeElement(settlement.at)}</p>
          ${[settlement.words, settlement.sequel].map((words) => words && html`<p class="words">${words}</p>`)}
        </div>
        <div class="actions">${!view.batch && html`<a class="button" href="approvals/${id}/receipt">Receipt</a>`}<a class="button" href="./">Back to the inbox</a></div>
      </div>`
    }
    ${notices.map((notice) => html`<p class="note wait words">${notice}</p>`)}`;
}

function renderSubject(request: PageRequest, view: ApprovalView, { mayReveal, revealed }: ApprovalPageOptions): Html {
  const { context, changes, preview, facts, marks } = view;
  const card = (heading: string, content: Html): Html =>
    html`<section class="card stack"><h2>${heading}</h2>${content}</section>`;
  const reveal = html`<button name="do" value="reveal">Reveal masked values</button><span class="meta">The audit trail records who looked.</span>`;
  const hidden = [
    ...(marks.redacted ? ["The policy hides the values marked [redacted]."] : []),
    ...(marks.masked ? ["An approver can reveal the values marked [masked] before deciding."] : []),
  ];
  const factRows = facts.map(
    ({ label, value }): DefinitionRow => [label, typeof value === "string" ? value : timeElement(value.time, "full")],
  );
  const drift = changes.length > 0 && card("What changed", renderTextBlocks(changes));
  const content = view.batch
    ? renderBatch(view.batch, Boolean(view.settlement))
    : view.effect
      ? html`${drift}${renderEffect(view, view.effect, factRows)}`
      : html`${context && card(context.label, html`<p class="words">${context.text}</p>`)}
    ${drift}
    ${view.tool && card("Tool", renderToolWords(view.tool))}
        ${view.subject.length > 0 && card(subjectHeading(view), renderTextBlocks(view.subject))}
    ${preview.length + facts.length > 0 && card(view.kind === "external" ? "From the caller" : "Preview", html`${preview.length > 0 && renderTextBlocks(preview)}${facts.length > 0 && definitionList(factRows)}`)}`;
  return html`${content}
    ${hidden.length > 0 && html`<p class="meta">${hidden.join(" ")} The call uses the real ones.</p>`}
    ${revealed && html`<p class="note plain">Masked values are revealed. <a href="approvals/${view.id}">Mask them again</a></p>`}
    ${marks.masked && mayReveal && !revealed && postForm(request, `approvals/${view.id}`, reveal, "actions")}`;
}

function subjectHeading({ kind }: ApprovalView): string {
  if (kind === "key_request" || kind === "enrolment") return "Check before you approve";
  if (kind === "question") return "From the server";
  return kind === "result_review" ? "The call and its result" : "Arguments";
}

function renderSidebar(
  request: PageRequest,
  view: ApprovalView,
  { approvers, shortfalls, inCharge }: ApprovalPageOptions,
): Html {
  const { id, runId, settlement, needed, votes, factor } = view;
  const pending = !settlement;
  // With several sets of approvers, a bare number would not say whose approval is missing.
  const missing =
    shortfalls.some((each) => each.approvers.length < approvers.length) || shortfalls.length > 1
      ? shortfalls
          .map(
            (each) =>
              `${countWithNoun(each.needed, "approval")} from ${each.approvers.map(escapeInvisible).join(" or ")}`,
          )
          .join(", and ")
      : (needed > 1 || votes.length > 0) && countWithNoun(needed, "approval");
  const cancel = postForm(
    request,
    `approvals/${id}`,
    html`<button class="danger" name="do" value="cancel">Yes, ${runId ? "cancel it" : "withdraw it"}</button>`,
  );
  return html`${definitionList(
    [
      ["Asked by", !view.effect && !view.batch && html`${view.requester}, ${timeElement(view.createdAt)}`],
      ["Expires", pending && timeElement(view.expiresAt)],
      [view.kind === "question" ? "For" : "Approvers", approvers.map(escapeInvisible).join(", ")],
      ["Still needs", pending && missing],
      ["Second factor", factor && (factor === "totp" ? "A code or a passkey" : "A passkey")],
      ["Policy", view.rules.map(escapeInvisible).join(", ")],
      [
        "Run",
        runId && (inCharge ? html`<a href="runs/${runId}"><code>${runId}</code></a>` : html`<code>${runId}</code>`),
      ],
      ["Audit trail", html`<a href="audit?q=${id}"><code>${id}</code></a>`],
    ],
    "stacked",
  )}
    ${votes.length > 0 && html`<section class="votes"><h2>Votes</h2><ul>${votes.map(renderVote)}</ul></section>`}
    ${pending && inCharge && (runId ? confirmButton("Cancel the run", "Nothing more of it will run.", cancel) : confirmButton("Withdraw the request", "Nobody will be able to approve it.", cancel))}`;
}

function renderVote({ by, via, at, choice, comment }: ApprovalView["votes"][number]): Html {
  return html`<li>
    <p><strong>${by}</strong> ${CHOICE_LABELS[choice]}</p>
    <p class="meta">${CHANNEL_LABELS[via]}, ${timeElement(at)}</p>
    ${comment && html`<blockquote class="words">${comment}</blockquote>`}
  </li>`;
}
