import { stringify } from "csv-stringify/sync";
import { printJson } from "../base/json.ts";
import { escapeInvisible } from "../base/text/visible.ts";
import type { AuditLine } from "../rules/audit/entry.ts";

const COLUMNS: Record<string, (line: AuditLine) => unknown> = {
  seq: ({ seq }) => seq,
  at: ({ at }) => at,
  event: ({ event }) => event,
  by: ({ by }) => by?.email ?? by?.id,
  by_name: ({ by }) => by?.name,
  run_id: ({ run_id }) => run_id,
  approval_id: ({ approval_id }) => approval_id,
  tool: ({ detail }) => detail?.tool,
  result: ({ detail = {} }) =>
    detail.verdict ?? detail.choice ?? detail.outcome ?? detail.effect ?? detail.status ?? detail.refusal,
  task: ({ detail }) => detail?.task,
  comment: ({ detail = {} }) =>
    detail.comment ?? detail.note ?? (Array.isArray(detail.comments) ? detail.comments.join("\n") : undefined),
  detail: ({ detail }) => detail && printJson(detail),
};

export function auditCsvHeader(): string {
  return row(Object.keys(COLUMNS));
}

export function auditCsvRow(line: AuditLine): string {
  return row(Object.values(COLUMNS).map((cell) => escapeInvisible(String(cell(line) ?? ""))));
}

/** A spreadsheet would run a cell that begins like a formula, and some look past leading white space. */
function row(cells: string[]): string {
  return stringify([cells.map((cell) => cell.trim())], {
    escape_formulas: true,
    quoted_match: /[;\t\n]/,
    record_delimiter: "windows",
  });
}
