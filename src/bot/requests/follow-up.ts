import { HoldpointError } from "../../shared/base/errors.ts";
import { markCancelled } from "../../shared/operations/runs/cancel-run.ts";
import { APPROVALS, RUNS } from "../../shared/operations/tables.ts";
import { isSamePerson, type Person } from "../../shared/rules/people/person.ts";
import { classifyReply } from "../../shared/rules/runs/classify-reply.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import type { TaskContext } from "../../shared/rules/runs/task-context.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { getConversationId, isDm, listOpenRuns, type Place } from "../conversation/thread-runs.ts";
import { THREADS, threadRecordId } from "../delivery/records.ts";

interface FollowUp {
  runId: string;
  task: string;
  person: Person;
  place: Place;
  /** The thread in which the new run will be answered. */
  threadTs: string;
}

/** Makes a new run the latest of its conversation, and withdraws the card that it corrects. */
export async function joinConversation(
  tx: Transaction,
  followUp: FollowUp,
): Promise<{ parentId?: string; followUp?: TaskContext["followUp"] }> {
  const { runId, person, place, threadTs } = followUp;
  const conversation = getConversationId(place);
  const latest = conversation ? await tx.get(THREADS, conversation) : undefined;
  const previous = latest && (await tx.get(RUNS, latest.runId));
  const isAsked = previous?.state.status === "waiting" && previous.state.on === "answer" && !previous.cancelledBy;
  if (place.threadTs && isAsked && isSamePerson(previous.requester, person)) {
    throw new HoldpointError(
      "I am waiting for your answer to the question above. Please give it with the buttons there.",
    );
  }
  const relation = await relateToWaitingCard(tx, followUp);
  const wholeDm = isDm(place.channel) && getConversationId({ channel: place.channel });
  // A reply in one of a DM's older threads branches off, and the DM goes on from where it was.
  const continuesDm = wholeDm && (await tx.get(THREADS, wholeDm))?.runId === latest?.runId;
  for (const id of [threadRecordId(place.channel, threadTs), ...(continuesDm ? [wholeDm] : [])]) {
    // Removed first, which ends the retention period that the earlier run may have begun.
    tx.remove(THREADS, id);
    tx.put(THREADS, id, { runId });
  }
  if (continuesDm) tx.retire(THREADS, wholeDm);
  return { parentId: previous?.id, followUp: relation };
}

async function relateToWaitingCard(tx: Transaction, followUp: FollowUp): Promise<TaskContext["followUp"]> {
  const { runId, task, person, place } = followUp;
  const waiting: Run[] = [];
  const kind = classifyReply(task);
  for (const run of await listOpenRuns(tx, place))
    if ((kind === "correction" && isPlanning(run)) || (await waitsToCall(tx, run))) waiting.push(run);
  if (waiting.length === 0) return undefined;
  // Outside a thread, a message is a new task unless it says otherwise.
  if (kind === "question") return place.threadTs ? "question" : undefined;
  const own = waiting.find(({ requester }) => isSamePerson(requester, person));
  // Each message of a workflow is a task of its own.
  if (!own || person.isBot || !(kind === "correction" || (kind === "other" && place.threadTs))) return undefined;
  await markCancelled(tx, { ...own, replacedBy: runId }, person);
  return "correction";
}

/** It has no card yet, and no call under way. */
function isPlanning({ state, activity }: Run): boolean {
  return state.status !== "waiting" && activity.every(({ outcome }) => outcome);
}

/** Whether its card is about a call that has not been sent. */
async function waitsToCall(tx: Transaction, { state }: Run): Promise<boolean> {
  const approval = state.status === "waiting" ? await tx.get(APPROVALS, state.approvalId) : undefined;
  return approval?.request.kind === "confirmation" && !approval.verdict;
}
