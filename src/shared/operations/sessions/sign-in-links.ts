import { sha256 } from "../../base/wire/canonical.ts";
import type { PeopleDirectory } from "../../rules/people/directory.ts";
import type { Person } from "../../rules/people/person.ts";
import type { Session, SignInOrigin } from "../../rules/people/session.ts";
import type { Store } from "../../store/store.ts";
import type { Table } from "../../store/table.ts";
import { latestRestore } from "../restores/mark-restored.ts";
import { newToken, startSession } from "./sessions.ts";

/** Stored under its token's hash. */
export interface SignInLink {
  person: Person;
  origin: SignInOrigin;
  /** The operator said that the person has no Slack account. */
  outsideSlack?: boolean;
  expiresAt: number;
}

export const LINK_LIFE_MS = 15 * 60_000;

const LINKS: Table<SignInLink> = { name: "sign-in" };

/** The address that signs `person` in, once. */
export async function createSignInLink(
  store: Store,
  baseUrl: string,
  person: Person,
  origin: SignInOrigin,
  { outsideSlack }: Pick<SignInLink, "outsideSlack"> = {},
): Promise<string> {
  const token = newToken();
  await store.transact(async (tx) => {
    const now = Date.now();
    const expiresAt = now + LINK_LIFE_MS;
    tx.put(LINKS, sha256(token), { person: { ...person, groups: undefined }, origin, outsideSlack, expiresAt });
    tx.expire(LINKS, sha256(token), LINK_LIFE_MS);
    const detail = { for: person.email ?? person.id, origin, outside_slack: outsideSlack };
    tx.audit({ event: "session.link_created", at: now, detail });
  });
  return `${baseUrl}/sign-in/${token}`;
}

/** The link, with its person as the directory knows them. Undefined if they have left. Looking does not use it up. */
export async function findSignInLink(
  store: Store,
  people: PeopleDirectory,
  token: string,
): Promise<SignInLink | undefined> {
  const link = await store.get(LINKS, sha256(token));
  // One from before a restore may have been used.
  const isLive = link && Date.now() < link.expiresAt && link.expiresAt - LINK_LIFE_MS > (await latestRestore(store));
  const found = isLive && (await people.find(link.person.id, []));
  if (!found || (found.outsideSlack && !link.outsideSlack)) return undefined;
  return { ...link, person: found.person };
}

/** Uses the link up, and gives the new session's token. Undefined if the link is unknown, used or too old. */
export async function redeemSignInLink(
  store: Store,
  people: PeopleDirectory,
  token: string,
  via: Session["via"],
): Promise<{ token: string; session: Session } | undefined> {
  // The session keeps the Slack id. By an email, a deactivated account looks like one that never was.
  const link = await findSignInLink(store, people, token);
  return store.transact(async (tx) => {
    if (!link || !(await tx.get(LINKS, sha256(token)))) return undefined;
    tx.remove(LINKS, sha256(token));
    return startSession(tx, { person: link.person, origin: link.origin, via });
  });
}
