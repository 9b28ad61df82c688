import type { Person } from "../people/person.ts";
import type { Store } from "../store/store.ts";
import type { Table } from "../store/table.ts";
import { sha256 } from "../wire/canonical.ts";
import { newToken, type Origin, type Session, startSession } from "./session.ts";

/** Stored under its token's hash. */
export interface SignInLink {
  person: Person;
  origin: Origin;
  expiresAt: number;
}

export const LINK_LIFE_MS = 15 * 60_000;

const LINKS: Table<SignInLink> = { name: "sign-in" };

/** The address that signs `person` in, once. */
export async function createSignInLink(store: Store, baseUrl: string, person: Person, origin: Origin): Promise<string> {
  const token = newToken();
  await store.transact(async (tx) => {
    const now = Date.now();
    tx.put(LINKS, sha256(token), { person: { ...person, groups: undefined }, origin, expiresAt: now + LINK_LIFE_MS });
    tx.expire(LINKS, sha256(token), LINK_LIFE_MS);
    tx.audit({ event: "session.link_created", at: now, detail: { for: person.email ?? person.id, origin } });
  });
  return `${baseUrl}/sign-in/${token}`;
}

/** Whom a link would sign in. Looking does not use it up. */
export async function findSignInLink(store: Store, token: string): Promise<SignInLink | undefined> {
  const link = await store.get(LINKS, sha256(token));
  return link && Date.now() < link.expiresAt ? link : undefined;
}

/** Uses the link up, and gives the new session's token. Undefined if the link is unknown, used or too old. */
export function redeemSignInLink(
  store: Store,
  token: string,
  via: Session["via"],
): Promise<{ token: string; session: Session } | undefined> {
  return store.transact(async (tx) => {
    const link = await tx.get(LINKS, sha256(token));
    if (!link || Date.now() >= link.expiresAt) return undefined;
    tx.remove(LINKS, sha256(token));
    return startSession(tx, { person: link.person, origin: link.origin, via });
  });
}
