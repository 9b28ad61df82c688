import { APPROVALS, type FactorType } from "../../rules/approvals/approval.ts";
import { type EnrolmentAuthoriser, loadKeyring } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";

export const FACTOR_NAMES: Record<FactorType, string> = { totp: "authenticator app", passkey: "passkey" };

/** How a person stands with one kind of factor. It holds no secret. */
export interface FactorStatus {
  enrolled?: { since: number; voucher: EnrolmentAuthoriser };
  /**
   * A new one waits for an admin, to whom the person reads `fingerprint`. Only the session that asked is given that, or
   * the person could be led to vouch for a request that someone else made with their Slack account.
   */
  waiting?: { approvalId: string; fingerprint: string | undefined };
}

export async function loadFactorStatus(
  store: Store,
  person: Person,
  sessionId?: string,
): Promise<Record<FactorType, FactorStatus>> {
  const keyring = await loadKeyring(store, person);
  const standing = async (factor: FactorType): Promise<FactorStatus> => {
    const [held, asked] = [keyring[factor], keyring.waiting[factor]];
    const approval = asked && (await store.get(APPROVALS, asked.approvalId));
    return {
      enrolled: held && { since: held.since, voucher: held.voucher },
      waiting:
        approval?.request.kind === "enrolment" && !approval.verdict
          ? {
              approvalId: approval.id,
              fingerprint: asked?.sessionId === sessionId ? approval.request.fingerprint : undefined,
            }
          : undefined,
    };
  };
  return { totp: await standing("totp"), passkey: await standing("passkey") };
}

/** Completes "It was added …". */
export function describeAuthoriser(voucher: EnrolmentAuthoriser): string {
  if (voucher.type === "admin") return `with the consent of ${voucher.admin.name}`;
  if (voucher.type === "operator") return "through a sign-in link from the operator";
  return voucher.type === "totp" ? "with a code from the earlier app" : "with your passkey at the time";
}
