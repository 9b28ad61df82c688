import type { Json } from "../../../shared/base/json.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import { collectRedactFields } from "../../../shared/rules/policy/judge-call.ts";
import type { ProposedCall, Reasoning } from "../../../shared/rules/runs/message.ts";
import { readTaskContext, type Step } from "../../../shared/rules/runs/step.ts";
import { buildTranscript } from "../../../shared/rules/runs/transcript.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import { writeBriefing } from "../../planners/briefing.ts";
import { keepUsableTools, listAllTools, toOfferedTool } from "../../planners/offered-tools.ts";
import { PlannerError } from "../../planners/planner.ts";
import { chooseTools } from "../../planners/search-tools.ts";
import type { RunContext } from "../state/context.ts";
import type { RunProgress } from "../state/progress.ts";
import { unfinishedStep } from "../steps/calls-that-ran.ts";
import { addMissingLogins } from "../steps/missing-logins.ts";
import { redactCallErrors, redactPlannerArguments } from "../steps/redaction.ts";
import { endStep } from "../steps/results.ts";

/** Asks the planner for the next calls, or for the answer. */
export async function planner(progress: RunProgress, context: RunContext): Promise<Step[]> {
  const { recorder, maxSteps } = context;
  if (progress.turns >= maxSteps) {
    const answer = `I stopped after ${maxSteps} steps without finishing. Try a smaller task, or ask an operator to raise \`HOLDPOINT_MAX_STEPS\`.`;
    return [unfinishedStep(answer, context)];
  }
  // A model can take long, so the steps so far are stored and shown first.
  await recorder.commit();
  context.cancelled.throwIfAborted();
  if (context.stopping.aborted) throw new RetryLater(0, "this worker is stopping");

  const policy = context.policy.current();
  const { timeZone } = readTaskContext(recorder.steps);
  try {
    const messages = [...context.history, ...buildTranscript(recorder.steps)];
    const tools = chooseTools(keepUsableTools(await listAllTools(context.toolbox), policy), messages);
    const missingLogins = [...(context.toolbox.listMissingLogins?.().values() ?? [])];
    const plans = recorder.steps.filter((step) => step.type === "plan");
    const { content, calls, usage, reasoning, gaveUp } = await context.planner.plan({
      messages,
      tools: tools.map((tool) => toOfferedTool(tool, policy)),
      reasoning: collectReasoning(plans, context.planner.name),
      usedTokens: plans.reduce((sum, plan) => sum + plan.usage.inputTokens + plan.usage.outputTokens, 0),
      briefing: writeBriefing({
        run: recorder.run,
        timeZone,
        instructions: context.instructions,
        missingLogins,
        now: Date.now(),
      }),
      signal: context.cancelled,
    });
    const plan: Step = { type: "plan", planner: context.planner.name, content, calls, usage, reasoning };
    if (calls.length === 0) {
      const answer = addMissingLogins(content, context);
      return [
        ...redactCallErrors(context),
        plan,
        gaveUp ? unfinishedStep(answer, context) : endStep("completed", answer),
      ];
    }
    // Before the gate, so that a call that never gets there is masked too.
    const fields = calls.flatMap(({ tool }) => collectRedactFields(policy, tool));
    return [
      ...redactCallErrors(context),
      ...redactPlannerArguments(context, fields, calls.map(parseCallArguments)),
      plan,
    ];
  } catch (error) {
    context.cancelled.throwIfAborted();
    if (!(error instanceof PlannerError)) throw error;
    context.log.warn({ err: error }, "The planner could not go on.");
    const spent: Step[] = error.usage
      ? [{ type: "plan", planner: context.planner.name, content: "", calls: [], usage: error.usage }]
      : [];
    return [...spent, unfinishedStep(error.message, context)];
  }
}

/** Another model could not read it. */
function collectReasoning(plans: (Step & { type: "plan" })[], model: string): Map<string, Reasoning> {
  return new Map(
    plans.flatMap(({ planner, calls: [first], reasoning }) =>
      planner === model && first && reasoning ? [[first.id, reasoning]] : [],
    ),
  );
}

function parseCallArguments(call: ProposedCall): Json {
  const parsed = parseArguments(call.arguments);
  return "args" in parsed ? parsed.args : null;
}
