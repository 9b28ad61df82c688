import { randomBytes } from "node:crypto";
import { sha256 } from "../../base/wire/canonical.ts";
import type { DirectoryEntry, PeopleDirectory } from "../../rules/people/directory.ts";
import { LOCAL_OWNER, localOwner } from "../../rules/people/person.ts";
import { SESSION_LIFE_MS, type Session } from "../../rules/people/session.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import type { Transaction } from "../../store/transaction.ts";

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

/** Someone who is signed in, as the directory knows them now. */
export interface SignedInUser extends DirectoryEntry {
  session: Session;
}

/** Undefined without a live session, and for someone who has left. With `fresh`, as for a vote, no cache is trusted. */
export async function findSignedInUser(
  store: Store,
  people: PeopleDirectory,
  token: string,
  fresh = false,
): Promise<SignedInUser | undefined> {
  const session = await findSession(store, token);
  if (!session) return undefined;
  if (session.person.id === LOCAL_OWNER) return { person: localOwner, isMember: true, session };
  const found = await people.find(session.person.id, "all", fresh);
  return found && { ...found, session };
}
