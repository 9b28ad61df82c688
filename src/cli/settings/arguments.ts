import { HoldpointError } from "../../shared/base/errors.ts";
import { parseDuration } from "../../shared/base/text/duration.ts";
import { type Person, parsePrincipal, personFromPrincipal, principalKind } from "../../shared/rules/people/person.ts";

export function parsePersonArgument(text: string, what: string): Person {
  const principal = parsePrincipal(text);
  if (principal && principalKind(principal) !== "user_group") return personFromPrincipal(principal);
  throw new HoldpointError(`${what} must name one person: an email, a Slack id such as U024BE7LH, or local.`);
}

/** An ISO 8601 date or time, in UTC unless it says otherwise, or a duration before now. */
export function parseTimeArgument(text: string | undefined, flag: string): number | undefined {
  if (text === undefined) return undefined;
  const [, day, time = "00:00", zone = "Z"] =
    /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:\d\d)?)?$/i.exec(text.trim()) ?? [];
  // Date.parse would take February 30th for a day in March.
  const exists = day && new Date(`${day}T00:00Z`).getUTCDate() === Number(day.slice(-2));
  const ago = /[a-z]/i.test(text) ? parseDuration(text) : undefined;
  const at = exists ? Date.parse(`${day}T${time}${zone}`) : Date.now() - (ago ?? Number.NaN);
  if (Number.isNaN(at))
    throw new HoldpointError(
      `${flag} takes a date such as 2026-03-31, a time such as 2026-03-31T14:00Z, or an age such as 7d.`,
    );
  return at;
}
