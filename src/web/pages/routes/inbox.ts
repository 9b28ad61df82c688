import { setImmediate } from "node:timers/promises";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { withBatch } from "../../../shared/operations/approvals/load-card.ts";
import { lastAuditNumber } from "../../../shared/operations/audit/read-audit.ts";
import { APPROVALS, DECIDED_APPROVALS, inboxIndexes, PENDING_APPROVALS } from "../../../shared/operations/tables.ts";
import { isWaitingFor, maySeeApproval } from "../../../shared/rules/approvals/access.ts";
import { type Approval, approvalVersion } from "../../../shared/rules/approvals/approval.ts";
import { type ApprovalView, buildApprovalView } from "../../../shared/views/approval-view.ts";
import type { PageRequest, PageRoutes } from "../request/page-request.ts";
import { type Listing, readListing } from "../request/pagination.ts";
import { prepareForDisplay } from "../request/visible-records.ts";
import { waitForPageChange } from "../request/wait-for-change.ts";
import { type InboxTab, renderInboxPage } from "../views/inbox.ts";

export const inboxPageRoutes: PageRoutes = {
  async "GET /"(request) {
    const listing = await readInboxListing(request);
    const items: ApprovalView[] = [];
    for (const approval of listing.items) {
      // Masking large arguments is slow, so yield between items: this process must also answer Slack within three
      // seconds.
      await setImmediate();
      items.push(buildApprovalView(approval, request.person));
    }
    const version = getListingVersion(listing);
    return {
      ...renderInboxPage(request, readInboxTab(request), { ...listing, items }, version),
      live: { path: `?${request.query}`, changes: `changes?${request.query}`, version },
    };
  },

  "GET /changes"(request) {
    let known = { seq: -1, version: "" };
    return waitForPageChange(request, PENDING_APPROVALS, async () => {
      // Every change to an approval is audited, so the list is read again only when the audit trail has grown.
      const seq = await lastAuditNumber(request.web.store);
      if (seq !== known.seq) known = { seq, version: getListingVersion(await readInboxListing(request)) };
      return known.version;
    });
  },
};

function readInboxTab({ query }: PageRequest): InboxTab {
  const tab = query.get("show");
  return tab === "decided" || tab === "pending" ? tab : "yours";
}

function readInboxListing(request: PageRequest): Promise<Listing<Approval>> {
  const { web, policy, person, query } = request;
  const tab = readInboxTab(request);
  const indexes = { yours: inboxIndexes(person), pending: [PENDING_APPROVALS], decided: [DECIDED_APPROVALS] }[tab];
  const keep = (stored: Approval): Approval | undefined => {
    const approval = prepareForDisplay(stored, policy);
    const belongs =
      tab === "yours"
        ? isWaitingFor(approval, person, Date.now())
        : maySeeApproval(approval, person, policy, Date.now());
    return belongs ? approval : undefined;
  };
  const complete = (stored: Approval): Promise<Approval> => withBatch(web.store, stored);
  return readListing(web.store, { table: APPROVALS, indexes, complete, keep }, query.get("after"));
}

function getListingVersion({ items, next }: Listing<Approval>): string {
  return sha256(JSON.stringify([items.map((approval) => approval.id + approvalVersion(approval)), next])).slice(0, 16);
}
