import { printJson } from "../../../shared/base/json.ts";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import { checkReceipt } from "../../../shared/base/wire/check-receipt.ts";
import type { Jwks, Receipt } from "../../../shared/base/wire/receipt.ts";
import type { Approval } from "../../../shared/rules/approvals/approval.ts";
import { buildApprovalView } from "../../../shared/views/approval-view.ts";
import { HttpProblem } from "../../http/problem.ts";
import type { PageRequest, PageRoutes } from "../request/page-request.ts";
import { requireVisibleApproval } from "../request/visible-records.ts";
import { type ReceiptVerification, renderReceiptPage } from "../views/receipt.ts";

type SignedApproval = Approval & { receipt: Receipt };

export const receiptPageRoutes: PageRoutes = {
  async "GET /approvals/:id/receipt"(request) {
    const approval = await requireSignedApproval(request);
    return renderReceiptPage(
      buildApprovalView(approval, request.person),
      approval.receipt,
      verifyStoredReceipts(approval, request.web.store.signer.jwks),
    );
  },

  async "GET /approvals/:id/receipt.json"(request) {
    const { id, receipt, execution, undone } = await requireSignedApproval(request);
    const headers = { "content-type": "application/json", "content-disposition": `attachment; filename="${id}.json"` };
    return new Response(`${printJson({ receipt, execution: undone?.receipt ?? execution }, 2)}\n`, { headers });
  },
};

async function requireSignedApproval(request: PageRequest): Promise<SignedApproval> {
  const { receipt, ...approval } = await requireVisibleApproval(request);
  if (receipt) return { ...approval, receipt };
  throw new HttpProblem(404, "not_found", "This approval has no receipt yet. It gets one with its verdict.");
}

function verifyStoredReceipts(approval: SignedApproval, jwks: Jwks): ReceiptVerification {
  const { id, receipt } = approval;
  const execution = approval.undone?.receipt ?? approval.execution;
  const check = checkReceipt(receipt, jwks);
  if (!check.valid) return check;
  const verdict = check.payload;
  if (verdict.type !== "holdpoint.verdict" || verdict.approval_id !== id)
    return { valid: false, reason: "The receipt belongs to something else." };
  if (!execution) return { valid: true, verdict };
  const sequel = checkReceipt(execution, jwks);
  if (!sequel.valid) return sequel;
  return sequel.payload.type === "holdpoint.execution" && sequel.payload.receipt_digest === sha256(receipt.payload)
    ? { valid: true, verdict, execution: sequel.payload }
    : { valid: false, reason: "The execution belongs to another receipt." };
}
