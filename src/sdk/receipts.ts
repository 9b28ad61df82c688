import { saltedDigest } from "../shared/base/wire/canonical.ts";
import { checkReceipt } from "../shared/base/wire/check-receipt.ts";
import type { Jwks, Payload, Receipt, VerdictPayload } from "../shared/base/wire/receipt.ts";
import { toExactJson } from "./copy-values.ts";
import { InvalidReceipt } from "./errors.ts";
import { checkOptions } from "./request.ts";

/** A verified receipt. Its JSON is the plain receipt: the two added properties are not enumerable. */
export interface ApprovedReceipt extends Receipt {
  /** What `payload` says. */
  readonly decoded: VerdictPayload;
  /** The key of `args_digest`. Whoever has it can test guesses at redacted arguments. */
  readonly salt: string;
}

/** What the receipt must allow. Of the optional parts, only those given are compared. */
export type ExpectedApproval = { action: string; resource?: string; approvalId?: string } & (
  | { args: object; salt: string }
  | { args?: undefined; salt?: string }
);

const KINDS_THAT_ALLOW = ["confirmation", "unknown_outcome", "external"];

/**
 * Checks a receipt offline, and gives what it says. Alone, that proves it genuine, whatever its verdict. With
 * `expected`, it must also approve that action, and not have expired.
 *
 * @throws {InvalidReceipt}
 */
export function verifyReceipt(receipt: Receipt, jwks: Jwks, expected: ExpectedApproval): VerdictPayload;
export function verifyReceipt(receipt: Receipt, jwks: Jwks): Payload;
export function verifyReceipt(receipt: Receipt, jwks: Jwks, expected?: ExpectedApproval): Payload {
  if (expected === undefined) return verifySignature(receipt, jwks);
  checkOptions("verifyReceipt", expected, ["action", "resource", "approvalId", "args", "salt"]);
  if (typeof expected.action !== "string") throw new TypeError("verifyReceipt needs the action that is expected.");
  if (expected.args !== undefined && typeof expected.salt !== "string")
    throw new TypeError("verifyReceipt needs the approval's salt to compare args. It is in receipt.salt.");

  const verdict = verifyApprovingReceipt(receipt, jwks, expected);
  if (hasExpired(verdict)) throw new InvalidReceipt(`The approval expired at ${verdict.expires_at}. Ask again.`);
  return verdict;
}

/** The payload of a genuine receipt that approves what is expected, whether or not it has expired. */
export function verifyApprovingReceipt(
  receipt: unknown,
  jwks: Jwks,
  expected: Partial<ExpectedApproval>,
): VerdictPayload {
  const payload = verifySignature(receipt, jwks);
  if (payload.type !== "holdpoint.verdict" || !KINDS_THAT_ALLOW.includes(payload.kind))
    throw new InvalidReceipt("The receipt is genuine, but is not a verdict on an action.");
  if (payload.verdict !== "approved")
    throw new InvalidReceipt(`The receipt is genuine, but its verdict is "${payload.verdict}".`);

  for (const [name, signed, wanted] of [
    ["approval", payload.approval_id, expected.approvalId],
    ["action", payload.action, expected.action],
    ["resource", payload.resource, expected.resource],
  ]) {
    if (wanted !== undefined && wanted !== signed)
      throw new InvalidReceipt(
        `The receipt is for the ${name} ${JSON.stringify(signed)}, not ${JSON.stringify(wanted)}.`,
      );
  }
  const { args, salt = "" } = expected;
  if (args !== undefined && saltedDigest(salt, toExactJson(args, "args")) !== payload.args_digest)
    throw new InvalidReceipt("The receipt is for other arguments than these, or the salt is another approval's.");
  return payload;
}

export function hasExpired({ expires_at }: VerdictPayload): boolean {
  return Date.now() >= Date.parse(expires_at);
}

export function toApprovedReceipt(
  { payload, signature, key_id }: Receipt,
  decoded: VerdictPayload,
  salt: string,
): ApprovedReceipt {
  const details = { decoded: { value: decoded }, salt: { value: salt } };
  return Object.defineProperties({ payload, signature, key_id }, details) as ApprovedReceipt;
}

function verifySignature(receipt: unknown, jwks: Jwks): Payload {
  const check = checkReceipt(receipt, jwks);
  if (!check.valid) throw new InvalidReceipt(check.reason);
  return check.payload;
}
