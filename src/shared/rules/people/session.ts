import type { Person } from "./person.ts";

/** Who vouched for the person: the operator at the command line, or their Slack account. */
export type SignInOrigin = "operator" | "slack";

/** Stored under its token's hash. The token itself is kept nowhere. */
export interface Session {
  /** The token's hash. */
  id: string;
  /** As they were at sign-in. A request looks them up again. */
  person: Person;
  origin: SignInOrigin;
  via: "web" | "terminal";
  startedAt: number;
  expiresAt: number;
}

export const SESSION_LIFE_MS = 12 * 60 * 60_000;
