import type { Message, ProposedCall } from "./message.ts";
import type { Step } from "./step.ts";
import { describeContext } from "./task-context.ts";

/** The conversation in a trace. A result that is held for review is no part of it. */
export function buildTranscript(steps: readonly Step[]): Message[] {
  return steps.flatMap((step): Message[] => {
    switch (step.type) {
      case "task": {
        const { uploads, followUp } = step.context ?? {};
        const quoted = step.context && describeContext(step.context);
        return [{ role: "user", content: step.text, ...(quoted && { quoted, context: { uploads, followUp } }) }];
      }
      case "plan":
        // A plan with no calls is the answer, which the end repeats.
        return step.calls.length > 0 ? [{ role: "assistant", content: step.content, calls: step.calls }] : [];
      case "result": {
        const { callId, tool, outcome, content, note } = step;
        return [{ role: "tool", callId, tool, outcome, content, ...(note ? { note } : {}) }];
      }
      case "reflection":
        return [{ role: "system", content: step.prompt }];
      case "end":
        return [{ role: "assistant", content: step.answer, calls: [] }];
      default:
        return [];
    }
  });
}

/** The calls of the latest plan that have no result yet, in order. */
export function listOpenCalls(steps: readonly Step[]): ProposedCall[] {
  const start = steps.findLastIndex((step) => step.type === "plan");
  const plan = steps[start];
  if (plan?.type !== "plan") return [];
  return plan.calls.slice(steps.slice(start).filter((step) => step.type === "result").length);
}
