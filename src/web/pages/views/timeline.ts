import { html } from "hono/html";
import type { ApprovalView } from "../../../shared/approvals/view.ts";
import { describeCall } from "../../../shared/calls/describe.ts";
import { parseArguments } from "../../../shared/calls/parse-arguments.ts";
import { printJson } from "../../../shared/json.ts";
import type { Ruling } from "../../../shared/policy/ruling.ts";
import { createMasker } from "../../../shared/redaction/masker.ts";
import { visible } from "../../../shared/redaction/visible.ts";
import { OUTCOMES, standingOf } from "../../../shared/runs/describe.ts";
import type { Call, Usage } from "../../../shared/runs/message.ts";
import type { Run } from "../../../shared/runs/run.ts";
import { hiddenIn, type TracedStep } from "../../../shared/runs/step.ts";
import { oneLine } from "../../../shared/text/clip.ts";
import type { Html } from "../visit.ts";
import { count, type Tone, time, verbatim } from "./parts.ts";
import { RUN_TONES, VERDICT_TONES, verdictLine } from "./standing.ts";

export interface History {
  run: Run;
  steps: TracedStep[];
  approvals: ApprovalView[];
}

interface Moment {
  heading: Html | string;
  tone?: Tone;
  aside?: string | undefined;
  /** Shown as it is, under the heading. */
  words?: string | undefined;
  /** Shown on request. */
  folded?: [label: string, text: string][];
}

const EFFECTS: Record<Ruling["effect"], string> = {
  allow: "Allowed",
  auto_approve: "Approved automatically",
  gate: "Needs approval",
  deny: "Forbidden",
};
const STALE = {
  target_changed: "Its target changed while it waited",
  policy_changed: "The policy changed while it waited",
  restored: "Holdpoint's records were restored from an earlier copy",
};

export function timeline({ run, steps, approvals }: History): Html {
  const mask = createMasker(hiddenIn(steps));
  const show = (text: string): string => visible(mask.text(text));
  const approvalOf = (id: string): ApprovalView | undefined => approvals.find((approval) => approval.id === id);
  let retries = 0;

  function described({ tool, arguments: text }: Call): [title: string, args: string] {
    const parsed = parseArguments(text);
    if (!("args" in parsed)) return [`Call ${oneLine(show(tool), 80)}`, show(text)];
    const args = mask.json(parsed.args);
    return [visible(describeCall(mask.text(tool), args)), visible(printJson(args, 2))];
  }

  function momentOf(step: TracedStep): Moment | undefined {
    switch (step.type) {
      case "task":
        return { heading: `${visible(run.requester.name)} gave the task`, words: show(step.text) };
      case "plan":
        if (step.calls.length === 0) return { heading: "The planner answered", aside: tokensIn(step.usage) };
        return {
          heading: `The planner chose ${count(step.calls.length, "call")}`,
          aside: tokensIn(step.usage),
          words: show(step.content),
          folded: step.calls.map(described),
        };
      case "ruling":
        return {
          heading: `${EFFECTS[step.effect]}: ${visible(describeCall(mask.text(step.call.tool), mask.json(step.call.args)))}`,
          tone: step.effect === "deny" ? "bad" : "plain",
          aside: step.rule === "default" ? "by default" : `by ${visible(step.rule)}`,
        };
      case "wait": {
        const text =
          step.kind === "question"
            ? "Asked a question"
            : step.kind === "result_review"
              ? "Held the result for review"
              : "Asked for approval";
        const words = step.kind === "question" ? approvalOf(step.approvalId)?.title : undefined;
        return { heading: html`<a href="approvals/${step.approvalId}">${text}</a>`, tone: "wait", words };
      }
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
        const { editedBy, args } = step.order.call;
        const folded: Moment["folded"] = [["Arguments", visible(printJson(mask.json(args), 2))]];
        return editedBy && { heading: `Sent as ${visible(editedBy.name)} edited it`, folded };
      }
      case "stale":
        return { heading: `${STALE[step.why]}, so it was not run`, tone: "wait" };
      case "lost":
        return { heading: "The call was sent, and its outcome is unknown", tone: "bad", words: show(step.reason) };
      case "result": {
        const tool = oneLine(show(step.tool), 80);
        if (step.outcome !== "ok")
          return {
            heading: `${tool}: ${OUTCOMES[step.outcome]}`,
            tone: "bad",
            folded: [["Reason", show(step.content)]],
          };
        return { heading: `${tool}: done`, tone: "good", folded: [["Result", show(step.content)]] };
      }
      case "reflection":
        return {
          heading: `Retry ${++retries}`,
          tone: "wait",
          folded: [["What the planner was told", show(step.prompt)]],
        };
      case "end":
        return { heading: standingOf(run), tone: RUN_TONES[step.status] };
      default:
        // Claims are bookkeeping, and a result that is held is for its reviewers.
        return undefined;
    }
  }

  return html`<ol class="timeline">${steps.map((step, at) => draw(momentOf(step), step.at, at))}</ol>`;
}

function draw(moment: Moment | undefined, when: number, position: number): Html | undefined {
  if (!moment) return undefined;
  const { heading, tone = "plain", aside, words, folded = [] } = moment;
  return html`<li class="${tone}">
    <div class="moment"><p><span class="title">${heading}</span> <span class="meta">${aside}</span></p>${time(when, "clock")}</div>
    ${words && html`<p class="words">${words}</p>`}
    ${folded.map(([label, text], at) => html`<details id="step-${position}-${at}"><summary>${label}</summary>${verbatim(text)}</details>`)}
  </li>`;
}

/** Undefined for a planner that uses none. */
export function tokensIn({ inputTokens, outputTokens }: Usage): string | undefined {
  if (inputTokens + outputTokens === 0) return undefined;
  return `${count(inputTokens, "token")} in, ${outputTokens.toLocaleString("en")} out`;
}
