import { randomBytes } from "node:crypto";
import { sha256 } from "../../base/wire/canonical.ts";
import type { FactorType } from "../../rules/approvals/approval.ts";
import type { Keyring } from "../../rules/factors/keyring.ts";
import { newTotpSecret } from "../../rules/factors/totp.ts";
import type { Person } from "../../rules/people/person.ts";
import { ignoreSealError, type Sealer } from "../../store/redis/sealer.ts";

/**
 * An enrolment that has begun. The browser holds it, sealed, so that beginning changes nothing, and so that someone who
 * shares the person's Slack account can neither read nor displace it.
 */
export interface EnrolmentTicket {
  factor: FactorType;
  /** The new TOTP secret, or the challenge for the new passkey. */
  seed: string;
  expiresAt: number;
}

const TICKET_LIFE_MS = 15 * 60_000;

export async function newTicket(factor: FactorType): Promise<EnrolmentTicket> {
  const seed = factor === "totp" ? await newTotpSecret() : randomBytes(32).toString("base64url");
  return { factor, seed, expiresAt: Date.now() + TICKET_LIFE_MS };
}

function placeOf(person: Person, { generation }: Keyring): string {
  return `The enrolment ${generation} of ${person.id}`;
}

export function sealTicket(sealer: Sealer, person: Person, keyring: Keyring, ticket: EnrolmentTicket): string {
  return sealer.seal(placeOf(person, keyring), ticket).toString("base64url");
}

/** Undefined if it is someone else's, too old, or from before the person's factors last changed. */
export function openTicket(
  sealer: Sealer,
  person: Person,
  keyring: Keyring,
  sealed: string,
): EnrolmentTicket | undefined {
  try {
    const ticket = sealer.open<EnrolmentTicket>(placeOf(person, keyring), Buffer.from(sealed, "base64url"));
    return Date.now() < ticket.expiresAt ? ticket : undefined;
  } catch (error) {
    return ignoreSealError(error);
  }
}

/** What the present passkey signs to vouch for this one new factor. It can never be an approval's challenge. */
export function authorisationChallenge({ seed }: EnrolmentTicket): string {
  return Buffer.from(sha256(`vouch for ${seed}`), "hex").toString("base64url");
}
