import { html } from "hono/html";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { ApprovalView } from "../../../shared/views/approval-view.ts";
import type { Html, Page, PageRequest } from "../request/page-request.ts";
import type { Listing } from "../request/pagination.ts";
import { badge, countWithNoun, emptyState, liveRegion, pager, tabs, timeElement } from "./components.ts";
import { approvalBadge, riskBadge } from "./status-badges.ts";

export type InboxTab = "yours" | "pending" | "decided";

const INBOX_TABS: Record<InboxTab, { label: string; href: string; nothing: string }> = {
  yours: { label: "For you", href: "./", nothing: "Nothing waits for you" },
  pending: { label: "Pending", href: "?show=pending", nothing: "Nothing is pending" },
  decided: { label: "Decided", href: "?show=decided", nothing: "No recent verdicts" },
};

export function renderInboxPage(
  request: PageRequest,
  tab: InboxTab,
  { items, next }: Listing<ApprovalView>,
  version: string,
): Page {
  const list =
    items.length > 0
      ? html`<ul class="card list">${items.map(renderListItem)}</ul>`
      : next
        ? emptyState("None among these", "There are older ones to look through.")
        : emptyState(INBOX_TABS[tab].nothing, "New ones appear here as they come. There is no need to reload.");
  const waiting = tab === "yours" && items.length > 0 ? `(${items.length}${next ? "+" : ""}) ` : "";
  return {
    title: `${waiting}Inbox`,
    section: "inbox",
    body: html`<div class="heading"><h1>Inbox</h1><a class="button" href="runs#task">New task</a></div>
      ${tabs(
        "Approvals",
        Object.entries(INBOX_TABS).map(([name, { label, href }]) => [label, href, name === tab]),
      )}
      ${liveRegion("approvals", version, html`${list}${pager("", request.query, next)}`)}`,
  };
}

function renderListItem(view: ApprovalView): Html {
  const { id, title, summary, requester, settlement, needed, factor, heading } = view;
  const when = settlement
    ? html`decided ${timeElement(settlement.at)}`
    : html`asked ${timeElement(view.createdAt)} · expires ${timeElement(view.expiresAt)}`;
  return html`<li>
    <div>
      <a class="title" href="approvals/${id}">${oneLine(title, 200)}</a>
      ${summary && !settlement && html`<p>${oneLine(summary, 160)}</p>`}
      <p class="meta">${requester} · ${when}</p>
    </div>
    <div class="badges">
      ${(settlement || heading !== "Approval needed") && approvalBadge(view)}
      ${
        !settlement && [
          (needed > 1 || view.votes.length > 0) &&
            badge(`Needs ${countWithNoun(needed, view.votes.length > 0 ? "more approval" : "approval")}`),
          factor && badge(factor === "totp" ? "Code" : "Passkey"),
          riskBadge(view),
        ]
      }
    </div>
  </li>`;
}
