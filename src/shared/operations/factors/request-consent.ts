import { newId, shortCode } from "../../base/ids.ts";
import type { Policy } from "../../policy/policy.ts";
import { APPROVALS, type Factor, type Request } from "../../rules/approvals/approval.ts";
import { whyUnreachable } from "../../rules/approvals/count-votes.ts";
import { gatesFor } from "../../rules/approvals/gates.ts";
import { type Keyring, putKeyring } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Transaction } from "../../store/transaction.ts";
import { open, record } from "../votes/decide.ts";
import { announce, type Grant } from "./grant-factor.ts";

/** Each request goes to every admin, and one who is asked often enough may approve just to be left in peace. */
const MAX_REQUESTS = { limit: 5, windowMs: 24 * 60 * 60_000 };

export type Consent =
  | { status: "waiting"; approvalId: string; fingerprint: string }
  | { status: "refused"; field?: undefined; message: string };

/** Puts a new factor to the admins, in place of any of its kind that already waits. */
export async function askConsent(
  tx: Transaction,
  policy: Policy,
  keyring: Keyring,
  { person, credential, onSlack, sessionId }: Omit<Grant, "voucher"> & { sessionId: string },
): Promise<Consent> {
  const [factor, fingerprint, id, at] = [credential.type, shortCode(), newId("apr"), Date.now()];
  const request: Request = { kind: "enrolment", factor, fingerprint };
  const gates = gatesFor(policy, request);
  const draft = { id, request, requester: person, gates, hidden: { fields: [], values: [] }, onSlack };
  const instead = `Ask the operator for a sign-in link, from "holdpoint login --for ${person.email ?? person.id}".`;
  if (whyUnreachable({ ...draft, votes: [], createdAt: at }))
    return { status: "refused", message: `There is no other admin who could consent to this. ${instead}` };
  const requests = keyring.requests.filter((earlier) => earlier > at - MAX_REQUESTS.windowMs);
  if (requests.length >= MAX_REQUESTS.limit)
    return { status: "refused", message: `The admins were asked ${requests.length} times within a day. ${instead}` };

  await withdrawRequest(tx, keyring, factor, person);
  putKeyring(tx, person, {
    ...keyring,
    generation: keyring.generation + 1,
    requests: [...requests, at],
    waiting: { ...keyring.waiting, [factor]: { approvalId: id, sessionId, credential } },
  });
  tx.audit({ event: "factor.requested", at, by: person, approvalId: id, detail: { factor } });
  open(tx, draft);
  if (onSlack) announce(tx, { type: "requested", person, factor, at });
  return { status: "waiting", approvalId: id, fingerprint };
}

export async function withdrawRequest(tx: Transaction, keyring: Keyring, factor: Factor, by: Person): Promise<void> {
  const waiting = keyring.waiting[factor];
  const approval = waiting && (await tx.get(APPROVALS, waiting.approvalId));
  if (approval) record(tx, approval, { type: "cancel", by });
}
