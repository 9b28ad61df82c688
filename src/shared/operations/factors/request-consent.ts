import { newId, shortCode } from "../../base/ids.ts";
import type { ApprovalRequest, FactorType } from "../../rules/approvals/approval.ts";
import { whyUnreachable } from "../../rules/approvals/count-votes.ts";
import { requiredGates } from "../../rules/approvals/gates.ts";
import type { Keyring } from "../../rules/factors/keyring.ts";
import { ENROLMENT_REFUSALS } from "../../rules/factors/refusals.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Policy } from "../../rules/policy/policy.ts";
import type { Transaction } from "../../store/transaction.ts";
import { openApproval } from "../approvals/open-approval.ts";
import { recordEvent } from "../approvals/record-event.ts";
import { APPROVALS } from "../tables.ts";
import { type FactorGrant, queueFactorNotification } from "./grant-factor.ts";
import { saveKeyring } from "./keyring-store.ts";

/** Each request goes to every admin, and one who is asked often enough may approve just to be left in peace. */
const MAX_REQUESTS = { limit: 5, windowMs: 24 * 60 * 60_000 };

export type ConsentResult =
  | { status: "waiting"; approvalId: string; fingerprint: string }
  | { status: "refused"; field?: undefined; message: string };

/** Puts a new factor to the admins, in place of any of its kind that already waits. */
export async function requestAdminConsent(
  tx: Transaction,
  policy: Policy,
  keyring: Keyring,
  { person, credential, onSlack, sessionId }: Omit<FactorGrant, "voucher"> & { sessionId: string },
): Promise<ConsentResult> {
  const [factor, fingerprint, id, at] = [credential.type, shortCode(), newId("apr"), Date.now()];
  const request: ApprovalRequest = { kind: "enrolment", factor, fingerprint };
  const gates = requiredGates(policy, request);
  const draft = { id, request, requester: person, gates, hidden: { fields: [], values: [] }, onSlack };
  if (whyUnreachable({ ...draft, votes: [], createdAt: at }))
    return { status: "refused", message: ENROLMENT_REFUSALS.noOtherAdmin(person) };
  const requests = keyring.requests.filter((earlier) => earlier > at - MAX_REQUESTS.windowMs);
  if (requests.length >= MAX_REQUESTS.limit)
    return { status: "refused", message: ENROLMENT_REFUSALS.askedTooOften(person, requests.length) };

  await withdrawConsentRequest(tx, keyring, factor, person);
  saveKeyring(tx, person, {
    ...keyring,
    generation: keyring.generation + 1,
    requests: [...requests, at],
    waiting: { ...keyring.waiting, [factor]: { approvalId: id, sessionId, credential } },
  });
  tx.audit({ event: "factor.requested", at, by: person, approvalId: id, detail: { factor } });
  openApproval(tx, draft);
  if (onSlack) queueFactorNotification(tx, { type: "requested", person, factor, at });
  return { status: "waiting", approvalId: id, fingerprint };
}

export async function withdrawConsentRequest(
  tx: Transaction,
  keyring: Keyring,
  factor: FactorType,
  by: Person,
): Promise<void> {
  const waiting = keyring.waiting[factor];
  const approval = waiting && (await tx.get(APPROVALS, waiting.approvalId));
  if (approval) recordEvent(tx, approval, { type: "cancel", by });
}
