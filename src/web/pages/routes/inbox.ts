import { setImmediate } from "node:timers/promises";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { lastAuditNumber } from "../../../shared/operations/audit/read-audit.ts";
import { APPROVALS, DECIDED_APPROVALS, inboxIndexes, PENDING_APPROVALS } from "../../../shared/operations/tables.ts";
import { isWaitingFor, maySeeApproval } from "../../../shared/rules/approvals/access.ts";
import { type Approval, approvalVersion } from "../../../shared/rules/approvals/approval.ts";
import { type ApprovalView, buildApprovalView } from "../../../shared/views/approval-view.ts";
import type { Routes, Visit } from "../request/page-request.ts";
import { type Listing, pageOf } from "../request/pagination.ts";
import { asShown } from "../request/visible-records.ts";
import { awaitChange } from "../request/wait-for-change.ts";
import { inboxPage, type Tray } from "../views/inbox.ts";

export const inboxRoutes: Routes = {
  async "GET /"(visit) {
    const listing = await listed(visit);
    const items: ApprovalView[] = [];
    for (const approval of listing.items) {
      // Masking large arguments takes a while, and this process also owes Slack its answers within three seconds.
      await setImmediate();
      items.push(buildApprovalView(approval, visit.person));
    }
    const version = versionOfAll(listing);
    return {
      ...inboxPage(visit, trayOf(visit), { ...listing, items }, version),
      live: { path: `?${visit.query}`, changes: `changes?${visit.query}`, version },
    };
  },

  "GET /changes"(visit) {
    let known = { seq: -1, version: "" };
    return awaitChange(visit, PENDING_APPROVALS, async () => {
      // Whatever happens to an approval is audited, so a quiet second costs one read.
      const seq = await lastAuditNumber(visit.web.store);
      if (seq !== known.seq) known = { seq, version: versionOfAll(await listed(visit)) };
      return known.version;
    });
  },
};

function trayOf({ query }: Visit): Tray {
  const tray = query.get("show");
  return tray === "decided" || tray === "pending" ? tray : "yours";
}

function listed(visit: Visit): Promise<Listing<Approval>> {
  const { web, policy, person, query } = visit;
  const tray = trayOf(visit);
  const indexes = { yours: inboxIndexes(person), pending: [PENDING_APPROVALS], decided: [DECIDED_APPROVALS] }[tray];
  const keep = (stored: Approval): Approval | undefined => {
    const approval = asShown(stored, policy);
    const belongs =
      tray === "yours"
        ? isWaitingFor(approval, person, Date.now())
        : maySeeApproval(approval, person, policy, Date.now());
    return belongs ? approval : undefined;
  };
  return pageOf(web.store, { table: APPROVALS, indexes, keep }, query.get("after"));
}

function versionOfAll({ items, next }: Listing<Approval>): string {
  return sha256(JSON.stringify([items.map((approval) => approval.id + approvalVersion(approval)), next])).slice(0, 16);
}
