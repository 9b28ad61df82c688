import type { FactorProof } from "../../base/wire/receipt.ts";
import type { Approval, PresentedFactor } from "../../rules/approvals/approval.ts";
import { listCallChallenges, passkeyChallenge } from "../../rules/approvals/receipts.ts";
import type { Refusal } from "../../rules/approvals/refusal.ts";
import type { StandingTerms } from "../../rules/approvals/standing-bounds.ts";
import { type PasskeyRequestOptions, passkeyRequestOptions } from "../../rules/factors/passkey.ts";
import { verifyFactor } from "../../rules/factors/verify-factor.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import type { Transaction } from "../../store/transaction.ts";
import { loadKeyring, saveKeyring } from "./keyring-store.ts";

/**
 * What a page gives to `navigator.credentials.get` for an approving vote. Undefined for someone with no passkey.
 * `approval` is as `applyPolicy` gives it. The browser's answer goes to `submitReview`, as `reviewer.presents`.
 */
export async function loadVotePasskeyOptions(
  store: Store,
  baseUrl: string,
  person: Person,
  approval: Approval,
  terms?: StandingTerms,
): Promise<PasskeyRequestOptions | undefined> {
  const { passkey } = await loadKeyring(store, person);
  return passkey && passkeyRequestOptions(baseUrl, passkey, passkeyChallenge(approval, terms));
}

/** Checks the factor that came with a vote, within the vote's own commit. */
export async function verifyVoteFactor(
  tx: Transaction,
  approval: Approval,
  by: Person,
  presented: PresentedFactor,
  terms?: StandingTerms,
  chosen?: number[],
): Promise<FactorProof | Refusal> {
  const keyring = await loadKeyring(tx, by);
  const result = await verifyFactor(keyring, presented, passkeyChallenge(approval, terms, chosen), Date.now());
  if ("proof" in result || result.refusal === "wrong_code") saveKeyring(tx, by, result.keyring);
  if ("refusal" in result) return result.refusal;
  if (result.proof.type === "totp") return result.proof;
  const batch = listCallChallenges(approval, chosen);
  return { ...result.proof, revision: approval.revision, ...(batch && { batch }) };
}
