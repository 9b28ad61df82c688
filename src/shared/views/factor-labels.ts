import type { FactorType } from "../rules/approvals/approval.ts";
import type { EnrolmentAuthoriser } from "../rules/factors/keyring.ts";

export const FACTOR_NAMES: Record<FactorType, string> = { totp: "authenticator app", passkey: "passkey" };

/** Completes "It was added …". */
export function describeAuthoriser(voucher: EnrolmentAuthoriser): string {
  if (voucher.type === "admin") return `with the consent of ${voucher.admin.name}`;
  if (voucher.type === "operator") return "through a sign-in link from the operator";
  return voucher.type === "totp" ? "with a code from the earlier app" : "with your passkey at the time";
}
