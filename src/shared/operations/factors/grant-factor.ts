import { newId } from "../../base/ids.ts";
import type { Approval, FactorType } from "../../rules/approvals/approval.ts";
import type { Credential, EnrolmentAuthoriser, Keyring } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";
import { loadKeyring, saveKeyring } from "./keyring-store.ts";

/** What a person is told about their own factors, so that they notice a change which was not theirs. */
export type FactorNotification = { person: Person; factor: FactorType; at: number } & (
  | { type: "requested" }
  | { type: "removed"; by: Person }
  | { type: "enrolled" | "replaced"; voucher: EnrolmentAuthoriser }
);

export const FACTOR_NOTIFICATIONS: Table<FactorNotification> = { name: "factor-news" };

export function queueFactorNotification(tx: Transaction, news: FactorNotification): void {
  const id = newId("req");
  tx.put(FACTOR_NOTIFICATIONS, id, news);
  tx.retire(FACTOR_NOTIFICATIONS, id);
  tx.enqueue({ name: "announce_factor", subject: id });
}

export interface FactorGrant {
  person: Person;
  credential: Credential;
  voucher: EnrolmentAuthoriser;
  onSlack: boolean;
}

/** The one way by which a factor comes to count. */
export function grantFactor(
  tx: Transaction,
  keyring: Keyring,
  { person, credential, voucher, onSlack }: FactorGrant,
): void {
  const [factor, at] = [credential.type, Date.now()];
  const type = keyring[factor] ? "replaced" : "enrolled";
  saveKeyring(tx, person, {
    ...keyring,
    [factor]: { ...credential, since: at, voucher },
    generation: keyring.generation + 1,
    misses: factor === "totp" ? [] : keyring.misses,
    waiting: { ...keyring.waiting, [factor]: undefined },
  });
  const consent = voucher.type === "admin" ? voucher : undefined;
  const detail = {
    factor,
    vouched_by: voucher.type,
    admin: consent && (consent.admin.email ?? consent.admin.id),
    // Receipts carry this key, and this entry is what ties it to the person.
    ...(credential.type === "passkey" && { credential_id: credential.id, public_key: credential.spki }),
  };
  tx.audit({ event: `factor.${type}`, at, by: person, approvalId: consent?.approvalId, detail });
  if (onSlack) queueFactorNotification(tx, { type, person, factor, at, voucher });
}

/** For the commit in which an admin approves an `enrolment`. */
export async function grantByConsent(tx: Transaction, approval: Approval, admin: Person): Promise<void> {
  const { id: approvalId, request, requester: person, onSlack } = approval;
  if (request.kind !== "enrolment") return;
  const keyring = await loadKeyring(tx, person);
  const waiting = keyring.waiting[request.factor];
  if (waiting?.approvalId !== approvalId) return;
  const voucher: EnrolmentAuthoriser = { type: "admin", admin: { ...admin, groups: undefined }, approvalId };
  grantFactor(tx, keyring, { person, credential: waiting.credential, voucher, onSlack });
}
