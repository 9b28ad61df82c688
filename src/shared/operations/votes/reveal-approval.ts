import { NotAllowed } from "../../base/errors.ts";
import type { PolicySource } from "../../policy/source.ts";
import { approvalVersion, type ReviewChannel } from "../../rules/approvals/approval.ts";
import type { EditProblem } from "../../rules/approvals/edit-arguments.ts";
import { applyPolicy } from "../../rules/approvals/gates.ts";
import { REFUSAL_MESSAGES } from "../../rules/approvals/refusal.ts";
import type { ReviewInput } from "../../rules/approvals/review-input.ts";
import { whyNotEligible } from "../../rules/approvals/state-machine.ts";
import { revealAuditEntry } from "../../rules/audit/approval-entries.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Watcher } from "../../store/redis/watcher.ts";
import type { Store } from "../../store/store.ts";
import { type ApprovalView, buildApprovalView } from "../../views/approval-view.ts";
import { listInbox } from "../approvals/list-approvals.ts";
import { APPROVALS } from "../tables.ts";
import { recordRefusal } from "./decide.ts";
import { submitReview } from "./submit-review.ts";

export const INBOX_SIZE = 50;

/** Where a person at a terminal sees approvals and acts on them. */
export interface ReviewClient {
  /** What waits for them, newest first. */
  inbox(): Promise<ApprovalView[]>;
  view(id: string): Promise<ApprovalView>;
  /** The view with what was masked for looking like a secret. It is for approvers, and is audited. */
  reveal(id: string): Promise<ApprovalView>;
  /** Resolves when the approval differs from the view, or when `signal` fires. */
  changed(view: Pick<ApprovalView, "id" | "version">, signal: AbortSignal): Promise<void>;
  /** Gives the reasons if the deed did not count. `code` is a one-time code. */
  act(view: Pick<ApprovalView, "id" | "revision">, deed: ReviewInput, code?: string): Promise<EditProblem[]>;
  /** The address of the approval's page. */
  pageOf(id: string): Promise<string>;
}

export interface DeskParts {
  store: Store;
  policy: PolicySource;
  watcher: Watcher;
}

/** A person's desk, straight on the store. */
export function deskOf(
  { store, policy, watcher }: DeskParts,
  by: Person,
  via: ReviewChannel,
): Omit<ReviewClient, "pageOf"> {
  const load = async (id: string) => applyPolicy(await store.need(APPROVALS, id), policy.current());
  return {
    inbox: async () =>
      (await listInbox(store, policy.current(), by, INBOX_SIZE)).map((each) => buildApprovalView(each, by)),
    view: async (id) => buildApprovalView(await load(id), by),
    async reveal(id) {
      const approval = await load(id);
      const refusal = approval.verdict ? "already_decided" : whyNotEligible(approval, by, Date.now());
      if (refusal) {
        await recordRefusal(store, id, by, via, refusal);
        throw new NotAllowed(REFUSAL_MESSAGES[refusal]);
      }
      await store.transact(async (tx) => tx.audit(revealAuditEntry(approval, by, via)));
      return buildApprovalView(approval, by, { reveal: true });
    },
    async changed({ id, version }, signal) {
      await watcher.until(id, async () => (approvalVersion(await load(id)) === version ? undefined : true), signal);
    },
    act({ id, revision }, deed, code) {
      const presents = code === undefined ? undefined : ({ type: "totp", code } as const);
      return submitReview(store, policy.current(), id, { by, via, revision, presents }, deed);
    },
  };
}
