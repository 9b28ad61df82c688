import { formatList } from "../../../shared/base/text/wording.ts";
import type { Preview } from "../../../shared/rules/calls/preview.ts";
import { inspectWithoutDrift } from "../../common/drift.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import type { InWorkspace } from "../workspace/in-workspace.ts";
import type { Workspace } from "../workspace/workspace.ts";
import { applySteps } from "./apply.ts";
import { describeEffect } from "./effect.ts";
import type { FilePlan } from "./step.ts";

export type Planner<Args> = (workspace: Workspace, args: Args, call: ToolCallContext) => Promise<FilePlan>;

interface PlanHandlers<Args> {
  preview(args: Args, call: ToolCallContext): Promise<Preview>;
  run(args: Args, call: ToolCallContext): Promise<string>;
}

/** A tool that changes files only says what it plans. This previews that plan, or makes it. */
export function handlePlans<Args>(
  inWorkspace: InWorkspace,
  makePlan: Planner<Args>,
  inWorkspaceAtTurn: (call: ToolCallContext) => InWorkspace = () => inWorkspace,
): PlanHandlers<Args> {
  return {
    preview: (args, call) =>
      inWorkspaceAtTurn(call)(async (workspace) => {
        const plan = await makePlan(workspace, args, call);
        return { ...(await plan.describe()), digest: plan.digest, effect: describeEffect(plan) };
      }),
    run: (args, call) =>
      inWorkspace(async (workspace) => {
        const plan = await inspectWithoutDrift(call.expect, () => makePlan(workspace, args, call));
        if (plan.result instanceof Error) throw plan.result;
        const leftOver = await applySteps(workspace, plan.steps, call);
        if (leftOver.length === 0) return plan.result;
        return `${plan.result} The system would not remove ${formatList(leftOver)}, which holds some of it. Tell the operator.`;
      }),
  };
}
