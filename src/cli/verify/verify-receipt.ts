import { HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject, printJson } from "../../shared/base/json.ts";
import { drawColumns } from "../../shared/base/text/columns.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { checkReceipt, isReceipt } from "../../shared/base/wire/check-receipt.ts";
import type { Payload, ReceiptLink } from "../../shared/base/wire/receipt.ts";
import { describeReceiptStanding } from "../../shared/views/standing.ts";
import { readJson, readJwks } from "./read-files.ts";

/**
 * Prints what a receipt says, and throws if it is not valid. The file holds a receipt, or JSON with one in `receipt`,
 * such as a reply of the API or an audit entry.
 */
export function verifyReceiptFile(path: string, jwksPath: string): void {
  const jwks = readJwks(jwksPath);
  const given = readJson(path);
  const holder = isJsonObject(given) && isJsonObject(given.detail) ? given.detail : given;
  const receipts =
    isJsonObject(holder) && !isReceipt(holder)
      ? [holder.receipt, ...(holder.execution ? [holder.execution] : [])]
      : [holder];
  const payloads = receipts.map((receipt) => {
    const check = checkReceipt(receipt, jwks);
    if (!check.valid) throw new HoldpointError(`Not valid. ${check.reason}`);
    return check.payload;
  });
  const [verdict] = receipts;
  const [, execution] = payloads;
  if (
    execution &&
    !(
      execution.type === "holdpoint.execution" &&
      isReceipt(verdict) &&
      execution.receipt_digest === sha256(verdict.payload)
    )
  ) {
    throw new HoldpointError("Not valid. The execution belongs to another receipt.");
  }
  const rows = payloads
    .flatMap(describePayload)
    .map((row) => row.map((cell) => escapeInvisible(cell).replaceAll("\n", " ")));
  process.stdout.write(
    `The signature is valid.\n${drawColumns(rows.map(([label, text = ""]) => [`  ${label}`, text])).join("\n")}\n`,
  );
}

function describeLink({ run_id, approval_id, receipt_digest }: ReceiptLink): string {
  return approval_id
    ? `${run_id}, under ${approval_id} (receipt ${receipt_digest})`
    : `${run_id}, which a rule allowed`;
}

function describePayload(payload: Payload): string[][] {
  switch (payload.type) {
    case "holdpoint.verdict":
      return [
        ["Verdict", `${payload.verdict} at ${payload.decided_at}${payload.reason ? `. ${payload.reason}` : ""}`],
        ["Action", `${payload.action} ${printJson(payload.args)}`],
        ["Asked by", payload.requester.email ?? payload.requester.id],
        ...payload.votes.map(({ by, choice, via, factor, comment }) => {
          const proof = factor
            ? `, with ${factor.type === "passkey" ? "their own passkey's signature" : "a one-time code"}`
            : "";
          return [
            "Vote",
            `${choice} by ${by.name} (${by.email ?? by.id}) through ${via}${proof}${comment ? `: ${comment}` : ""}`,
          ];
        }),
        ...(payload.undoes ?? []).map((call) => ["Undoes", `${call.action} in ${describeLink(call)}`]),
        ...describeReceiptStanding(payload),
        ...(payload.batch
          ? [["Batch", `call ${payload.batch.call} of ${payload.batch.calls} in ${payload.batch.id}`]]
          : []),
        ["Rule", payload.rule],
        ["Approval", `${payload.approval_id}, issued by ${payload.issuer}`],
        ...(payload.verdict === "approved" ? [["Expires", payload.expires_at] satisfies [string, string]] : []),
      ];
    case "holdpoint.execution":
      return [
        ["Execution", `${payload.action} under ${payload.approval_id}: ${payload.outcome} at ${payload.at}`],
        ...(payload.undone_by ? [["Undone by", `${describeLink(payload.undone_by)}, at ${payload.undone_by.at}`]] : []),
      ];
    case "holdpoint.audit":
      return [
        [
          "Seal",
          `of audit entries ${payload.first_seq} to ${payload.last_seq}. "holdpoint audit verify" checks the entries.`,
        ],
      ];
  }
}
