import { isOutsider, ORGANISATION_ID, TEAM, type User } from "../cast.ts";
import { isTrue, Refusal, required, type Wire } from "../wire.ts";
import type { Workspace } from "../workspace.ts";

export function userMethods(workspace: Workspace) {
  const { users, usergroups } = workspace.cast;

  function toWire(id: string, user: User) {
    const { name, email, team_id = TEAM.id, ...flags } = user;
    const showsEmail = workspace.options.scopes.includes("users:read.email") && !user.is_stranger;
    return {
      ...{ id, team_id, name: name.toLowerCase(), real_name: name, deleted: false, is_bot: false },
      // Another workspace does not tell us what standing its people have there.
      ...(!isOutsider(user) && { is_restricted: Boolean(user.is_ultra_restricted), is_ultra_restricted: false }),
      ...flags,
      ...(workspace.options.organisation?.includes(team_id) && { enterprise_user: { enterprise_id: ORGANISATION_ID } }),
      profile: { real_name: name, display_name: name, team: team_id, ...(showsEmail && { email }) },
    };
  }

  /** An organisation's token must say which workspace it means. Any other token's `team_id` is ignored. */
  function teamOf(args: Wire) {
    if (!workspace.options.organisation) return TEAM.id;
    if (!args.team_id) throw new Refusal("missing_argument", "an organisation's token needs team_id");
    return args.team_id;
  }

  return {
    "users.info"(args: Wire) {
      workspace.needScope("users:read");
      const user = users[required(args, "user")];
      if (!user) throw new Refusal("user_not_found");
      return { user: toWire(args.user, user) };
    },

    "users.lookupByEmail"(args: Wire) {
      workspace.needScope("users:read.email");
      const email = required(args, "email").toLowerCase();
      const found = Object.entries(users).find(
        ([, user]) => user.email?.toLowerCase() === email && !user.deleted && !isOutsider(user),
      );
      if (!found) throw new Refusal("users_not_found");
      return { user: toWire(...found) };
    },

    "usergroups.list"(args: Wire) {
      workspace.needScope("usergroups:read");
      const team_id = teamOf(args);
      return {
        usergroups: Object.entries(usergroups)
          .filter(([, group]) => (group.team_id ?? TEAM.id) === team_id)
          .filter(([, group]) => !group.disabled || isTrue(args.include_disabled))
          .map(([id, { handle, users, disabled }]) => ({
            ...{ id, team_id, is_usergroup: true, name: handle, handle, date_delete: disabled ? 1 : 0 },
            ...(isTrue(args.include_users) && { users }),
          })),
      };
    },

    "usergroups.users.list"(args: Wire) {
      workspace.needScope("usergroups:read");
      const group = usergroups[required(args, "usergroup")];
      if (!group || (group.team_id ?? TEAM.id) !== teamOf(args)) throw new Refusal("no_such_subteam");
      return { users: group.disabled && !isTrue(args.include_disabled) ? [] : group.users };
    },
  };
}
