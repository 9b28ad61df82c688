import type { Via } from "../../shared/approvals/approval.ts";
import { APPROVALS } from "../../shared/approvals/approval.ts";
import { type Deed, perform } from "../../shared/approvals/deed.ts";
import type { EditProblem } from "../../shared/approvals/editing.ts";
import { underPolicy } from "../../shared/approvals/gates.ts";
import { inbox } from "../../shared/approvals/inbox.ts";
import { type ApprovalView, versionOf, viewOf } from "../../shared/approvals/view.ts";
import { localOwner } from "../../shared/people/person.ts";
import type { Core } from "../wiring/core.ts";

const INBOX_SIZE = 50;

/** Where a person at a terminal sees approvals and acts on them. */
export interface Desk {
  /** What waits for them, newest first. */
  inbox(): Promise<ApprovalView[]>;
  view(id: string): Promise<ApprovalView>;
  /** Resolves when the approval differs from the view, or when `signal` fires. */
  changed(view: ApprovalView, signal: AbortSignal): Promise<void>;
  /** Gives the reasons if the deed did not count. */
  act(view: ApprovalView, deed: Deed): Promise<EditProblem[]>;
}

/** The local owner's desk, straight on the store. */
export function localDesk({ store, policy, watcher }: Core, via: Via = "terminal"): Desk {
  return {
    inbox: async () =>
      (await inbox(store, policy.current(), localOwner, INBOX_SIZE)).map((each) => viewOf(each, localOwner)),
    view: async (id) => viewOf(underPolicy(await store.need(APPROVALS, id), policy.current()), localOwner),
    async changed({ id, version }, signal) {
      await watcher.until(
        id,
        async () => (versionOf(await store.need(APPROVALS, id)) === version ? undefined : true),
        signal,
      );
    },
    act: ({ id, revision }, deed) => perform(store, policy.current(), id, { by: localOwner, via, revision }, deed),
  };
}
