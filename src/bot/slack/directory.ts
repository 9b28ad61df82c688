import type { ConversationsInfoResponse, UsersInfoResponse, WebClient } from "@slack/web-api";
import type { PeopleDirectory } from "../../shared/rules/people/directory.ts";
import {
  isSlackbot,
  LOCAL_OWNER,
  localOwner,
  type Person,
  type Principal,
  personFromPrincipal,
  principalKind,
} from "../../shared/rules/people/person.ts";
import { cacheLookups } from "./cache.ts";
import { ignoreSlackErrors } from "./client.ts";
import { createUserGroupLookup } from "./user-groups.ts";

/** One look-up of a person's account serves their votes for this long. User groups are looked up for every vote. */
const BURST_MS = 2000;
/** Slack allows 50 of each of these look-ups a minute, and a card may name more people than that. */
const [KEEP_EMAIL_MS, KEEP_DM_MS] = [10 * 60_000, 24 * 60 * 60_000];

type SlackUser = NonNullable<UsersInfoResponse["user"]>;

export interface SlackIdentity {
  person: Person;
  /** An outsider is from another organisation, through Slack Connect. */
  membership: "member" | "guest" | "outsider";
  timeZone?: string;
}

/** Looks up people in Slack. Answers may be up to a minute old, unless `fresh` is set. */
export interface SlackDirectory extends PeopleDirectory {
  /** `groups` are the principals that the person will be checked against; user groups among them are looked up. */
  identify(userId: string, groups: readonly Principal[] | "all", fresh?: boolean): Promise<SlackIdentity>;
  /** The members of this workspace that the principals name, without duplicates. */
  expand(principals: readonly Principal[], fresh?: boolean): Promise<Person[]>;
  /** Empty if the bot is not allowed to see the channel. */
  listChannelMembers(channel: string): Promise<string[]>;
  /** Whether another organisation is in the channel, or has been invited to it. Throws if Slack will not say. */
  isShared(channel: string, fresh?: boolean): Promise<boolean>;
  /** The id of the bot's conversation with a person, if it can have one. */
  openDm(userId: string): Promise<string | undefined>;
}

export function isSharedChannel(channel: NonNullable<ConversationsInfoResponse["channel"]>): boolean {
  return Boolean(channel.is_ext_shared || channel.is_pending_ext_shared);
}

export function createSlackDirectory(
  slack: WebClient,
  home: { teamId?: string; enterpriseId?: string; isOrgWide?: boolean },
): SlackDirectory {
  const lookUpUser = async (user: string): Promise<SlackUser | undefined> =>
    (await slack.users.info({ user }).catch(ignoreSlackErrors("user_not_found", "user_not_visible")))?.user;
  const userById = cacheLookups(lookUpUser, { freshMs: BURST_MS });
  const userByEmail = cacheLookups(
    async (email) => (await slack.users.lookupByEmail({ email }).catch(ignoreSlackErrors("users_not_found")))?.user,
    { keepFoundMs: KEEP_EMAIL_MS },
  );
  const userGroups = createUserGroupLookup(slack, home.isOrgWide ?? false);

  function toIdentity(id: string, user: SlackUser | undefined): SlackIdentity {
    const sameOrganisation =
      home.enterpriseId !== undefined && user?.enterprise_user?.enterprise_id === home.enterpriseId;
    const name = user?.real_name || user?.profile?.real_name || user?.name || id;
    // Another organisation vouches for an outsider's email, so it is never compared with the policy's.
    if (
      !user ||
      user.deleted ||
      user.is_bot ||
      isSlackbot({ id }) ||
      user.is_stranger ||
      (user.team_id !== home.teamId && !sameOrganisation)
    ) {
      return { person: { id, name }, membership: "outsider" };
    }
    const membership = user.is_restricted || user.is_ultra_restricted ? "guest" : "member";
    // Slack may send null, though its types do not say so.
    const timeZone = user.tz ?? undefined;
    return { person: { id, name, email: user.profile?.email?.toLowerCase() }, membership, timeZone };
  }

  async function peopleNamed(principal: Principal, fresh: boolean | undefined): Promise<Person[]> {
    const kind = principalKind(principal);
    if (kind === "local") return [{ id: LOCAL_OWNER, name: LOCAL_OWNER }];
    if (kind === "user_group") {
      return ((await userGroups([principal], fresh)).get(principal) ?? []).map((id) => ({
        id,
        name: id,
        groups: [principal],
      }));
    }
    const user = await (kind === "email" ? userByEmail : userById)(principal, fresh);
    const { person, membership } = toIdentity(user?.id ?? principal, user as SlackUser | undefined);
    return membership === "outsider" ? [] : [{ ...person, email: kind === "email" ? principal : person.email }];
  }

  const directory: SlackDirectory = {
    async find(principal, groups, fresh) {
      const kind = principalKind(principal);
      if (kind === "local") return { person: localOwner, isMember: true };
      const id = kind === "email" ? (await userByEmail(principal, fresh))?.id : principal;
      // Someone with no Slack account is known by their email alone.
      if (!id) return { person: personFromPrincipal(principal), isMember: false, outsideSlack: true };
      const { person, membership } = await directory.identify(id, groups, fresh);
      return membership === "outsider" ? undefined : { person, isMember: membership === "member" };
    },

    hasLeft: async (id) => toIdentity(id, await lookUpUser(id)).membership === "outsider",

    async identify(userId, groups, fresh) {
      const [user, named] = await Promise.all([userById(userId, fresh), userGroups(groups, fresh)]);
      const identity = toIdentity(userId, user);
      const theirs = [...named].filter(([, users]) => users.includes(userId)).map(([name]) => name);
      if (theirs.length === 0 || identity.membership === "outsider") return identity;
      return { ...identity, person: { ...identity.person, groups: theirs } };
    },

    async expand(principals, fresh) {
      const people = new Map<string, Person>();
      for (const person of (await Promise.all(principals.map((name) => peopleNamed(name, fresh)))).flat()) {
        const known = people.get(person.id);
        const groups = [...(known?.groups ?? []), ...(person.groups ?? [])];
        people.set(person.id, { ...person, email: person.email ?? known?.email, groups });
      }
      return [...people.values()];
    },

    listChannelMembers: cacheLookups(async (channel) => {
      const members: string[] = [];
      let cursor: string | undefined;
      do {
        const page = await slack.conversations
          .members({ channel, cursor, limit: 1000 })
          .catch(ignoreSlackErrors("missing_scope", "channel_not_found"));
        members.push(...(page?.members ?? []));
        cursor = page?.response_metadata?.next_cursor;
      } while (cursor);
      return members;
    }),

    isShared: cacheLookups(async (id) => {
      const { channel } = await slack.conversations.info({ channel: id });
      return !channel || isSharedChannel(channel);
    }),

    openDm: cacheLookups(
      async (users) => {
        const refusals = ignoreSlackErrors("user_not_found", "user_disabled", "user_not_visible", "cannot_dm_bot");
        return (await slack.conversations.open({ users }).catch(refusals))?.channel?.id;
      },
      { keepFoundMs: KEEP_DM_MS },
    ),
  };
  return directory;
}
