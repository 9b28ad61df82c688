import { createReadStream } from "node:fs";
import { open } from "node:fs/promises";
import { resolve } from "node:path";
import { createInterface } from "node:readline";
import iconv from "iconv-lite";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject, type Json, parseJson, printJson } from "../../shared/base/json.ts";
import { readConfigFile } from "../../shared/base/text/config-file.ts";
import { decodeText } from "../../shared/base/text/decode.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { sha256 } from "../../shared/base/wire/canonical.ts";
import { checkReceipt, isReceipt } from "../../shared/base/wire/check-receipt.ts";
import type { AuditPayload, Jwks, Payload } from "../../shared/base/wire/receipt.ts";
import { verifyExport } from "../../shared/rules/audit/verify-export.ts";
import type { CommandContext } from "../settings/settings.ts";
import { drawColumns } from "../terminal/draw-columns.ts";

// Both commands read files alone: no setting, no secret, no Redis and no network.

/** The file holds a receipt, or something with one in `receipt`, such as a reply of the API or an audit entry. */
export function verifyCommand({ cwd }: CommandContext, file: string, options: { jwks: string }): number {
  const jwks = readJwks(resolve(cwd, options.jwks));
  const given = readJson(resolve(cwd, file));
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
  return 0;
}

/** Several files are archives and an export that must follow one another with no gap. */
export async function auditVerifyCommand(
  { cwd }: CommandContext,
  files: string[],
  options: { jwks: string },
): Promise<number> {
  const jwks = readJwks(resolve(cwd, options.jwks));
  const seals: (AuditPayload & { file: string })[] = [];
  for (const file of files) {
    try {
      seals.push({ ...(await verifyExport(readFileLines(resolve(cwd, file)), jwks)), file });
    } catch (error) {
      throw new HoldpointError(`${file} is not valid. ${errorMessage(error)}`);
    }
  }
  seals.sort((a, b) => a.first_seq - b.first_seq);
  for (const [at, { file, previous_hash }] of seals.entries()) {
    const before = seals[at - 1];
    if (before && before.last_hash !== previous_hash)
      throw new HoldpointError(`${file} does not go on from ${before.file}. A file is missing, or they overlap.`);
  }
  for (const { file, first_seq, last_seq, last_hash, at } of seals) {
    const span = last_seq < first_seq ? "no entries" : `entries ${first_seq} to ${last_seq}`;
    process.stdout.write(`${escapeInvisible(file)} is valid: ${span}, sealed at ${at}.\n  Last hash: ${last_hash}\n`);
  }
  return 0;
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
        ["Rule", payload.rule],
        ["Approval", `${payload.approval_id}, issued by ${payload.issuer}`],
        ...(payload.verdict === "approved" ? [["Expires", payload.expires_at] satisfies [string, string]] : []),
      ];
    case "holdpoint.execution":
      return [["Execution", `${payload.action} under ${payload.approval_id}: ${payload.outcome} at ${payload.at}`]];
    case "holdpoint.audit":
      return [
        [
          "Seal",
          `of audit entries ${payload.first_seq} to ${payload.last_seq}. "holdpoint audit verify" checks the entries.`,
        ],
      ];
  }
}

function readJson(path: string): Json {
  const value = parseJson(readConfigFile(path));
  if (value === undefined) throw new HoldpointError(`${path} is not one JSON value. Save it again, as it was given.`);
  return value;
}

function readJwks(path: string): Jwks {
  const jwks = readJson(path);
  if (isJsonObject(jwks) && Array.isArray(jwks.keys)) return jwks as unknown as Jwks;
  throw new HoldpointError(`${path} is not a JWKS. Save /.well-known/jwks.json, or what "holdpoint jwks" prints.`);
}

/** An export can be larger than memory, and PowerShell saves it as UTF-16. */
async function* readFileLines(path: string): AsyncGenerator<string> {
  const file = await open(path);
  const head = await file.read(Buffer.alloc(64)).finally(() => file.close());
  const sniffed = decodeText(head.buffer.subarray(0, head.bytesRead))?.encoding;
  const text = createReadStream(path).pipe(iconv.decodeStream(sniffed?.startsWith("utf-16") ? sniffed : "utf-8"));
  yield* createInterface({ input: text, crlfDelay: Infinity });
}
