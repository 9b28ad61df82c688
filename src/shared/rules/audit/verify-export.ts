import { HoldpointError } from "../../base/errors.ts";
import { isJsonObject, type JsonObject, parseJson, printJson } from "../../base/json.ts";
import { checkReceipt } from "../../base/wire/check-receipt.ts";
import type { AuditPayload, Jwks } from "../../base/wire/receipt.ts";
import { chainHash, SEAL_EVENT } from "./hash-chain.ts";

interface Entry {
  line: number;
  seq: number;
  hash: string;
  content: JsonObject;
}

export interface VerifiedExport extends AuditPayload {
  /** The entries which say that Redis was restored. */
  restores: { seq: number; at: string }[];
}

/** Reads a full export line by line, and gives what its seal says. Throws at the first thing that is not as it was signed. */
export async function verifyExport(
  lines: AsyncIterable<string> | Iterable<string>,
  jwks: Jwks,
): Promise<VerifiedExport> {
  const restores: VerifiedExport["restores"] = [];
  let first: Entry | undefined;
  let previous: Entry | undefined;
  let seal: { line: number; payload: AuditPayload } | undefined;
  let line = 0;
  for await (const text of lines) {
    line++;
    if (text.trim() === "") continue;
    if (seal) throw fault(line, "this comes after the seal, so it was added or moved.");
    const value = parseLine(text.trim(), line);
    if (value.event === SEAL_EVENT) {
      seal = { line, payload: readSeal(value, jwks, line) };
      continue;
    }
    const entry = readEntry(value, line);
    if (previous) checkLink(entry, previous);
    if (value.event === "redis.restored") restores.push({ seq: entry.seq, at: String(value.at) });
    first ??= entry;
    previous = entry;
  }
  if (!seal) throw new HoldpointError("The export has no seal at its end, so it was cut off.");

  const { first_seq, previous_hash, last_seq, last_hash } = seal.payload;
  const start = { seq: first_seq - 1, hash: previous_hash };
  if (first) checkLink(first, start);
  const last = previous ?? start;
  if (last.seq !== last_seq)
    throw fault(
      seal.line,
      `the seal is for entries up to ${last_seq}, and they end at ${last.seq}. Some were removed or added.`,
    );
  if (last.hash !== last_hash)
    throw fault(
      seal.line,
      "the entries are not those that were sealed. One was edited, and the hashes were made anew.",
    );
  return { ...seal.payload, restores };
}

function parseLine(text: string, line: number): JsonObject {
  const value = parseJson(text);
  if (!isJsonObject(value))
    throw fault(line, "this is not a JSON object. It was edited or cut off, or the export is not JSON Lines.");
  // A key that stands twice would show a reader one value, and the check another.
  if (printJson(value) !== text) throw fault(line, "this is not spelled as it was exported, so it was edited.");
  return value;
}

function readEntry({ hash, ...content }: JsonObject, line: number): Entry {
  if (typeof hash === "string" && typeof content.seq === "number") return { line, seq: content.seq, hash, content };
  throw fault(line, "this entry has no hash. Only a full export can be verified: make one with no filter.");
}

function readSeal({ event: _, receipt, ...more }: JsonObject, jwks: Jwks, line: number): AuditPayload {
  const check = checkReceipt(receipt, jwks);
  if (!check.valid) throw fault(line, `the seal is not valid. ${check.reason}`);
  if (check.payload.type !== "holdpoint.audit" || Object.keys(more).length > 0)
    throw fault(line, "this is not the seal of an export.");
  return check.payload;
}

function checkLink({ line, seq, hash, content }: Entry, previous: Pick<Entry, "seq" | "hash">): void {
  if (seq !== previous.seq + 1)
    throw fault(line, `entry ${previous.seq + 1} belongs here, and this is entry ${seq}. One was removed or moved.`);
  if (hash !== chainHash(previous.hash, content))
    throw fault(line, `entry ${seq} does not match its hash, so it was edited.`);
}

function fault(line: number, what: string): HoldpointError {
  return new HoldpointError(`Line ${line}: ${what}`);
}
