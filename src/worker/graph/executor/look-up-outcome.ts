import { latestRestore } from "../../../shared/operations/restores/mark-restored.ts";
import { loadPendingCommits, type PendingCommit } from "../../../shared/operations/undo/pending-commits.ts";
import type { GatedCall } from "../../../shared/rules/approvals/approval.ts";
import {
  type CommitOutcome,
  commitOutcomeSchema,
  FIND_OUTCOME_TOOL,
} from "../../../shared/rules/calls/undo-protocol.ts";
import type { ExecutionPlan, Step } from "../../../shared/rules/runs/step.ts";
import { RetryLater } from "../../../shared/store/redis/retry-later.ts";
import { ignoreDamagedRecord } from "../../../shared/store/redis/sealer.ts";
import type { RunContext } from "../state/context.ts";
import { applyStep, currentCall, initialProgress } from "../state/progress.ts";
import { toolReplySteps } from "../steps/tool-reply.ts";

const LOOK_AGAIN_MS = 1000;
/** From the claim. After this, a change that is still in progress, or cannot be looked up, is left to people. */
const GIVE_UP_MS = 10 * 60_000;

const MADE = "The change was made. The tool's own reply was lost, so Holdpoint looked the outcome up.";
const PARTLY_MADE =
  "The rows were reversed, but the files were not: the call was interrupted. Undo again to reverse the files.";

/**
 * The steps that settle the claim at the end of the trace, whose call's reply was lost for `reason`. A bundled tool
 * commits nothing before the worker has stored its evidence, so the outcome can be looked up. Throws `RetryLater` while
 * the change is in progress. The worker must hold the run's lease, so that no more can be saved under that claim.
 */
export async function lookUpOutcome(reason: string, context: RunContext): Promise<Step[]> {
  const { recorder, store } = context;
  const claim = recorder.steps.at(-1);
  const progress = recorder.steps.reduce(applyStep, initialProgress());
  if (claim?.type !== "claim" || !claim.savesFirst || progress.stage.at !== "ordered")
    throw new Error("There is no claim to settle.");
  const { callId, approvalId } = claim;
  const plan = progress.stage.order;

  const commits = await loadPendingCommits(store, recorder.run).catch(ignoreDamagedRecord);
  if (!commits) return [{ type: "lost", callId, reason, approvalId }];
  const changes = commits.map(({ change }) => change);
  const lost = (why: string): Step[] => [{ type: "lost", callId, reason: `${reason} ${why}`, approvalId, changes }];

  const outcomes = await Promise.all(commits.map((commit) => findOutcome(commit, context)));
  if (outcomes.includes("in progress")) {
    if (Date.now() - claim.at < GIVE_UP_MS) throw new RetryLater(LOOK_AGAIN_MS, "its change is still in progress");
    return lost(`${GIVE_UP_MS / 60_000} minutes later, the outcome could still not be looked up.`);
  }
  if (outcomes.includes("unknown")) return lost("Holdpoint looked, and could not tell whether the change was made.");

  const made = changes.filter((_, at) => outcomes[at] === "made");
  const isWhole = made.length >= countCommits(plan.call);
  if (!isWhole && (await wasRestoredSince(plan, context)))
    return lost("Holdpoint's records were restored since, and may have forgotten that the change was made.");
  if (made.length === 0) return [{ type: "release", callId, lookedUp: true }];
  const reply = isWhole ? ({ type: "ok", text: MADE } as const) : ({ type: "error", text: PARTLY_MADE } as const);
  return toolReplySteps(reply, currentCall(progress), plan, context, { changes: made, lookedUp: true });
}

/** A tool or a database that cannot answer now may be able to soon. */
async function findOutcome({ change, evidence }: PendingCommit, { toolbox }: RunContext): Promise<CommitOutcome> {
  const reply = await toolbox.call(FIND_OUTCOME_TOOL, { target: change.target, evidence });
  return reply.type === "ok" ? commitOutcomeSchema.parse(reply.structured?.outcome) : "in progress";
}

function countCommits({ undoes }: GatedCall): number {
  return undoes ? new Set(undoes.flatMap(({ changes }) => changes.map(({ target }) => target))).size : 1;
}

async function wasRestoredSince({ restoredAt }: ExecutionPlan, { store }: RunContext): Promise<boolean> {
  return (await latestRestore(store)) !== restoredAt;
}
