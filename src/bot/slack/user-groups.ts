import type { WebClient } from "@slack/web-api";
import { type Principal, principalKind } from "../../shared/rules/people/person.ts";
import { cacheLookups } from "./cache.ts";
import { ignoreSlackErrors, isRateLimit } from "./client.ts";

interface UserGroup {
  id: string;
  teamId: string | undefined;
  users: string[];
}

/** The members of those of the `wanted` that are user groups, by `@handle`. */
export type UserGroupLookup = (
  wanted: readonly Principal[] | "all",
  fresh?: boolean,
) => Promise<Map<Principal, string[]>>;

/** The token of an app that is installed for a whole organisation must name the workspace that it asks about. */
export function createUserGroupLookup(slack: WebClient, isOrgWide: boolean): UserGroupLookup {
  let latest: Map<Principal, UserGroup> | undefined;
  const listTeamIds = cacheLookups(() => listWorkspaces(slack));
  const listGroups = cacheLookups(async () => {
    latest = await listUserGroups(slack, isOrgWide ? await listTeamIds("") : [undefined]);
    return latest;
  });
  const listMembers = cacheLookups(async (handle) => {
    const { id = "", teamId } = latest?.get(handle) ?? {};
    const listed = await slack.usergroups.users
      .list({ usergroup: id, team_id: teamId })
      .catch(ignoreSlackErrors("no_such_subteam"));
    return listed?.users ?? [];
  });

  return async (wanted, fresh) => {
    const handles = wanted === "all" ? undefined : wanted.filter((name) => principalKind(name) === "user_group");
    if (handles?.length === 0) return new Map();
    try {
      const groups = [...(await listGroups("", fresh))].filter(([handle]) => handles?.includes(handle) ?? true);
      return new Map(groups.map(([handle, { users }]) => [handle, users]));
    } catch (error) {
      // Each vote takes one of the list's 20 calls a minute. Asking for one group's members has an allowance of its own.
      if (!isRateLimit(error) || !handles?.every((handle) => latest?.has(handle))) throw error;
      return new Map(await Promise.all(handles.map(async (each) => [each, await listMembers(each, fresh)] as const)));
    }
  };
}

async function listWorkspaces(slack: WebClient): Promise<string[]> {
  const ids: string[] = [];
  let cursor: string | undefined;
  do {
    const page = await slack.auth.teams.list({ cursor, limit: 1000 });
    ids.push(...(page.teams ?? []).flatMap(({ id }) => id ?? []));
    cursor = page.response_metadata?.next_cursor;
  } while (cursor);
  return ids;
}

/** A handle that two workspaces use for different groups is left out, or anyone could make a group of approvers. */
async function listUserGroups(slack: WebClient, teamIds: (string | undefined)[]): Promise<Map<Principal, UserGroup>> {
  const lists = await Promise.all(
    teamIds.map(async (teamId) => {
      const listed = await slack.usergroups
        .list({ include_users: true, team_id: teamId })
        .catch(ignoreSlackErrors("plan_upgrade_required"));
      return (listed?.usergroups ?? [])
        .filter((group) => !group.date_delete)
        .map(({ id = "", handle, users = [] }) => [`@${handle?.toLowerCase()}`, { id, teamId, users }] as const);
    }),
  );
  const groups = new Map<Principal, UserGroup>(lists.flat());
  for (const [handle, { id }] of lists.flat()) if (groups.get(handle)?.id !== id) groups.delete(handle);
  return groups;
}
