import { HoldpointError } from "../../base/errors.ts";
import type { Policy } from "../../policy/policy.ts";
import type { Factor } from "../../rules/approvals/approval.ts";
import { bears } from "../../rules/approvals/count-votes.ts";
import { REFUSALS } from "../../rules/approvals/refusal.ts";
import { type Credential, keyringOf, putKeyring, type Voucher } from "../../rules/factors/keyring.ts";
import {
  type CreateOptions,
  createOptions,
  type GetOptions,
  getOptions,
  readAttestation,
  whyNoPasskeys,
} from "../../rules/factors/passkey.ts";
import { digitsOf, stepOf, totpUri } from "../../rules/factors/totp.ts";
import { type Presented, prove } from "../../rules/factors/verify-factor.ts";
import type { Person } from "../../rules/people/person.ts";
import { keys } from "../../store/redis/keys.ts";
import type { Store } from "../../store/store.ts";
import type { Session } from "../sessions/sessions.ts";
import { newTicket, openTicket, sealTicket, type Ticket, vouchingChallenge } from "./enrolment-ticket.ts";
import { grant } from "./grant-factor.ts";
import { askConsent, type Consent, withdrawRequest } from "./request-consent.ts";

/** For this long after sign-in, the operator's link vouches for a new factor. A browser that was left open does not. */
const OPERATOR_VOUCHES_MS = 15 * 60_000;

/** A `Visitor` is one. */
export interface Enroller {
  person: Person;
  session: Pick<Session, "id" | "origin" | "startedAt">;
}

export type Enrolment = {
  /** Comes back with `finishEnrolment`. */
  ticket: string;
  /** What could vouch for the new factor. With none of these, finishing asks an admin. */
  vouchers: { operator: boolean; code: boolean; passkey: GetOptions | undefined };
} & ({ factor: "totp"; secret: string; uri: string } | { factor: "passkey"; options: CreateOptions });

/** Stores nothing, so it may answer a GET. With an earlier `ticket` that is still good, it gives that enrolment again. */
export async function beginEnrolment(
  store: Store,
  baseUrl: string,
  enroller: Enroller,
  factor: Factor,
  earlier?: string,
): Promise<Enrolment> {
  const { person } = enroller;
  const obstacle = whyNoPasskeys(baseUrl);
  if (factor === "passkey" && obstacle) throw new HoldpointError(obstacle);
  const keyring = await keyringOf(store, person);
  const resumed = earlier ? openTicket(store.sealer, person, keyring, earlier) : undefined;
  const ticket = resumed?.factor === factor ? resumed : await newTicket(factor);
  const common = {
    ticket: sealTicket(store.sealer, person, keyring, ticket),
    vouchers: {
      operator: operatorVouches(enroller),
      code: factor === "totp" && keyring.totp !== undefined,
      passkey:
        keyring.passkey && !obstacle ? getOptions(baseUrl, keyring.passkey, vouchingChallenge(ticket)) : undefined,
    },
  };
  return factor === "totp"
    ? { ...common, factor, secret: ticket.seed, uri: await totpUri(ticket.seed, person.email ?? person.name) }
    : { ...common, factor, options: createOptions(baseUrl, person, ticket.seed) };
}

export interface EnrolmentAnswer {
  ticket: string;
  /** The new app's code. */
  code?: string;
  /** What `navigator.credentials.create` gave, in WebAuthn's JSON form. */
  attestation?: unknown;
  /** A factor that the person already has. A passkey vouches for either kind, and a code only for another app. */
  old?: Presented;
}

export type EnrolmentOutcome =
  { status: "enrolled" } | Consent | { status: "refused"; field?: "code" | "old"; message: string };

export async function finishEnrolment(
  store: Store,
  policy: Policy,
  baseUrl: string,
  enroller: Enroller,
  answer: EnrolmentAnswer,
): Promise<EnrolmentOutcome> {
  const person = { ...enroller.person, groups: undefined };
  const onSlack = (await store.redis.exists(keys.slack)) === 1;
  return store.transact(async (tx): Promise<EnrolmentOutcome> => {
    let keyring = await keyringOf(tx, person);
    const ticket = openTicket(store.sealer, person, keyring, answer.ticket);
    if (!ticket) return { status: "refused", message: "That set-up is too old, or is already finished. Start again." };
    const credential = await credentialIn(answer, ticket, baseUrl);
    if ("status" in credential) return credential;

    let voucher: Voucher | undefined = operatorVouches(enroller) ? { type: "operator" } : undefined;
    if (!voucher && answer.old) {
      if (!bears({ factor: answer.old }, ticket.factor))
        return { status: "refused", field: "old", message: "A code cannot vouch for a passkey. Ask an admin instead." };
      const result = await prove(keyring, answer.old, vouchingChallenge(ticket));
      keyring = result.keyring;
      if ("refusal" in result) {
        if (result.refusal === "wrong_code") putKeyring(tx, person, keyring);
        const detail = { factor: ticket.factor, refusal: result.refusal };
        tx.audit({ event: "factor.refused", at: Date.now(), by: person, detail });
        return { status: "refused", field: "old", message: REFUSALS[result.refusal] };
      }
      voucher = { type: answer.old.type };
    }
    if (!voucher)
      return askConsent(tx, policy, keyring, { person, credential, onSlack, sessionId: enroller.session.id });
    await withdrawRequest(tx, keyring, ticket.factor, person);
    grant(tx, keyring, { person, credential, voucher, onSlack });
    return { status: "enrolled" };
  });
}

function operatorVouches({ session }: Enroller): boolean {
  return session.origin === "operator" && Date.now() < session.startedAt + OPERATOR_VOUCHES_MS;
}

/** The new factor, once the person has shown that it works. */
async function credentialIn(
  { code = "", attestation }: EnrolmentAnswer,
  { factor, seed }: Ticket,
  baseUrl: string,
): Promise<Credential | (EnrolmentOutcome & { status: "refused" })> {
  if (factor === "passkey") {
    const message = `That passkey could not be checked. Try again at ${baseUrl}, on a device that asks for a PIN, a fingerprint or a face.`;
    return (await readAttestation(baseUrl, seed, attestation)) ?? { status: "refused", message };
  }
  const digits = digitsOf(code);
  const usedStep = digits === undefined ? undefined : await stepOf(seed, digits, Date.now());
  if (usedStep !== undefined) return { type: "totp", secret: seed, usedStep };
  return { status: "refused", field: "code", message: digits ? REFUSALS.wrong_code : REFUSALS.not_a_code };
}
