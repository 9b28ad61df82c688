import { interrupt } from "@langchain/langgraph";
import { APPROVALS } from "../../../shared/approvals/approval.ts";
import type { Step } from "../../../shared/runs/step.ts";
import type { RunContext } from "../context.ts";
import type { Progress } from "../progress.ts";
import { followVerdict } from "../verdicts.ts";

/** The hold point. LangGraph runs this node again from its top on a resume, so it does nothing but read. */
export async function hold({ stage, calls }: Progress, { store, recorder }: RunContext): Promise<Step[]> {
  if (stage.at !== "waiting") throw new Error(`There is nothing to wait for: the call is ${stage.at}.`);
  // The verdict comes from the sealed store. What a resume carries is ignored.
  const approval = recorder.hasDraft ? undefined : await store.need(APPROVALS, stage.approvalId);
  while (!approval?.verdict) interrupt({ approvalId: stage.approvalId });
  return followVerdict(approval, approval.verdict, calls, recorder.steps);
}
