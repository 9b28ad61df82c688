import { escapeInvisible } from "../base/text/visible.ts";
import type { FactorType } from "../rules/approvals/approval.ts";
import type { EnrolmentAuthoriser, FactorRemoval } from "../rules/factors/keyring.ts";
import type { Person } from "../rules/people/person.ts";

export const FACTOR_NAMES: Record<FactorType, string> = { totp: "authenticator app", passkey: "passkey" };

/** Completes "It was added …". */
export function describeAuthoriser(voucher: EnrolmentAuthoriser): string {
  if (voucher.type === "admin") return `with the consent of ${voucher.admin.name}`;
  if (voucher.type === "operator") return "through a sign-in link from the operator";
  return voucher.type === "totp" ? "with a code from the earlier app" : "with your passkey at the time";
}

/** For the admin who removed it. */
export function describeFactorRemoval(
  person: Person,
  factor: FactorType,
  { reopened, onSlack }: FactorRemoval,
): string {
  return [
    `Removed the ${FACTOR_NAMES[factor]} of ${escapeInvisible(person.name)}.`,
    "The votes that it confirmed no longer count for calls that have not started.",
    ...(reopened > 0 ? [`${reopened} pending ${reopened === 1 ? "approval has" : "approvals have"} lost a vote.`] : []),
    onSlack ? "They are told on their account page, and in Slack if they are there." : "Their account page tells them.",
  ].join(" ");
}
