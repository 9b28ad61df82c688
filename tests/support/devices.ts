import { createHash, createHmac, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

/** RFC 6238, written out so that the product's library is not checked against itself. `ahead` counts 30-second steps. */
export function codeOf(secret: string, ahead = 0) {
  const bits = [...secret].map((letter) =>
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"),
  );
  const key = Buffer.from((bits.join("").match(/.{8}/g) ?? []).map((byte) => Number.parseInt(byte, 2)));
  const step = Buffer.alloc(8);
  step.writeBigInt64BE(BigInt(Math.floor(Date.now() / 30_000) + ahead));
  const mac = createHmac("sha1", key).update(step).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

/** Six digits that are no code of this secret for some minutes around now. */
export function wrongCode(secret: string) {
  const near = Array.from({ length: 13 }, (_, at) => codeOf(secret, at - 6));
  return Array.from({ length: 14 }, (_, at) => String(100_000 + at)).find((code) => !near.includes(code)) as string;
}

const sha256 = (data: Buffer | string) => createHash("sha256").update(data).digest();
const text = (bytes: Uint8Array) => Buffer.from(bytes).toString("base64url");

/** An authenticator in software, with the browser's part too. */
export function newPasskey(baseUrl: string, type: "ec" | "ed25519" | "rsa" = "ec") {
  const { publicKey, privateKey } = generateKeyPairSync(type as "ec", { namedCurve: "P-256", modulusLength: 2048 });
  const jwk = publicKey.export({ format: "jwk" });
  const [x, y, n, e] = [jwk.x, jwk.y, jwk.n, jwk.e].map((part = "") => new Uint8Array(Buffer.from(part, "base64url")));
  const cose = { ec: [2, -7, 1, x, y], ed25519: [1, -8, 6, x], rsa: [3, -257, n, e] }[type];
  const id = randomBytes(16);
  let counter = 0;
  const data = (rpId: string, flags: number) => Buffer.concat([sha256(rpId), Buffer.of(flags, 0, 0, 0, counter++)]);
  const client = (kind: string, challenge: string, origin: string) =>
    Buffer.from(JSON.stringify({ type: kind, challenge, origin }));
  const wrap = (response: object) => ({ id: text(id), rawId: text(id), type: "public-key", response });
  return {
    spki: text(publicKey.export({ format: "der", type: "spki" })),
    create({ rp, challenge }) {
      const key = isoCBOR.encode(new Map(cose.map((value, at) => [[1, 3, -1, -2, -3][at], value])));
      const authData = new Uint8Array(Buffer.concat([data(rp.id, 0x45), Buffer.alloc(16), Buffer.of(0, 16), id, key]));
      const attestation = new Map(Object.entries({ fmt: "none", attStmt: new Map(), authData }));
      return wrap({
        clientDataJSON: text(client("webauthn.create", challenge, baseUrl)),
        attestationObject: text(isoCBOR.encode(attestation)),
      });
    },
    get({ rpId, challenge }, { verified = true, origin = baseUrl } = {}) {
      const [authenticator, asked] = [data(rpId, verified ? 5 : 1), client("webauthn.get", challenge, origin)];
      const signature = sign(
        type === "ed25519" ? null : "sha256",
        Buffer.concat([authenticator, sha256(asked)]),
        privateKey,
      );
      const assertion = wrap({
        authenticatorData: text(authenticator),
        clientDataJSON: text(asked),
        signature: text(signature),
      });
      return { type: "passkey", baseUrl, assertion } as const;
    },
  };
}
