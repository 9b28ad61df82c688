import type { FactorProof } from "../../base/wire/receipt.ts";
import type { Approval } from "../../rules/approvals/approval.ts";
import { challengeFor } from "../../rules/approvals/receipts.ts";
import type { Refusal } from "../../rules/approvals/refusal.ts";
import { keyringOf, putKeyring } from "../../rules/factors/keyring.ts";
import { type GetOptions, getOptions } from "../../rules/factors/passkey.ts";
import { type Presented, prove } from "../../rules/factors/verify-factor.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";

/**
 * What a page gives to `navigator.credentials.get` for an approving vote. Undefined for someone with no passkey.
 * `approval` is as `underPolicy` gives it. The browser's answer goes to `perform`, as `doer.presents`.
 */
export async function passkeyOptionsFor(
  store: Store,
  baseUrl: string,
  person: Person,
  approval: Approval,
): Promise<GetOptions | undefined> {
  const { passkey } = await keyringOf(store, person);
  return passkey && getOptions(baseUrl, passkey, challengeFor(approval));
}

/** Checks the factor that came with a vote, within the vote's own commit. */
export async function proveVote(
  tx: Transaction,
  approval: Approval,
  by: Person,
  presented: Presented,
): Promise<FactorProof | Refusal> {
  const keyring = await keyringOf(tx, by);
  const result = await prove(keyring, presented, challengeFor(approval));
  if ("proof" in result || result.refusal === "wrong_code") putKeyring(tx, by, result.keyring);
  if ("refusal" in result) return result.refusal;
  return result.proof.type === "totp" ? result.proof : { ...result.proof, revision: approval.revision };
}
