import type { DirectoryEntry, PeopleDirectory } from "../../rules/people/directory.ts";
import { LOCAL_OWNER, localOwner } from "../../rules/people/person.ts";
import type { Store } from "../../store/store.ts";
import { findSession, type Session } from "./sessions.ts";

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
