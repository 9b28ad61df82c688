import { HoldpointError } from "../../base/errors.ts";
import type { FactorType, PresentedFactor } from "../../rules/approvals/approval.ts";
import { satisfiesFactor } from "../../rules/approvals/count-votes.ts";
import { REFUSAL_MESSAGES } from "../../rules/approvals/refusal.ts";
import type { Credential, EnrolmentAuthoriser } from "../../rules/factors/keyring.ts";
import {
  type PasskeyCreationOptions,
  type PasskeyRequestOptions,
  passkeyCreationOptions,
  passkeyRequestOptions,
  readAttestation,
  whyNoPasskeys,
} from "../../rules/factors/passkey.ts";
import { ENROLMENT_REFUSALS } from "../../rules/factors/refusals.ts";
import { findTotpStep, parseTotpCode, totpUri } from "../../rules/factors/totp.ts";
import { verifyFactor } from "../../rules/factors/verify-factor.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Session } from "../../rules/people/session.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import { authorisationChallenge, type EnrolmentTicket, newTicket, openTicket, sealTicket } from "./enrolment-ticket.ts";
import { grantFactor } from "./grant-factor.ts";
import { loadKeyring, saveKeyring } from "./keyring-store.ts";
import { type ConsentResult, requestAdminConsent, withdrawConsentRequest } from "./request-consent.ts";

/** For this long after sign-in, the operator's link vouches for a new factor. A browser that was left open does not. */
const OPERATOR_VOUCHES_MS = 15 * 60_000;

/** A `SignedInUser` is one. */
export interface EnrollingUser {
  person: Person;
  session: Pick<Session, "id" | "origin" | "startedAt">;
}

export type Enrolment = {
  /** Comes back with `finishEnrolment`. */
  ticket: string;
  /** What could vouch for the new factor. With none of these, finishing asks an admin. */
  vouchers: { operator: boolean; code: boolean; passkey: PasskeyRequestOptions | undefined };
} & ({ factor: "totp"; secret: string; uri: string } | { factor: "passkey"; options: PasskeyCreationOptions });

/** Stores nothing, so it may answer a GET. With an earlier `ticket` that is still good, it gives that enrolment again. */
export async function beginEnrolment(
  store: Store,
  baseUrl: string,
  enroller: EnrollingUser,
  factor: FactorType,
  earlier?: string,
): Promise<Enrolment> {
  const { person } = enroller;
  const obstacle = whyNoPasskeys(baseUrl);
  if (factor === "passkey" && obstacle) throw new HoldpointError(obstacle);
  const keyring = await loadKeyring(store, person);
  const resumed = earlier ? openTicket(store.sealer, person, keyring, earlier) : undefined;
  const ticket = resumed?.factor === factor ? resumed : await newTicket(factor);
  const common = {
    ticket: sealTicket(store.sealer, person, keyring, ticket),
    vouchers: {
      operator: operatorVouches(enroller),
      code: factor === "totp" && keyring.totp !== undefined,
      passkey:
        keyring.passkey && !obstacle
          ? passkeyRequestOptions(baseUrl, keyring.passkey, authorisationChallenge(ticket))
          : undefined,
    },
  };
  return factor === "totp"
    ? { ...common, factor, secret: ticket.seed, uri: await totpUri(ticket.seed, person.email ?? person.name) }
    : { ...common, factor, options: passkeyCreationOptions(baseUrl, person, ticket.seed) };
}

export interface EnrolmentAnswer {
  ticket: string;
  /** The new app's code. */
  code?: string;
  /** What `navigator.credentials.create` gave, in WebAuthn's JSON form. */
  attestation?: unknown;
  /** A factor that the person already has. A passkey vouches for either kind, and a code only for another app. */
  old?: PresentedFactor;
}

export type EnrolmentOutcome =
  { status: "enrolled" } | ConsentResult | { status: "refused"; field?: "code" | "old"; message: string };

export async function finishEnrolment(
  store: Store,
  policy: Policy,
  baseUrl: string,
  enroller: EnrollingUser,
  answer: EnrolmentAnswer,
): Promise<EnrolmentOutcome> {
  const person = { ...enroller.person, groups: undefined };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  return store.transact(async (tx): Promise<EnrolmentOutcome> => {
    let keyring = await loadKeyring(tx, person);
    const ticket = openTicket(store.sealer, person, keyring, answer.ticket);
    if (!ticket) return { status: "refused", message: ENROLMENT_REFUSALS.staleTicket };
    const credential = await readCredential(answer, ticket, baseUrl);
    if ("status" in credential) return credential;

    let voucher: EnrolmentAuthoriser | undefined = operatorVouches(enroller) ? { type: "operator" } : undefined;
    if (!voucher && answer.old) {
      if (!satisfiesFactor({ factor: answer.old }, ticket.factor))
        return { status: "refused", field: "old", message: ENROLMENT_REFUSALS.codeForPasskey };
      const result = await verifyFactor(keyring, answer.old, authorisationChallenge(ticket), Date.now());
      keyring = result.keyring;
      if ("refusal" in result) {
        if (result.refusal === "wrong_code") saveKeyring(tx, person, keyring);
        const detail = { factor: ticket.factor, refusal: result.refusal };
        tx.audit({ event: "factor.refused", at: Date.now(), by: person, detail });
        return { status: "refused", field: "old", message: REFUSAL_MESSAGES[result.refusal] };
      }
      voucher = { type: answer.old.type };
    }
    if (!voucher)
      return requestAdminConsent(tx, policy, keyring, { person, credential, onSlack, sessionId: enroller.session.id });
    await withdrawConsentRequest(tx, keyring, ticket.factor, person);
    grantFactor(tx, keyring, { person, credential, voucher, onSlack });
    return { status: "enrolled" };
  });
}

function operatorVouches({ session }: EnrollingUser): boolean {
  return session.origin === "operator" && Date.now() < session.startedAt + OPERATOR_VOUCHES_MS;
}

/** The new factor, once the person has shown that it works. */
async function readCredential(
  { code = "", attestation }: EnrolmentAnswer,
  { factor, seed }: EnrolmentTicket,
  baseUrl: string,
): Promise<Credential | (EnrolmentOutcome & { status: "refused" })> {
  if (factor === "passkey") {
    const message = ENROLMENT_REFUSALS.badPasskey(baseUrl);
    return (await readAttestation(baseUrl, seed, attestation)) ?? { status: "refused", message };
  }
  const digits = parseTotpCode(code);
  const usedStep = digits === undefined ? undefined : await findTotpStep(seed, digits, Date.now());
  if (usedStep !== undefined) return { type: "totp", secret: seed, usedStep };
  return {
    status: "refused",
    field: "code",
    message: digits ? REFUSAL_MESSAGES.wrong_code : REFUSAL_MESSAGES.not_a_code,
  };
}
