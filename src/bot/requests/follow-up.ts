import { HoldpointError } from "../../shared/base/errors.ts";
import { APPROVALS, RUNS } from "../../shared/operations/tables.ts";
import { isSamePerson, type Person } from "../../shared/rules/people/person.ts";
import { classifyReply } from "../../shared/rules/runs/classify-reply.ts";
import { isPlanning, type Run } from "../../shared/rules/runs/run.ts";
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

/** Makes a new run the latest of its conversation, and notes on the open runs which of them it may correct. */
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
  const kind = classifyReply(task);
  const open = await listOpenRuns(tx, place);
  const waiting: Run[] = [];
  for (const run of open) if (await waitsToCall(tx, run)) waiting.push(run);
  // Outside a thread, a message is a new task unless it says otherwise. So is each message of a workflow.
  const mayCorrect = !person.isBot && (kind === "correction" || (kind === "other" && place.threadTs));
  const own = open.filter((run) => isSamePerson(run.requester, person) && (waiting.includes(run) || isPlanning(run)));
  const latest = mayCorrect ? (place.threadTs && own.find((run) => waiting.includes(run))) || own[0] : undefined;
  for (const run of open) {
    const isCorrected =
      latest && (run === latest || run.correctedBy?.includes(latest.id) || latest.correctedBy?.includes(run.id));
    const correctedBy = isCorrected ? [...(run.correctedBy ?? []), runId] : run.correctedBy;
    tx.put(RUNS, run.id, { ...run, followedBy: [...(run.followedBy ?? []), runId], correctedBy });
  }
  if (latest) return "correction";
  return kind === "question" && place.threadTs && waiting.length > 0 ? "question" : undefined;
}

/** Whether its card is about a call that has not been sent. */
async function waitsToCall(tx: Transaction, { state }: Run): Promise<boolean> {
  const approval = state.status === "waiting" ? await tx.get(APPROVALS, state.approvalId) : undefined;
  return approval?.request.kind === "confirmation" && !approval.verdict;
}
