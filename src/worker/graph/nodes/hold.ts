import type { Step } from "../../../shared/runs/step.ts";
import type { RunContext } from "../context.ts";
import type { Progress } from "../progress.ts";
import { followVerdict } from "../verdicts.ts";

/** The hold point. The graph stops before it, and is resumed into it once the sealed store has a verdict. */
export async function hold({ stage, calls }: Progress, { recorder }: RunContext): Promise<Step[]> {
  if (stage.at !== "waiting") throw new Error(`There is nothing to wait for: the call is ${stage.at}.`);
  const approval = await recorder.approval(stage.approvalId);
  if (!approval.verdict) throw new Error(`${approval.id} has no verdict to follow.`);
  return followVerdict(approval, approval.verdict, calls, recorder.steps);
}
