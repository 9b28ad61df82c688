import { NotAllowed } from "../../base/errors.ts";
import type { PolicySource } from "../../policy/source.ts";
import { APPROVALS, type Via } from "../../rules/approvals/approval.ts";
import type { EditProblem } from "../../rules/approvals/edit-arguments.ts";
import { underPolicy } from "../../rules/approvals/gates.ts";
import { REFUSALS } from "../../rules/approvals/refusal.ts";
import { whyNot } from "../../rules/approvals/state-machine.ts";
import { auditReveal } from "../../rules/audit/approval-entries.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Watcher } from "../../store/redis/watcher.ts";
import type { Store } from "../../store/store.ts";
import { type ApprovalView, versionOf, viewOf } from "../../views/approval-view.ts";
import { inbox } from "../approvals/list-approvals.ts";
import { refuse } from "./decide.ts";
import { type Deed, perform } from "./submit-review.ts";

export const INBOX_SIZE = 50;

/** Where a person at a terminal sees approvals and acts on them. */
export interface Desk {
  /** What waits for them, newest first. */
  inbox(): Promise<ApprovalView[]>;
  view(id: string): Promise<ApprovalView>;
  /** The view with what was masked for looking like a secret. It is for approvers, and is audited. */
  reveal(id: string): Promise<ApprovalView>;
  /** Resolves when the approval differs from the view, or when `signal` fires. */
  changed(view: Pick<ApprovalView, "id" | "version">, signal: AbortSignal): Promise<void>;
  /** Gives the reasons if the deed did not count. `code` is a one-time code. */
  act(view: Pick<ApprovalView, "id" | "revision">, deed: Deed, code?: string): Promise<EditProblem[]>;
  /** The address of the approval's page. */
  pageOf(id: string): Promise<string>;
}

export interface DeskParts {
  store: Store;
  policy: PolicySource;
  watcher: Watcher;
}

/** A person's desk, straight on the store. */
export function deskOf({ store, policy, watcher }: DeskParts, by: Person, via: Via): Omit<Desk, "pageOf"> {
  const load = async (id: string) => underPolicy(await store.need(APPROVALS, id), policy.current());
  return {
    inbox: async () => (await inbox(store, policy.current(), by, INBOX_SIZE)).map((each) => viewOf(each, by)),
    view: async (id) => viewOf(await load(id), by),
    async reveal(id) {
      const approval = await load(id);
      const refusal = approval.verdict ? "already_decided" : whyNot(approval, by, Date.now());
      if (refusal) {
        await refuse(store, id, by, via, refusal);
        throw new NotAllowed(REFUSALS[refusal]);
      }
      await store.transact(async (tx) => tx.audit(auditReveal(approval, by, via)));
      return viewOf(approval, by, { reveal: true });
    },
    async changed({ id, version }, signal) {
      await watcher.until(id, async () => (versionOf(await load(id)) === version ? undefined : true), signal);
    },
    act({ id, revision }, deed, code) {
      const presents = code === undefined ? undefined : ({ type: "totp", code } as const);
      return perform(store, policy.current(), id, { by, via, revision, presents }, deed);
    },
  };
}
