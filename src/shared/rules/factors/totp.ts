import type { Refusal } from "../approvals/refusal.ts";
import type { Keyring, Totp } from "./keyring.ts";

const STEP_MS = 30_000;
const DAY_MS = 24 * 60 * 60_000;
/** Three codes in a million are right at any moment. The second limit is for someone who guesses patiently. */
const MAX_MISSES = [
  { limit: 5, windowMs: 15 * 60_000 },
  { limit: 20, windowMs: DAY_MS },
];

export async function newTotpSecret(): Promise<string> {
  const { Secret } = await import("otpauth");
  return new Secret({ size: 20 }).base32;
}

/** What an authenticator app reads from a QR code. */
export async function totpUri(secret: string, label: string): Promise<string> {
  const { TOTP } = await import("otpauth");
  return new TOTP({ issuer: "Holdpoint", label, secret }).toString();
}

/** The digits of a code as people type or paste it: "123 456", or in full-width digits. Undefined if it is no code. */
export function parseTotpCode(typed: string): string | undefined {
  const digits = typed.normalize("NFKC").replace(/[\s\p{Cf}-]/gu, "");
  return /^\d{6}$/.test(digits) ? digits : undefined;
}

/** The step that has this code: the present one or, since clocks differ, one next to it. */
export async function findTotpStep(secret: string, token: string, timestamp: number): Promise<number | undefined> {
  const { TOTP } = await import("otpauth");
  const delta = new TOTP({ secret }).validate({ token, timestamp, window: 1 });
  return delta === null ? undefined : Math.floor(timestamp / STEP_MS) + delta;
}

/** Gives the keyring with the code used up, or with the miss counted. */
export async function useTotpCode(
  keyring: Keyring & { totp: Totp },
  typed: string,
  now: number,
): Promise<{ keyring: Keyring; refusal?: Refusal }> {
  const { totp, misses } = keyring;
  const within = (ms: number): number[] => misses.filter((at) => at > now - ms);
  if (MAX_MISSES.some(({ limit, windowMs }) => within(windowMs).length >= limit))
    return { keyring, refusal: "too_many_codes" };
  const digits = parseTotpCode(typed);
  if (!digits) return { keyring, refusal: "not_a_code" };
  const step = await findTotpStep(totp.secret, digits, now);
  if (step === undefined) return { keyring: { ...keyring, misses: [...within(DAY_MS), now] }, refusal: "wrong_code" };
  if (step <= totp.usedStep) return { keyring, refusal: "used_code" };
  return { keyring: { ...keyring, totp: { ...totp, usedStep: step } } };
}
