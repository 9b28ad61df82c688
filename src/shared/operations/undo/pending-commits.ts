import type { Json } from "../../base/json.ts";
import type { SavedChange } from "../../rules/calls/saved-change.ts";
import type { Run } from "../../rules/runs/run.ts";
import { ignoreDamagedRecord } from "../../store/redis/sealer.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";
import { dropUndoData } from "./undo-data.ts";

/** A change that its tool was allowed to commit, and what lets the tool say later whether it did. */
export interface PendingCommit {
  change: SavedChange;
  evidence: Json;
}

/**
 * By the run's id: the commits of its open claim, which is the last of `traceLength` steps. They are no steps
 * themselves, because every release takes a trace that ends in a claim to mean that the call may have run.
 */
const PENDING_COMMITS: Table<{ traceLength: number; commits: PendingCommit[] }> = { name: "pending_commits" };

export async function loadPendingCommits(records: Pick<Transaction, "get">, run: Run): Promise<PendingCommit[]> {
  const stored = await records.get(PENDING_COMMITS, run.id);
  return stored?.traceLength === run.traceLength ? stored.commits : [];
}

export function savePendingCommits(tx: Transaction, { id, traceLength }: Run, commits: PendingCommit[]): void {
  tx.put(PENDING_COMMITS, id, { traceLength, commits });
}

/** For the commit that settles the run's claim. Drops the undo data of each change that is not among `kept`. */
export async function closePendingCommits(tx: Transaction, run: Run, kept: readonly SavedChange[]): Promise<void> {
  const commits = (await loadPendingCommits(tx, run).catch(ignoreDamagedRecord)) ?? [];
  for (const { change } of commits) if (!kept.some(({ id }) => id === change.id)) dropUndoData(tx, change);
  tx.remove(PENDING_COMMITS, run.id);
}
