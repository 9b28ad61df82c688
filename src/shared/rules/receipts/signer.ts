import { createHash, createPrivateKey, createPublicKey, type KeyObject, sign } from "node:crypto";
import { deriveKey } from "../../base/derive-key.ts";
import { canonicalJson } from "../../base/wire/canonical.ts";
import type { Jwks, Payload, Receipt } from "../../base/wire/receipt.ts";

/** In PKCS #8, an Ed25519 private key is these bytes and then its seed. */
const ED25519_PREFIX = Buffer.from("302e020100300506032b657004220420", "hex");

type Unsigned<T> = T extends Payload ? Omit<T, "version" | "issuer"> : never;

/** Signs with the key of the current secret, and publishes those of the earlier ones too. */
export class ReceiptSigner {
  readonly jwks: Jwks;
  readonly #key: KeyObject;
  readonly #keyId: string;
  readonly #issuer: string;

  constructor(issuer: string, secret: string, previousSecrets: readonly string[] = []) {
    this.#issuer = issuer;
    this.#key = signingKey(secret);
    const current = publicJwk(this.#key);
    this.#keyId = current.kid;
    const previous = [...new Set(previousSecrets)].filter((old) => old !== secret);
    this.jwks = { keys: [current, ...previous.map((old) => publicJwk(signingKey(old)))] };
  }

  /** Publishes the public keys of secrets that it was not given, so that their receipts still verify. */
  addRetiredKeys(retired: Jwks["keys"]): void {
    this.jwks.keys.push(...retired.filter(({ kid }) => !this.jwks.keys.some((key) => key.kid === kid)));
  }

  sign(statement: Unsigned<Payload>): Receipt {
    const payload = canonicalJson({ ...statement, version: 1, issuer: this.#issuer });
    return { payload, signature: sign(null, Buffer.from(payload), this.#key).toString("base64"), key_id: this.#keyId };
  }
}

function signingKey(secret: string): KeyObject {
  return createPrivateKey({
    format: "der",
    type: "pkcs8",
    key: Buffer.concat([ED25519_PREFIX, deriveKey(secret, "sign")]),
  });
}

function publicJwk(key: KeyObject): Jwks["keys"][number] {
  const members = { kty: "OKP", crv: "Ed25519", x: createPublicKey(key).export({ format: "jwk" }).x ?? "" };
  // The thumbprint of RFC 7638.
  const kid = createHash("sha256").update(canonicalJson(members)).digest("base64url");
  return { ...members, kid, alg: "EdDSA", use: "sig" };
}
