import { createPublicKey, type JsonWebKey } from "node:crypto";
import { isIP } from "node:net";
import type {
  AuthenticationResponseJSON,
  AuthenticatorTransportFuture,
  PublicKeyCredentialCreationOptionsJSON,
  PublicKeyCredentialRequestOptionsJSON,
  RegistrationResponseJSON,
} from "@simplewebauthn/server";
import { sha256 } from "../../base/wire/canonical.ts";
import type { PasskeyProof } from "../../base/wire/receipt.ts";
import type { Person } from "../people/person.ts";
import type { Passkey } from "./keyring.ts";

/** For `navigator.credentials.create` and `.get`, in WebAuthn's JSON form: bytes are base64url. */
export type PasskeyCreationOptions = PublicKeyCredentialCreationOptionsJSON;
export type PasskeyRequestOptions = PublicKeyCredentialRequestOptionsJSON;

/** Ed25519, ES256 and RS256: those that the offline check of a receipt knows. */
const ALGORITHMS = [-8, -7, -257];
const TIMEOUT_MS = 120_000;

/** Why a browser would refuse to use passkeys at this address, if it would. */
export function whyNoPasskeys(baseUrl: string): string | undefined {
  const { protocol, hostname, port } = new URL(baseUrl);
  const isLocal = hostname === "localhost" || hostname.endsWith(".localhost");
  if (isLocal || (protocol === "https:" && !isIP(hostname.replace(/^\[|\]$/g, "")))) return undefined;
  return `Browsers use passkeys only at an https address with a host name, or at localhost. An operator has to set HOLDPOINT_PUBLIC_URL to one, such as http://localhost:${port || 3000}.`;
}

export function passkeyCreationOptions(
  baseUrl: string,
  { id, name, email = id }: Person,
  challenge: string,
): PasskeyCreationOptions {
  return {
    challenge,
    rp: { id: new URL(baseUrl).hostname, name: "Holdpoint" },
    // A handle of its own, or the device would overwrite the old passkey before the new one is allowed to replace it.
    user: { id: Buffer.from(sha256(challenge), "hex").toString("base64url"), name: email, displayName: name },
    pubKeyCredParams: ALGORITHMS.map((alg) => ({ type: "public-key", alg })),
    authenticatorSelection: { residentKey: "preferred", userVerification: "required" },
    attestation: "none",
    timeout: TIMEOUT_MS,
  };
}

export function passkeyRequestOptions(
  baseUrl: string,
  { id, transports }: Passkey,
  challenge: string,
): PasskeyRequestOptions {
  return {
    challenge,
    rpId: new URL(baseUrl).hostname,
    allowCredentials: [{ type: "public-key", id, transports: transports as AuthenticatorTransportFuture[] }],
    userVerification: "required",
    timeout: TIMEOUT_MS,
  };
}

function expectations(baseUrl: string, expectedChallenge: string) {
  const { origin, hostname } = new URL(baseUrl);
  return { expectedChallenge, expectedOrigin: origin, expectedRPID: hostname, requireUserVerification: true };
}

/** The passkey that a browser made for this challenge. Undefined for anything else: the library throws on what is malformed. */
export async function readAttestation(baseUrl: string, challenge: string, sent: unknown): Promise<Passkey | undefined> {
  const { verifyRegistrationResponse } = await import("@simplewebauthn/server");
  const { isoCBOR } = await import("@simplewebauthn/server/helpers");
  try {
    const { registrationInfo } = await verifyRegistrationResponse({
      ...expectations(baseUrl, challenge),
      response: sent as RegistrationResponseJSON,
      supportedAlgorithmIDs: ALGORITHMS,
    });
    if (!registrationInfo) return undefined;
    const { id, publicKey, counter, transports = [] } = registrationInfo.credential;
    const key = createPublicKey({ format: "jwk", key: jwkOf(isoCBOR.decodeFirst(publicKey)) });
    const spki = key.export({ format: "der", type: "spki" }).toString("base64url");
    const cose = Buffer.from(publicKey).toString("base64url");
    return { type: "passkey", id, cose, spki, counter, transports: transports.map(String).slice(0, 8) };
  } catch {
    return undefined;
  }
}

/** By the labels of RFC 9053: 1 is the key's type, and the negative ones are its parts. */
function jwkOf(cose: Map<number, number | Uint8Array>): JsonWebKey {
  const part = (label: number): string => Buffer.from(cose.get(label) as Uint8Array).toString("base64url");
  if (cose.get(1) === 1) return { kty: "OKP", crv: "Ed25519", x: part(-2) };
  if (cose.get(1) === 2) return { kty: "EC", crv: "P-256", x: part(-2), y: part(-3) };
  return { kty: "RSA", n: part(-1), e: part(-2) };
}

export type Assertion = Omit<PasskeyProof, "revision">;

/** Undefined unless this passkey signed this challenge, at this address, for a person whom it verified. */
export async function readAssertion(
  baseUrl: string,
  passkey: Passkey,
  challenge: string,
  sent: unknown,
): Promise<{ assertion: Assertion; counter: number } | undefined> {
  const { verifyAuthenticationResponse } = await import("@simplewebauthn/server");
  try {
    const response = sent as AuthenticationResponseJSON;
    const publicKey = new Uint8Array(Buffer.from(passkey.cose, "base64url"));
    const { verified, authenticationInfo } = await verifyAuthenticationResponse({
      ...expectations(baseUrl, challenge),
      response,
      credential: { id: passkey.id, counter: passkey.counter, publicKey },
    });
    if (!verified) return undefined;
    const assertion: Assertion = {
      type: "passkey",
      credential_id: passkey.id,
      public_key: passkey.spki,
      authenticator_data: response.response.authenticatorData,
      client_data_json: response.response.clientDataJSON,
      signature: response.response.signature,
    };
    return { assertion, counter: authenticationInfo.newCounter };
  } catch {
    return undefined;
  }
}
