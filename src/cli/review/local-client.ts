import {
  INBOX_SIZE,
  listInbox,
  loadApproval,
  waitForChange,
} from "../../shared/operations/approvals/list-approvals.ts";
import { revealApproval } from "../../shared/operations/votes/reveal-approval.ts";
import { submitReview } from "../../shared/operations/votes/submit-review.ts";
import type { ReviewChannel } from "../../shared/rules/approvals/approval.ts";
import type { EditProblem } from "../../shared/rules/approvals/edit-arguments.ts";
import { presentedCode, type ReviewInput } from "../../shared/rules/approvals/review-input.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import { type ApprovalView, buildApprovalView } from "../../shared/views/approval-view.ts";
import { loadBaseUrl } from "../wiring/base-url.ts";
import type { CoreServices } from "../wiring/core-services.ts";

/** Where a person at a terminal sees approvals and acts on them. */
export interface ReviewClient {
  /** What waits for them, newest first. */
  listInbox(): Promise<ApprovalView[]>;
  getView(id: string): Promise<ApprovalView>;
  /** The view with what was masked for looking like a secret. It is for approvers, and is audited. */
  reveal(id: string): Promise<ApprovalView>;
  /** Resolves when the approval differs from the view, or when `signal` fires. */
  waitForChange(view: Pick<ApprovalView, "id" | "version">, signal: AbortSignal): Promise<void>;
  /** Gives the reasons if the input did not count. `code` is a one-time code. */
  submit(view: Pick<ApprovalView, "id" | "revision">, input: ReviewInput, code?: string): Promise<EditProblem[]>;
  /** The address of the approval's page. */
  getPageUrl(id: string): Promise<string>;
}

/** A review client that acts as the local owner, for a command that is connected to the store. */
export function createLocalReviewClient(core: CoreServices, via: ReviewChannel = "terminal"): ReviewClient {
  const { store, policy, watcher } = core;
  const by = localOwner;
  return {
    listInbox: async () =>
      (await listInbox(store, policy.current(), by, INBOX_SIZE)).map((each) => buildApprovalView(each, by)),
    getView: async (id) => buildApprovalView(await loadApproval(store, policy.current(), id), by),
    reveal: async (id) =>
      buildApprovalView(await revealApproval(store, policy.current(), id, by, via), by, { reveal: true }),
    waitForChange: (view, signal) => waitForChange(store, watcher, view, signal),
    submit: ({ id, revision }, input, code) =>
      submitReview(store, policy.current(), id, { by, via, revision, presents: presentedCode(code) }, input),
    getPageUrl: async (id) => approvalUrl(await loadBaseUrl(core), id),
  };
}
