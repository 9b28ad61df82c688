import type { Person } from "../people/person.ts";

/** Why a new second factor was not added, in words for the person who tried. */
export const ENROLMENT_REFUSALS = {
  staleTicket: "That set-up is too old, or is already finished. Start again.",
  codeForPasskey: "A code cannot vouch for a passkey. Ask an admin instead.",
  badPasskey: (baseUrl: string): string =>
    `That passkey could not be checked. Try again at ${baseUrl}, on a device that asks for a PIN, a fingerprint or a face.`,
  noOtherAdmin: (person: Person): string => `There is no other admin who could consent to this. ${askOperator(person)}`,
  askedTooOften: (person: Person, times: number): string =>
    `The admins were asked ${times} times within a day. ${askOperator(person)}`,
};

function askOperator({ email, id }: Person): string {
  return `Ask the operator for a sign-in link, from "holdpoint login --for ${email ?? id}".`;
}
