import { scanPendingIds } from "../../shared/operations/approvals/list-approvals.ts";
import { APPROVALS, RUNS } from "../../shared/operations/tables.ts";
import type { Approval } from "../../shared/rules/approvals/approval.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { ignoreSealError } from "../../shared/store/redis/sealer.ts";
import type { Store } from "../../shared/store/store.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import { DELIVERIES, THREADS, threadRecordId } from "../delivery/records.ts";

/** Where a message was written. It has no `threadTs` if it is not a reply. */
export interface Place {
  channel: string;
  threadTs?: string;
}

const MAX_RUNS = 50;

export function isDm(channel: string): boolean {
  return channel.startsWith("D");
}

/** The id in `THREADS` of the conversation that a message there continues: its thread, or else the DM as a whole. */
export function getConversationId({ channel, threadTs }: Place): string | undefined {
  if (threadTs) return threadRecordId(channel, threadTs);
  return isDm(channel) ? threadRecordId(channel, "dm") : undefined;
}

/** The conversation's runs that are still going, newest first. */
export async function listOpenRuns(records: Pick<Transaction, "get">, place: Place): Promise<Run[]> {
  const conversation = getConversationId(place);
  const runs: Run[] = [];
  let id = conversation && (await records.get(THREADS, conversation))?.runId;
  while (id && runs.length < MAX_RUNS) {
    const run: Run | undefined = await records.get(RUNS, id);
    // In a DM, a thread's first run follows on from a run in another thread.
    const began = run?.origin.via === "slack" ? run.origin.threadTs : undefined;
    if (!run || (runs.length > 0 && place.threadTs && began && began !== place.threadTs)) break;
    runs.push(run);
    id = run.parentId;
  }
  return runs.filter(({ state, cancelledBy }) => !hasEnded(state) && !cancelledBy);
}

/** The approvals that wait, and have a card in this thread or anywhere in this DM. */
export async function listWaitingCards(store: Store, { channel, threadTs }: Place): Promise<Approval[]> {
  if (!threadTs && !isDm(channel)) return [];
  const loadIfHere = async (id: string): Promise<Approval | undefined> => {
    const { slots = {} } = (await store.get(DELIVERIES, id)) ?? {};
    const isHere = Object.values(slots).some(
      (slot) =>
        slot.state !== "refused" &&
        slot.channel === channel &&
        (!threadTs || slot.threadTs === threadTs || (slot.state === "posted" && slot.ts === threadTs)),
    );
    return isHere ? store.get(APPROVALS, id) : undefined;
  };
  const found = [];
  for await (const ids of scanPendingIds(store))
    found.push(...(await Promise.all(ids.map((id) => loadIfHere(id).catch(ignoreSealError)))));
  for (const { state } of await listOpenRuns(store, { channel, threadTs }))
    if (state.status === "waiting") found.push(await store.get(APPROVALS, state.approvalId).catch(ignoreSealError));
  return found.flatMap((approval) => (approval && !approval.verdict ? approval : []));
}
