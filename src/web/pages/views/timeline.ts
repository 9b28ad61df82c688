import { html } from "hono/html";
import { printJson } from "../../../shared/base/json.ts";
import { oneLine } from "../../../shared/base/text/clip.ts";
import { visible } from "../../../shared/base/text/visible.ts";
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
import { count, type Tone, time, verbatim } from "./components.ts";
import { RUN_TONES, VERDICT_TONES, verdictLine } from "./status-badges.ts";

export interface History {
  run: Run;
  steps: TracedStep[];
  approvals: ApprovalView[];
}

type Fold = [label: string, text: string];

interface Moment {
  heading: Html | string;
  tone?: Tone | "plain quiet";
  aside?: string | undefined;
  /** Shown as it is, under the heading. */
  words?: string | undefined;
  /** Shown on request. */
  folded?: Fold[];
}

const EFFECTS: Record<Ruling["effect"], string> = {
  allow: "allowed",
  auto_approve: "approved automatically",
  gate: "held for approval",
  deny: "forbidden",
};
const WAITS: Partial<Record<ApprovalRequest["kind"], string>> = {
  question: "Asked a question",
  result_review: "Held the result for review",
  unknown_outcome: "Asked what to do",
};
const STALE = {
  target_changed: "Its target changed while it waited",
  policy_changed: "The policy changed while it waited",
  restored: "Holdpoint's records were restored from an earlier copy",
};

export function timeline({ run, steps, approvals }: History): Html {
  const hidden = collectRedactions(steps);
  const mask = createMasker(hidden);
  const show = (text: string): string => visible(mask.text(text));
  const argumentsOf = ({ args }: Pick<GatedCall, "args">): Fold => [
    "Arguments",
    visible(printJson(maskArguments(hidden, args), 2)),
  ];
  const approvalOf = (id: string): ApprovalView | undefined => approvals.find((approval) => approval.id === id);
  const judged = new Set(steps.flatMap((step) => (step.type === "ruling" ? step.callId : [])));
  let retries = 0;

  /** A call that never reached the policy has no line of its own, so its result shows what the planner wrote. */
  function unjudged(callId: string, position: number): Fold[] {
    const [call] = judged.has(callId) ? [] : listOpenCalls(steps.slice(0, position));
    if (!call) return [];
    const parsed = parseArguments(call.arguments);
    return ["args" in parsed ? argumentsOf(parsed) : ["Arguments", show(call.arguments)]];
  }

  function momentOf(step: TracedStep, position: number): Moment | undefined {
    switch (step.type) {
      case "task":
        return { heading: `${visible(run.requester.name)} gave the task`, words: show(step.text) };
      case "plan": {
        const calls = step.calls.length;
        const heading = calls > 0 ? `The planner chose ${count(calls, "call")}` : "The planner answered";
        return {
          heading,
          tone: "plain quiet",
          aside: tokensIn(step.usage),
          words: calls > 0 ? show(step.content) : "",
        };
      }
      case "ruling":
        return {
          heading: visible(describeCall(step.call.tool, maskArguments(hidden, step.call.args))),
          aside: `${EFFECTS[step.effect]} by ${visible(step.rule)}`,
          folded: [argumentsOf(step.call)],
        };
      case "wait":
        return {
          heading: html`<a href="approvals/${step.approvalId}">${WAITS[step.kind] ?? "Asked for approval"}</a>`,
          tone: "wait",
          words: step.kind === "question" ? approvalOf(step.approvalId)?.title : undefined,
        };
      case "verdict": {
        const { settlement, votes = [] } = approvalOf(step.approvalId) ?? {};
        const comments = votes.flatMap(({ by, comment }) => (comment ? `${by}: ${comment}` : []));
        return {
          heading: html`${settlement ? verdictLine(settlement) : step.verdict} · <a href="approvals/${step.approvalId}/receipt">receipt</a>`,
          tone: VERDICT_TONES[step.verdict],
          words: [settlement?.words ?? [], comments].flat().join("\n"),
        };
      }
      case "order": {
        const { call } = step.order;
        return call.editedBy && { heading: `As ${visible(call.editedBy.name)} edited it`, folded: [argumentsOf(call)] };
      }
      case "stale":
        return { heading: `${STALE[step.why]}, so it was not run`, tone: "wait" };
      case "lost":
        return { heading: "The call was sent, and its outcome is unknown", tone: "bad", words: show(step.reason) };
      case "result": {
        const ok = step.outcome === "ok";
        return {
          heading: `${oneLine(show(step.tool), 80)}: ${step.outcome === "ok" ? "done" : OUTCOME_LABELS[step.outcome]}`,
          tone: ok ? "good" : "bad",
          folded: [...unjudged(step.callId, position), [ok ? "Result" : "Reason", show(step.content)]],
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

  return html`<ol class="timeline">${steps.map((step, at) => draw(momentOf(step, at), step.at, at))}</ol>`;
}

function draw(moment: Moment | undefined, when: number, position: number): Html | undefined {
  if (!moment) return undefined;
  const { heading, tone = "plain", aside, words, folded = [] } = moment;
  return html`<li class="${tone}">
    <div class="moment"><p><span class="title">${heading}</span> ${aside && html`<span class="meta">· ${aside}</span>`}</p>${time(when, "clock")}</div>
    ${words && html`<p class="words">${words}</p>`}
    ${folded.map(([label, text], at) => html`<details id="step-${position}-${at}"><summary>${label}</summary>${verbatim(text)}</details>`)}
  </li>`;
}

/** Undefined for a planner that uses none. */
export function tokensIn({ inputTokens, outputTokens }: Usage): string | undefined {
  if (inputTokens + outputTokens === 0) return undefined;
  return `${count(inputTokens, "token")} in, ${outputTokens.toLocaleString("en")} out`;
}
