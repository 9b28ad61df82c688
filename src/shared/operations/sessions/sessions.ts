import { randomBytes } from "node:crypto";
import { sha256 } from "../../base/wire/canonical.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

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

const SESSIONS: Table<Session> = { name: "session" };

export function newToken(): string {
  return randomBytes(32).toString("base64url");
}

/** Adds a new session to `tx`. */
export function startSession(
  tx: Transaction,
  { person, origin, via }: Pick<Session, "person" | "origin" | "via">,
): { token: string; session: Session } {
  const [token, now] = [newToken(), Date.now()];
  const session: Session = { id: sha256(token), person, origin, via, startedAt: now, expiresAt: now + SESSION_LIFE_MS };
  tx.put(SESSIONS, session.id, session);
  tx.expire(SESSIONS, session.id, SESSION_LIFE_MS);
  tx.audit({ event: "session.started", at: now, by: person, detail: { origin, via } });
  return { token, session };
}

/** Undefined for a token that was never given out, has expired or was signed out. */
export async function findSession(store: Store, token: string): Promise<Session | undefined> {
  const session = await store.get(SESSIONS, sha256(token));
  return session && Date.now() < session.expiresAt ? session : undefined;
}

export function signOut(store: Store, token: string): Promise<void> {
  return store.transact(async (tx) => {
    const session = await tx.get(SESSIONS, sha256(token));
    if (!session) return;
    tx.remove(SESSIONS, session.id);
    tx.audit({ event: "session.ended", at: Date.now(), by: session.person, detail: { via: session.via } });
  });
}
