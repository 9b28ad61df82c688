import { html } from "hono/html";
import { printJson } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { escapeInvisible } from "../../../shared/base/text/visible.ts";
import type { ApprovalRequest, GatedCall } from "../../../shared/rules/approvals/approval.ts";
import { describeCall } from "../../../shared/rules/calls/describe-call.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import type { Ruling } from "../../../shared/rules/policy/ruling.ts";
import { createMasker } from "../../../shared/rules/redaction/masker.ts";
import { maskArguments } from "../../../shared/rules/redaction/run-masking.ts";
import type { Usage } from "../../../shared/rules/runs/message.ts";
import type { Run } from "../../../shared/rules/runs/run.ts";
import { collectRedactions, type TracedStep } from "../../../shared/rules/runs/step.ts";
import { listOpenCalls } from "../../../shared/rules/runs/transcript.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import { OUTCOME_LABELS, runStatusLabel } from "../../../shared/views/run-status.ts";
import type { Html } from "../request/page-request.ts";
import { countWithNoun, renderCodeBlock, type Tone, timeElement } from "./components.ts";
import { formatVerdict, RUN_TONES, VERDICT_TONES } from "./status-badges.ts";

export interface RunHistory {
  run: Run;
  steps: TracedStep[];
  approvals: ApprovalView[];
}

type CollapsedSection = [label: string, text: string];

interface TimelineEntry {
  heading: Html | string;
  tone?: Tone | "plain quiet";
  aside?: string | undefined;
  /** Shown as it is, under the heading. */
  words?: string | undefined;
  /** Shown on request. */
  folded?: CollapsedSection[];
}

const EFFECT_LABELS: Record<Ruling["effect"], string> = {
  allow: "allowed",
  auto_approve: "approved automatically",
  gate: "held for approval",
  deny: "forbidden",
};
const WAIT_LABELS: Partial<Record<ApprovalRequest["kind"], string>> = {
  question: "Asked a question",
  result_review: "Held the result for review",
  unknown_outcome: "Asked what to do",
};
const STALE_REASONS = {
  target_changed: "Its target changed while it waited",
  policy_changed: "The policy changed while it waited",
  definition_changed: "Its tool's definition changed while it waited",
  paused: "Its approval expired while Holdpoint was paused",
  factor_removed: "A second factor that confirmed it was removed",
  restored: "Holdpoint's records were restored from an earlier copy",
};

export function renderTimeline({ run, steps, approvals }: RunHistory): Html {
  const hidden = collectRedactions(steps);
  const mask = createMasker(hidden);
  const show = (text: string): string => escapeInvisible(mask.text(text));
  const argumentsSection = ({ args }: Pick<GatedCall, "args">): CollapsedSection => [
    "Arguments",
    escapeInvisible(printJson(maskArguments(hidden, args), 2)),
  ];
  const findApproval = (id: string): ApprovalView | undefined => approvals.find((approval) => approval.id === id);
  const judged = new Set(steps.flatMap((step) => (step.type === "ruling" ? step.callId : [])));
  let retries = 0;

  /** A call that never reached the policy has no line of its own, so its result shows what the planner wrote. */
  function unjudged(callId: string, position: number): CollapsedSection[] {
    const [call] = judged.has(callId) ? [] : listOpenCalls(steps.slice(0, position));
    if (!call) return [];
    const parsed = parseArguments(call.arguments);
    return ["args" in parsed ? argumentsSection(parsed) : ["Arguments", show(call.arguments)]];
  }

  function toEntry(step: TracedStep, position: number): TimelineEntry | undefined {
    switch (step.type) {
      case "task":
        if (run.origin.via === "api" && run.origin.call)
          return {
            heading: `The API key ${show(run.origin.call.keyName)} asked for a call`,
            words: show(step.reason ?? ""),
          };
        return { heading: `${escapeInvisible(run.requester.name)} gave the task`, words: show(step.text) };
      case "plan": {
        if (steps[0]?.type === "task" && steps[0].noPlanner) return undefined;
        const calls = step.calls.length;
        const heading = calls > 0 ? `The planner chose ${countWithNoun(calls, "call")}` : "The planner answered";
        return {
          heading,
          tone: "plain quiet",
          aside: formatTokenUsage(step.usage),
          words: calls > 0 ? show(step.content) : "",
        };
      }
      case "ruling":
        return {
          heading: escapeInvisible(describeCall(step.call.tool, maskArguments(hidden, step.call.args))),
          aside: `${EFFECT_LABELS[step.effect]} by ${escapeInvisible(step.rule)}`,
          folded: [argumentsSection(step.call)],
        };
      case "wait":
        return {
          heading: html`<a href="approvals/${step.approvalId}">${WAIT_LABELS[step.kind] ?? `Asked for approval${step.batch ? ` of ${step.batch.length} calls` : ""}`}</a>`,
          tone: "wait",
          words: step.kind === "question" ? findApproval(step.approvalId)?.title : undefined,
        };
      case "asked": {
        const { title, settlement } = findApproval(step.approvalId) ?? {};
        return {
          heading: html`<a href="approvals/${step.approvalId}">The server asked a question</a>${settlement && html` · ${formatVerdict(settlement)}`}`,
          tone: "wait",
          words: [title ?? [], settlement?.words ?? []].flat().join("\n"),
        };
      }
      case "verdict": {
        const { settlement, votes = [] } = findApproval(step.approvalId) ?? {};
        const comments = votes.flatMap(({ by, comment }) => (comment ? `${by}: ${comment}` : []));
        return {
          heading: html`${settlement ? formatVerdict(settlement) : step.verdict} · <a href="approvals/${step.approvalId}/receipt">receipt</a>`,
          tone: VERDICT_TONES[step.verdict],
          words: [settlement?.words ?? [], comments].flat().join("\n"),
        };
      }
      case "order": {
        const { call, standing } = step.order;
        if (standing) return { heading: `The standing approval ${standing.id} covers it`, tone: "good" };
        return (
          call.editedBy && {
            heading: `As ${escapeInvisible(call.editedBy.name)} edited it`,
            folded: [argumentsSection(call)],
          }
        );
      }
      case "stale":
        return { heading: `${STALE_REASONS[step.why]}, so it was not run`, tone: "wait" };
      case "release":
        if (step.lookedUp) return { heading: "The call was interrupted, and had changed nothing", tone: "wait" };
        if (step.paused) return { heading: "Waited for an admin to resume Holdpoint", tone: "wait" };
        return step.drift && { heading: `${STALE_REASONS.target_changed}, so it was judged again`, tone: "wait" };
      case "lost":
        return { heading: "The call was sent, and its outcome is unknown", tone: "bad", words: show(step.reason) };
      case "result": {
        const ok = step.outcome === "ok";
        return {
          heading: `${oneLine(show(step.tool), 80)}: ${step.outcome === "ok" ? "done" : OUTCOME_LABELS[step.outcome]}`,
          tone: ok ? "good" : "bad",
          folded: [
            ...unjudged(step.callId, position),
            [ok ? "Result" : "Reason", escapeInvisible(mask.stored(step.content))],
          ],
        };
      }
      case "reflection":
        return {
          heading: `Retry ${++retries}`,
          tone: "wait",
          folded: [["What the planner was told", show(step.prompt)]],
        };
      case "end":
        return { heading: runStatusLabel(run), tone: RUN_TONES[step.status] };
      default:
        // Claims are bookkeeping, and a result that is held is for its reviewers.
        return undefined;
    }
  }

  return html`<ol class="timeline">${steps.map((step, at) => renderEntry(toEntry(step, at), step.at, at))}</ol>`;
}

function renderEntry(entry: TimelineEntry | undefined, when: number, position: number): Html | undefined {
  if (!entry) return undefined;
  const { heading, tone = "plain", aside, words, folded = [] } = entry;
  return html`<li class="${tone}">
    <div class="moment"><p><span class="title">${heading}</span> ${aside && html`<span class="meta">· ${aside}</span>`}</p>${timeElement(when, "clock")}</div>
    ${words && html`<p class="words">${words}</p>`}
    ${folded.map(([label, text], at) => html`<details id="step-${position}-${at}"><summary>${label}</summary>${renderCodeBlock(text)}</details>`)}
  </li>`;
}

/** Returns undefined if the planner used no tokens. */
export function formatTokenUsage({ inputTokens, outputTokens }: Usage): string | undefined {
  if (inputTokens + outputTokens === 0) return undefined;
  return `${countWithNoun(inputTokens, "token")} in, ${outputTokens.toLocaleString("en")} out`;
}
