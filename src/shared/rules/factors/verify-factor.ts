import type { PresentedFactor } from "../approvals/approval.ts";
import type { Refusal } from "../approvals/refusal.ts";
import type { Keyring } from "./keyring.ts";
import { type Assertion, readAssertion } from "./passkey.ts";
import { useTotpCode } from "./totp.ts";

export type FactorCheck = { keyring: Keyring } & ({ refusal: Refusal } | { proof: { type: "totp" } | Assertion });

/**
 * Checks a factor. The caller stores a changed keyring in the commit that acts on the result, even after a refusal:
 * that is what makes a code work once, and counts guesses, however many processes are asked at the same moment.
 */
export async function verifyFactor(
  keyring: Keyring,
  presented: PresentedFactor,
  challenge: string,
  now: number,
): Promise<FactorCheck> {
  const { totp, passkey } = keyring;
  if (presented.type === "totp") {
    if (!totp) return { keyring, refusal: "no_totp" };
    const { keyring: spent, refusal } = await useTotpCode({ ...keyring, totp }, presented.code, now);
    return refusal ? { keyring: spent, refusal } : { keyring: spent, proof: { type: "totp" } };
  }
  if (!passkey) return { keyring, refusal: "no_passkey" };
  const signed = await readAssertion(presented.baseUrl, passkey, challenge, presented.assertion);
  if (!signed) return { keyring, refusal: "wrong_passkey" };
  return { keyring: { ...keyring, passkey: { ...passkey, counter: signed.counter } }, proof: signed.assertion };
}
