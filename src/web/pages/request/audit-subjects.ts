import { setImmediate } from "node:timers/promises";
import { readAudit } from "../../../shared/operations/audit/read-audit.ts";
import { APPROVALS, RUNS } from "../../../shared/operations/tables.ts";
import { openingAuditEntries } from "../../../shared/rules/audit/approval-entries.ts";
import type { AuditLine } from "../../../shared/rules/audit/entry.ts";
import { ignoreSealError } from "../../../shared/store/redis/sealer.ts";
import { type AuditSubject, readAuditSubject } from "../../../shared/views/audit-sentence.ts";
import type { PageRequest } from "./page-request.ts";
import { findVisibleApproval, findVisibleRun, prepareForDisplay } from "./visible-records.ts";

/** How many entries are read on each side of a page, for what no record says any more. */
const MAX_NEARBY = 1000;

/**
 * Finds what the entries of a page, newest first, are about. The trail outlives the records, so it is searched for what
 * they no longer say. Nothing is taken from a run or an approval that the user may not see.
 */
export async function findAuditSubjects(
  request: PageRequest,
  lines: AuditLine[],
): Promise<(line: AuditLine) => AuditSubject> {
  const known = await loadSubjects(request, lines);
  for (const line of lines)
    if (line.run_id && known.has(line.run_id) && line.detail?.call_id) known.set(callKey(line), {});

  const subjectOf = (line: AuditLine): AuditSubject => {
    const { task, requester } = known.get(line.run_id ?? "") ?? {};
    const { call } = known.get(callKey(line)) ?? {};
    return { call, ...known.get(line.approval_id ?? ""), ...(task && { task }), ...(requester && { requester }) };
  };
  const learn = (line: AuditLine): void => {
    for (const key of [line.run_id ?? "", line.approval_id ?? "", callKey(line)])
      if (known.has(key)) known.set(key, { ...readAuditSubject(line), ...known.get(key) });
  };
  const isLacking = (line: AuditLine): boolean => {
    const { task, requester, call } = subjectOf(line);
    const hasCall = known.has(callKey(line)) || known.has(line.approval_id ?? "");
    return (known.has(line.run_id ?? "") && !(task && requester)) || (hasCall && !call);
  };

  lines.forEach(learn);
  const lacking = lines.filter(isLacking);
  const [newest, oldest] = [lacking[0]?.seq ?? 0, lacking.at(-1)?.seq ?? 0];
  const stretches: [from: number, to: number][] = [
    [newest, Math.max(1, oldest - MAX_NEARBY, newest - 2 * MAX_NEARBY)],
    [newest, newest + MAX_NEARBY],
  ];
  for (const [from, to] of stretches) {
    if (!lacking.some(isLacking)) break;
    for await (const line of readAudit(request.web.store, from, to)) {
      learn(line);
      if (!lacking.some(isLacking)) break;
      await setImmediate();
    }
  }
  return subjectOf;
}

/** Has a key for each run and approval that the user may see, even if its record is gone. */
async function loadSubjects(request: PageRequest, lines: AuditLine[]): Promise<Map<string, AuditSubject>> {
  const { isAdmin, policy, web } = request;
  const known = new Map<string, AuditSubject>();
  const idsOf = (field: "run_id" | "approval_id"): string[] => [...new Set(lines.flatMap((line) => line[field] ?? []))];
  const loadRun = async (id: string): Promise<void> => {
    const run = await (isAdmin ? web.store.get(RUNS, id) : findVisibleRun(request, id)).catch(ignoreSealError);
    if (run || isAdmin) known.set(id, run ? { task: run.task, requester: run.requester.name } : {});
  };
  const loadApproval = async (id: string): Promise<void> => {
    const loading = isAdmin ? web.store.get(APPROVALS, id) : findVisibleApproval(request, id);
    const approval = await loading.catch(ignoreSealError);
    const [opening] = approval ? openingAuditEntries(prepareForDisplay(approval, policy)) : [];
    if (opening || isAdmin) known.set(id, opening ? readAuditSubject(opening) : {});
  };
  await Promise.all([...idsOf("run_id").map(loadRun), ...idsOf("approval_id").map(loadApproval)]);
  return known;
}

function callKey({ run_id, detail }: AuditLine): string {
  return `${run_id}/${detail?.call_id}`;
}
