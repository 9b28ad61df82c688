import type { FactorType } from "../approvals/approval.ts";
import type { Person } from "../people/person.ts";

export interface Totp {
  type: "totp";
  /** Base32. */
  secret: string;
  /** The 30-second step of the latest code that was taken. Neither it nor an earlier one is taken again. */
  usedStep: number;
}

/** Its strings are base64url. */
export interface Passkey {
  type: "passkey";
  id: string;
  /** The public key, as the authenticator gave it and as a receipt gives it. */
  cose: string;
  spki: string;
  counter: number;
  transports: string[];
}

export type Credential = Totp | Passkey;

/** What vouched for a new factor: the operator's link, an admin's consent, or a factor that the person already had. */
export type EnrolmentAuthoriser =
  { type: "operator" | FactorType } | { type: "admin"; admin: Person; approvalId: string };

type Enrolled<C extends Credential> = C & { since: number; voucher: EnrolmentAuthoriser };

/** What came of removing a factor. `reopened` counts the pending approvals that lost a vote. */
export interface FactorRemoval {
  reopened: number;
  onSlack: boolean;
}

/** One person's factors. */
export interface Keyring {
  id: string;
  /** Goes up with each enrolment and each request for one, so that a ticket works once. */
  generation: number;
  totp?: Enrolled<Totp>;
  passkey?: Enrolled<Passkey>;
  /** When an admin last removed each kind. The votes that it confirmed until then are void. */
  removed?: Partial<Record<FactorType, { at: number; by: Person }>>;
  /** When wrong codes were given. */
  misses: number[];
  /** When the admins were asked. */
  requests: number[];
  /** Factors that count for nothing unless an admin consents. */
  waiting: Partial<Record<FactorType, { approvalId: string; sessionId: string; credential: Credential }>>;
}
