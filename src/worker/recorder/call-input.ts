import { recordEvent } from "../../shared/operations/approvals/record-event.ts";
import { APPROVALS } from "../../shared/operations/tables.ts";
import type { ServerQuestion } from "../../shared/rules/approvals/server-question.ts";
import type { Run } from "../../shared/rules/runs/run.ts";
import { ignoreDamagedRecord } from "../../shared/store/redis/sealer.ts";
import type { Table } from "../../shared/store/table.ts";
import type { Transaction } from "../../shared/store/transaction.ts";

/** What a server has asked for during a run's open claim. */
export interface CallInput {
  /** The approvals of the questions that have been put to the requester. */
  asked: string[];
  /** How often the server has sent the call back for input. */
  rounds: number;
  /** Set only while the call is between two rounds, so that no server is working on it. */
  next?: { state?: string; questions: { key: string; question: ServerQuestion; approvalId: string }[] };
}

/**
 * By the run's id, for the claim that is the last of `traceLength` steps. It lies beside the trace, so that a release
 * which knows nothing of it finds a claim at the trace's end, and never sends the call again.
 */
const CALL_INPUT: Table<CallInput & { traceLength: number }> = { name: "call_input" };

export async function loadCallInput(records: Pick<Transaction, "get">, run: Run): Promise<CallInput | undefined> {
  const stored = await records.get(CALL_INPUT, run.id).catch(ignoreDamagedRecord);
  return stored?.traceLength === run.traceLength ? stored : undefined;
}

export function saveCallInput(tx: Transaction, { id, traceLength }: Run, input: CallInput): void {
  tx.put(CALL_INPUT, id, { ...input, traceLength });
}

/** For the commit that settles the claim. */
export async function closeCallInput(tx: Transaction, runId: string, { asked }: CallInput): Promise<void> {
  for (const id of asked) await withdrawQuestion(tx, id);
  tx.remove(CALL_INPUT, runId);
}

/** Closes the question's card, unless it has been settled. */
export async function withdrawQuestion(tx: Transaction, id: string): Promise<void> {
  const approval = await tx.get(APPROVALS, id).catch(ignoreDamagedRecord);
  if (approval && !approval.verdict) recordEvent(tx, approval, { type: "cancel" });
}
