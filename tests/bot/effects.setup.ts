import type { JsonObject } from "../../src/shared/base/json.ts";
import type { Approval } from "../../src/shared/rules/approvals/approval.ts";
import { summariseEffect } from "../../src/shared/rules/calls/describe-effect.ts";
import type { Effect } from "../../src/shared/rules/calls/effect.ts";
import type { Preview } from "../../src/shared/rules/calls/preview.ts";
import type { ChangedRows } from "../../src/tools/database/common/change.ts";
import type { Cell } from "../../src/tools/database/common/session.ts";
import { buildPreviewParts } from "../../src/tools/database/sample-rows.ts";
import { changedRows, measuredEffect } from "../support/row-effects.ts";
import { approvalOf, callTo } from "./records.ts";

export function previewOf(changes: ChangedRows[], effect: Effect = measuredEffect(changes)): Preview {
  const parts = buildPreviewParts(changes, effect, () => false);
  return { summary: summariseEffect(effect), facts: [], parts, digest: "d", effect };
}

export function askAbout(
  preview: Preview,
  {
    tool = "change_db",
    args = { sql: "UPDATE t SET v = f(v)" } as JsonObject,
    before = undefined as Preview | undefined,
  } = {},
  more: Partial<Approval> = {},
): Approval {
  const again = before && ({ why: "target_changed", before } as const);
  return approvalOf({ kind: "confirmation", call: callTo(tool, args), schema: {}, preview, again }, more);
}

/** An update of one value, in the column `v` of the table `t`. */
export const edit = (before: Cell, after: Cell) =>
  previewOf([changedRows("update", "t", ["id", "v"], [{ before: [1, before], after: [1, after] }])]);

export const CLOSE_SQL = "DELETE FROM customers\nWHERE closed_at < '2025-01-01'";

/** Three customers, and the invoices that a trigger deletes with them. */
export function closeAccounts(invoices = 900): ChangedRows[] {
  const customers = ["Acme Freight", "Birch & Sons", "Cobalt Labs"].map((name, at) => ({
    before: [41 + at, name, `2024-0${at + 3}-30`],
  }));
  const bills = Array.from({ length: invoices }, (_, at) => ({
    before: [7001 + at, 41 + (at % 3), `${120 + at * 15}.00`, at === 1 ? "unpaid" : "paid"],
  }));
  return [
    changedRows("delete", "customers", ["id", "name", "closed_at"], customers),
    changedRows("delete", "invoices", ["id", "customer_id", "total", "status"], bills, "trigger"),
  ];
}
