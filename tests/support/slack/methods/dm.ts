import { isOutsider } from "../cast.ts";
import { Refusal } from "../wire.ts";
import type { Workspace } from "../workspace.ts";

/** The id of the app's conversation with a person, if it may write to them. */
export function openDm(workspace: Workspace, id: string) {
  const user = workspace.cast.users[id];
  if (!user) throw new Refusal("user_not_found");
  if (user.deleted) throw new Refusal("user_disabled");
  if (user.is_bot) throw new Refusal("cannot_dm_bot");
  if (user.is_stranger || isOutsider(user)) throw new Refusal("user_not_visible");
  return workspace.dmChannel(id);
}
