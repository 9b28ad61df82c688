import type { JsonObject } from "../../shared/base/json.ts";
import { oneLine } from "../../shared/base/text/clip.ts";
import type { GatedCall } from "../../shared/rules/approvals/approval.ts";
import { describeCall } from "../../shared/rules/calls/describe-call.ts";
import { parseArguments } from "../../shared/rules/calls/parse-arguments.ts";
import { createCallMasker, type Masking, maskArguments } from "../../shared/rules/redaction/run-masking.ts";
import type { Activity, Run } from "../../shared/rules/runs/run.ts";
import type { Step } from "../../shared/rules/runs/step.ts";

const ACTIVITY_LINES = 8;

/** The run's record after these steps. Its `state` is left as it was. */
export function summariseRun(run: Run, steps: readonly Step[], masking: Masking, trace: readonly Step[]): Run {
  const known = steps.some(({ type }) => type === "hide") ? maskRun(run, masking) : run;
  const start = { ...known, traceLength: run.traceLength + steps.length };
  return steps.reduce((before, step) => applyStepToRun(before, step, masking, trace), start);
}

function maskRun(run: Run, { hidden, masker }: Masking): Run {
  const titles = createCallMasker(hidden);
  const activity = run.activity.map((line) => ({ ...line, title: titles.text(line.title) }));
  return { ...run, activity, task: masker.text(run.task) };
}

function applyStepToRun(run: Run, step: Step, { hidden, masker }: Masking, trace: readonly Step[]): Run {
  const titleOf = ({ tool, args }: Pick<GatedCall, "tool" | "args">): string =>
    describeCall(tool, maskArguments(hidden, args));
  switch (step.type) {
    case "plan": {
      const inputTokens = run.usage.inputTokens + step.usage.inputTokens;
      const outputTokens = run.usage.outputTokens + step.usage.outputTokens;
      return { ...run, planner: step.planner, usage: { inputTokens, outputTokens } };
    }
    case "ruling":
      return addActivity(run, { callId: step.callId, title: titleOf(step.call) });
    case "order":
      return addActivity(run, { callId: run.activity.at(-1)?.callId ?? "", title: titleOf(step.order.call) });
    case "held": {
      const line = run.activity.at(-1);
      return line ? addActivity(run, { ...line, withheld: true }) : run;
    }
    case "result": {
      const known = run.activity.find(({ callId }) => callId === step.callId);
      const withheld = step.fromTool ? undefined : known?.withheld;
      // A call with sound arguments that its tool refused, such as one for a path outside the workspace, has no ruling.
      const args = !known && step.outcome === "tool_error" && plannedArguments(trace, step.callId);
      const title =
        known?.title ?? (args ? titleOf({ tool: step.tool, args }) : `Call ${oneLine(masker.text(step.tool), 80)}`);
      return addActivity(run, { callId: step.callId, title, outcome: step.outcome, withheld });
    }
    case "reflection":
      return { ...run, retryCount: run.retryCount + 1 };
    default:
      return run;
  }
}

function plannedArguments(trace: readonly Step[], callId: string): JsonObject | undefined {
  const call = trace.flatMap((step) => (step.type === "plan" ? step.calls : [])).findLast(({ id }) => id === callId);
  const parsed = call && parseArguments(call.arguments);
  return parsed && "args" in parsed ? parsed.args : undefined;
}

function addActivity(run: Run, line: Activity): Run {
  if (run.activity.at(-1)?.callId === line.callId) return { ...run, activity: run.activity.with(-1, line) };
  return { ...run, activity: [...run.activity, line].slice(-ACTIVITY_LINES), callCount: run.callCount + 1 };
}
