import { parseJson } from "../json.ts";
import { loadCrypto } from "./load-crypto.ts";
import {
  computeBatchChallenge,
  computeChallenge,
  type Jwks,
  type PasskeyProof,
  type Payload,
  type Receipt,
} from "./receipt.ts";

export type ReceiptCheck = { valid: true; payload: Payload } | { valid: false; reason: string };

/** The flags in a passkey's authenticator data: a person was present, and was verified. */
const PRESENT_AND_VERIFIED = 0b101;

export function isReceipt(value: unknown): value is Receipt {
  const { payload, signature, key_id } = (value ?? {}) as Record<string, unknown>;
  return [payload, signature, key_id].every((part) => typeof part === "string");
}

/** Checks the issuer's signature, and that of every passkey among the votes. It needs no network, and never throws. */
export function checkReceipt(receipt: unknown, jwks: Jwks): ReceiptCheck {
  const invalid = (reason: string): ReceiptCheck => ({ valid: false, reason });
  if (!isReceipt(receipt)) return invalid("This is not a receipt, which has a payload, a signature and a key_id.");
  if (!Array.isArray(jwks?.keys))
    return invalid("The keys are not a JWKS. Fetch /.well-known/jwks.json from the issuer.");
  const key = jwks.keys.find((candidate) => candidate?.kid === receipt.key_id);
  if (!key)
    return invalid(
      "The receipt was signed with a key that is not in the JWKS. Check that the JWKS is its issuer's, and current.",
    );
  if (!holds(() => isSignedBy(key.x, receipt)))
    return invalid("The signature does not match: the receipt was changed after it was signed.");

  const payload = parseJson(receipt.payload) as unknown as Payload | undefined;
  if (payload?.version !== 1)
    return invalid("The receipt has a format that this version does not know. Upgrade Holdpoint.");
  if (payload.type !== "holdpoint.verdict") return { valid: true, payload };
  const forged = payload.votes.find(
    ({ factor, standing }) =>
      factor?.type === "passkey" &&
      !holds(() => signs(factor, computeChallenge({ ...payload, revision: factor.revision }, standing))),
  );
  return forged ? invalid(`The passkey of ${forged.by.name} did not sign this approval.`) : { valid: true, payload };
}

function isSignedBy(x: string, { payload, signature }: Receipt): boolean {
  const key = loadCrypto().createPublicKey({ format: "jwk", key: { kty: "OKP", crv: "Ed25519", x } });
  const bytes = Buffer.from(signature, "base64");
  // Node's decoder skips what it cannot read, and would let many spellings pass for one signature.
  return bytes.toString("base64") === signature && loadCrypto().verify(null, Buffer.from(payload), key, bytes);
}

function signs(proof: PasskeyProof, challenge: string): boolean {
  const bytes = (text: string): Buffer => Buffer.from(text, "base64url");
  const [authenticator, client] = [bytes(proof.authenticator_data), bytes(proof.client_data_json)];
  const asked = JSON.parse(client.toString());
  if (proof.batch && !proof.batch.includes(challenge)) return false;
  const wanted = proof.batch ? computeBatchChallenge(proof.batch) : challenge;
  if (asked.type !== "webauthn.get" || asked.challenge !== wanted) return false;
  if ((authenticator.readUInt8(32) & PRESENT_AND_VERIFIED) !== PRESENT_AND_VERIFIED) return false;
  const key = loadCrypto().createPublicKey({ format: "der", type: "spki", key: bytes(proof.public_key) });
  const signed = Buffer.concat([authenticator, loadCrypto().createHash("sha256").update(client).digest()]);
  return loadCrypto().verify(
    key.asymmetricKeyType === "ed25519" ? null : "sha256",
    signed,
    key,
    bytes(proof.signature),
  );
}

function holds(check: () => boolean): boolean {
  try {
    return check();
  } catch {
    return false;
  }
}
