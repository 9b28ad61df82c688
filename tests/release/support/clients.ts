// What people and their programs use: HTTP, a browser's cookies and forms, an authenticator app and a passkey.
import { createHash, createHmac, generateKeyPairSync, randomBytes, sign } from "node:crypto";
import { isoCBOR } from "@simplewebauthn/server/helpers";

/** Where links lead and passkeys belong. Nothing connects to it. */
export const PUBLIC_URL = "https://holdpoint.example.com";

/** `request` is a method and a path, as in "GET /healthz". */
export async function send(url: string, request: string, { token = "", body = undefined, headers = {} } = {}) {
  const [method, path] = request.split(" ");
  const response = await fetch(url + path, {
    method,
    headers: { ...(token && { authorization: `Bearer ${token}` }), "content-type": "application/json", ...headers },
    body: JSON.stringify(body),
  });
  return replyOf(response);
}

async function replyOf(response: Response) {
  const [text, type] = [await response.text(), response.headers.get("content-type")?.split(";")[0]];
  return { status: response.status, type, text, body: type?.includes("json") ? JSON.parse(text) : undefined };
}

export const tokenIn = (text: string) => /\/sign-in\/([\w-]+)/.exec(text)?.[1] as string;

export function browser(url: string, cookie = "") {
  async function request(path: string, init = {}) {
    const response = await fetch(url + path, { redirect: "manual", headers: { cookie }, ...init });
    const session = response.headers.getSetCookie().find((line) => line.includes("holdpoint_session"));
    if (session) [cookie] = session.split(";");
    return { ...(await replyOf(response)), location: response.headers.get("location") };
  }
  const post = (path: string, fields: object) =>
    request(path, { method: "POST", body: new URLSearchParams({ ...fields }) });
  return {
    cookie: () => cookie,
    get: (path: string) => request(path),
    signIn: (token: string) => post(`/sign-in/${token}`, {}),
    /** Opens a page, and posts its hidden fields with those that `fill` gives. */
    async submit(page: string, fill: (html: string) => object, to = page) {
      const { text } = await request(page);
      const hidden = [...text.matchAll(/<input type="hidden" name="(\w+)" value="([^"]*)"/g)];
      return post(to, { ...Object.fromEntries(hidden.map(([, name, value]) => [name, value])), ...fill(text) });
    },
  };
}

/** The JSON in a page's attribute. */
export function optionsIn(html: string, attribute: string) {
  return JSON.parse(new RegExp(`${attribute}="(\\{[^"]*)"`).exec(html)?.[1].replaceAll("&quot;", '"') ?? "null");
}

/** The one-time code of RFC 6238 at a time. */
export function codeOf(secret: string, at: number) {
  const bits = [...secret].map((letter) =>
    "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567".indexOf(letter).toString(2).padStart(5, "0"),
  );
  const key = Buffer.from((bits.join("").match(/.{8}/g) ?? []).map((byte) => Number.parseInt(byte, 2)));
  const step = Buffer.alloc(8);
  step.writeBigInt64BE(BigInt(Math.floor(at / 30_000)));
  const mac = createHmac("sha1", key).update(step).digest();
  return String((mac.readUInt32BE(mac[19] & 15) & 0x7fffffff) % 1e6).padStart(6, "0");
}

const sha256 = (data: Buffer | string) => createHash("sha256").update(data).digest();
const base64url = (bytes: Uint8Array) => Buffer.from(bytes).toString("base64url");
const clientData = (type: string, challenge: string) =>
  Buffer.from(JSON.stringify({ type, challenge, origin: PUBLIC_URL }));
const credential = (id: string, response: object) => JSON.stringify({ id, rawId: id, type: "public-key", response });

/** A new passkey as plain data, and what the browser posts to enrol it. */
export function createPasskey({ rp, challenge }) {
  const key = generateKeyPairSync("ed25519").privateKey.export({ format: "jwk" });
  const id = randomBytes(16);
  const x = new Uint8Array(Buffer.from(key.x as string, "base64url"));
  const cose = isoCBOR.encode(new Map([1, -8, 6, x].map((value, at) => [[1, 3, -1, -2][at], value])));
  const parts = [sha256(rp.id), Buffer.of(0x45, 0, 0, 0, 0), Buffer.alloc(16), Buffer.of(0, 16), id, cose];
  const attestation = { fmt: "none", attStmt: new Map(), authData: new Uint8Array(Buffer.concat(parts)) };
  return {
    passkey: { id: base64url(id), key },
    attestation: credential(base64url(id), {
      clientDataJSON: base64url(clientData("webauthn.create", challenge)),
      attestationObject: base64url(isoCBOR.encode(new Map(Object.entries(attestation)))),
    }),
  };
}

export function assertionOf({ id, key }, { rpId, challenge }) {
  const authenticator = Buffer.concat([sha256(rpId), Buffer.of(5, 0, 0, 0, 1)]);
  const asked = clientData("webauthn.get", challenge);
  return credential(id, {
    authenticatorData: base64url(authenticator),
    clientDataJSON: base64url(asked),
    signature: base64url(sign(null, Buffer.concat([authenticator, sha256(asked)]), { key, format: "jwk" })),
  });
}
