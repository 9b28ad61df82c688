import type { Approval, Vote } from "../../rules/approvals/approval.ts";
import { hasQuorum } from "../../rules/approvals/count-votes.ts";
import { noteVoidedVotes } from "../../rules/approvals/voided-votes.ts";
import { approvalAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { Transaction } from "../../store/transaction.ts";
import { recordEvent } from "../approvals/record-event.ts";
import { loadKeyring } from "./keyring-store.ts";

type Voted = Pick<Approval, "gates" | "votes" | "deferred" | "requester" | "createdAt">;
type Cast = Pick<Vote, "by" | "factor"> & { at?: number };

/**
 * The approval without the votes that were confirmed with a factor which an admin has removed since. Nobody knows who
 * held it when they were cast. It is the very same object if there are none.
 */
async function withoutVoidVotes<T extends Voted>(records: Pick<Transaction, "get">, approval: T): Promise<T> {
  // A deferred vote has no time of its own, and is no older than its approval.
  const isVoid = async ({ by, factor, at = approval.createdAt }: Cast): Promise<boolean> =>
    factor !== undefined && at <= ((await loadKeyring(records, by)).removed?.[factor.type]?.at ?? -1);
  const all: Cast[] = [...approval.votes, ...(approval.deferred ?? [])];
  const voided = await Promise.all(all.map(isVoid));
  if (!voided.includes(true)) return approval;
  const stands = (cast: Cast): boolean => !voided[all.indexOf(cast)];
  return { ...approval, votes: approval.votes.filter(stands), deferred: approval.deferred?.filter(stands) };
}

/** Whether an approval that was given would not have been without those votes. */
export async function restsOnVoidVotes(records: Pick<Transaction, "get">, approval: Voted): Promise<boolean> {
  const sound = await withoutVoidVotes(records, approval);
  return sound !== approval && !hasQuorum(sound);
}

/** Takes those votes off a pending approval, so that its card asks for them again. */
export async function dropVoidVotes(tx: Transaction, stored: Approval): Promise<Approval> {
  const approval = stored.verdict ? stored : await withoutVoidVotes(tx, stored);
  if (approval === stored) return stored;
  const before: Cast[] = [...stored.votes, ...(stored.deferred ?? [])];
  const after: Cast[] = [...approval.votes, ...(approval.deferred ?? [])];
  for (const { by, factor } of before.filter((cast) => !after.includes(cast)))
    tx.audit(approvalAuditEntry(stored, "approval.vote_voided", { for: by.email ?? by.id, factor: factor?.type }));
  return recordEvent(tx, stored, { type: "tick" }, noteVoidedVotes(stored, approval, "factor_removed")).approval;
}
