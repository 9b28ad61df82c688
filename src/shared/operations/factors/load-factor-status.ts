import type { FactorType } from "../../rules/approvals/approval.ts";
import type { EnrolmentAuthoriser } from "../../rules/factors/keyring.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import { APPROVALS } from "../tables.ts";
import { loadKeyring } from "./keyring-store.ts";

/** Whether a person has, or waits for, one kind of factor. It holds no secret. */
export interface FactorStatus {
  enrolled?: { since: number; voucher: EnrolmentAuthoriser };
  /** An admin removed it, and none has been added since. */
  removed?: { at: number; by: Person };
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
  const loadStatus = async (factor: FactorType): Promise<FactorStatus> => {
    const [held, asked] = [keyring[factor], keyring.waiting[factor]];
    const approval = asked && (await store.get(APPROVALS, asked.approvalId));
    return {
      enrolled: held && { since: held.since, voucher: held.voucher },
      removed: held ? undefined : keyring.removed?.[factor],
      waiting:
        approval?.request.kind === "enrolment" && !approval.verdict
          ? {
              approvalId: approval.id,
              fingerprint: asked?.sessionId === sessionId ? approval.request.fingerprint : undefined,
            }
          : undefined,
    };
  };
  return { totp: await loadStatus("totp"), passkey: await loadStatus("passkey") };
}
