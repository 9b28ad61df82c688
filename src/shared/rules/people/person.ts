/** Someone who asks or votes, as the channel that they came through knew them at that moment. */
export interface Person {
  /** A Slack user id, `local`, or the email of someone whom Slack has not identified. */
  id: string;
  name: string;
  /** Lower case. */
  email?: string;
  /** The Slack user groups that they were found in, as principals: `@finance-leads`. */
  groups?: string[];
  /** A Slack workflow or another app. Anyone may be behind one. */
  isBot?: true;
}

/**
 * A name for people, in its one spelling: a Slack user id (`U024BE7LH`), a lower-case email, a lower-case Slack user
 * group (`@finance-leads`), or `local`.
 */
export type Principal = string;

/** Whoever has a terminal on the machine. The approver when nobody else is named. */
export const LOCAL_OWNER = "local";

export const localOwner: Readonly<Person> = { id: LOCAL_OWNER, name: "Local owner" };

/** Reminders come from Slackbot, which Slack does not mark as a bot. Anyone at all may be behind one. */
export function isSlackbot({ id }: Pick<Person, "id">): boolean {
  return id === "USLACKBOT" || id === "USLACK";
}

/** The id of a Slack bot, or of a workflow in upper case. */
export function isBotId(principal: Principal): boolean {
  return /^(?:B|WF)(?=.*\d)[A-Z0-9]{4,}$/.test(principal);
}

export function principalKind(principal: Principal): "local" | "user_group" | "email" | "slack_id" {
  if (principal === LOCAL_OWNER) return "local";
  if (principal.startsWith("@")) return "user_group";
  return principal.includes("@") ? "email" : "slack_id";
}

/** The principal that `text` spells, or undefined if it spells none. */
export function parsePrincipal(text: string): Principal | undefined {
  const name = text.trim().replace(/^<@(\w+)(\|[^>]*)?>$/, "$1");
  if (isBotId(name)) return name;
  // A digit is required, or words such as "workers" would pass for ids.
  if (/^[UW](?=.*\d)[A-Z0-9]{2,}$/i.test(name) || /^[UW][A-Z_]{2,}$/.test(name)) return name.toUpperCase();
  if (/^([^\s@,;<>]+@[^\s@,;<>]+\.[^\s@,;<>]+|@[^\s@,;<>]+|local)$/i.test(name)) return name.toLowerCase();
  return undefined;
}

/** The person whom an id or an email stands for, where no directory knows more. */
export function personFromPrincipal(principal: Principal): Person {
  if (principal === LOCAL_OWNER) return localOwner;
  return { id: principal, name: principal, ...(principalKind(principal) === "email" && { email: principal }) };
}

/** Every principal that stands for the person. */
export function listPrincipals({ id, email, groups = [] }: Person): Principal[] {
  return [...new Set([id, ...(email ? [email] : []), ...groups])];
}

export function isAmong(person: Person, principals: readonly Principal[]): boolean {
  return principals.some((name) => name === person.id || name === person.email || person.groups?.includes(name));
}

export function isSamePerson(a: Person, b: Person): boolean {
  return a.id === b.id || (a.email !== undefined && a.email === b.email);
}
