import { setImmediate } from "node:timers/promises";
import { lastAuditNumber, readAudit } from "../../../shared/operations/audit/read-audit.ts";
import type { AuditLine } from "../../../shared/rules/audit/entry.ts";
import { type AuditFilter, matchesAuditFilter } from "../../../shared/rules/audit/filter.ts";
import { isSamePerson } from "../../../shared/rules/people/person.ts";
import { ignoreSealError } from "../../../shared/store/redis/sealer.ts";
import { describeAuditLine } from "../../../shared/views/audit-sentence.ts";
import { findAuditSubjects } from "../request/audit-subjects.ts";
import type { PageRequest, PageRoutes } from "../request/page-request.ts";
import type { Listing } from "../request/pagination.ts";
import { findVisibleApproval, findVisibleRun } from "../request/visible-records.ts";
import { renderAuditPage } from "../views/audit.ts";

const PAGE_SIZE = 50;
/** A search stops after this many entries, and offers to go on. */
const MAX_READ = 5000;
const DAY_MS = 24 * 60 * 60_000;

export const auditPageRoutes: PageRoutes = {
  async "GET /audit"(request) {
    const { query } = request;
    const [since, until] = [readDay(query, "from"), readDay(query, "to")];
    if (Number.isNaN(since) || Number.isNaN(until)) {
      const problem = "That is not a date. Write it as year, month and day: 2026-03-31.";
      return { ...renderAuditPage(request, { items: [], next: undefined }, problem), status: 422 };
    }
    const event = query.get("event");
    const filter = { since, until: until && until + DAY_MS, events: event ? [event] : undefined };
    const { items, next } = await searchAudit(request, { ...filter, text: query.get("q")?.trim() });
    const subjectOf = await findAuditSubjects(request, items);
    const rows = items.map((line) => ({ line, sentence: describeAuditLine(line, subjectOf(line)) }));
    return renderAuditPage(request, { items: rows, next });
  },
};

function readDay(query: URLSearchParams, name: string): number | undefined {
  const day = query.get(name)?.trim();
  return day ? Date.parse(`${day}T00:00:00Z`) : undefined;
}

async function searchAudit(request: PageRequest, filter: AuditFilter): Promise<Listing<AuditLine>> {
  const { store } = request.web;
  const after = Number(/^\d{1,15}$/.exec(request.query.get("after") ?? "")?.[0] ?? Infinity);
  const from = Math.min(after - 1, await lastAuditNumber(store));
  const maySee = createVisibilityCheck(request);
  const items: AuditLine[] = [];
  let read = 0;
  for await (const line of from > 0 ? readAudit(store, from, 1) : []) {
    if (items.length === PAGE_SIZE || read++ === MAX_READ) return { items, next: String(line.seq + 1) };
    // A long search must not hold up the other requests.
    await setImmediate();
    if (matchesAuditFilter(line, filter) && (await maySee(line))) items.push(line);
  }
  return { items, next: undefined };
}

/** People see their own actions, and the entries of the runs and approvals that they may see. */
function createVisibilityCheck(request: PageRequest): (line: AuditLine) => Promise<boolean> {
  const known = new Map<string, boolean>();
  const sees = async (id: string | undefined, find: (request: PageRequest, id: string) => Promise<unknown>) => {
    if (id && !known.has(id)) known.set(id, (await find(request, id).catch(ignoreSealError)) !== undefined);
    return known.get(id ?? "") ?? false;
  };
  return async ({ by, run_id, approval_id, detail }) =>
    request.isAdmin ||
    // Anyone can ask for a key in another person's name, so that is not the named person's own action.
    (by !== undefined && isSamePerson(by, request.person) && detail?.kind !== "key_request") ||
    (await sees(run_id, findVisibleRun)) ||
    (await sees(approval_id, findVisibleApproval));
}
