import { APP_ID, isOutsider, TEAM } from "./cast.ts";
import type { Delivery, DeliveryOptions } from "./delivery.ts";
import type { Responses } from "./responses.ts";
import type { Views } from "./views.ts";
import type { Workspace } from "./workspace.ts";

/** What people's actions need. An action that nobody could take in Slack throws: the test is wrong, not the app. */
export interface Stage {
  workspace: Workspace;
  views: Views;
  responses: Responses;
  delivery: Delivery;
}

export interface Act extends DeliveryOptions {
  user: string;
}

/** In every payload. */
export const FROM_SLACK = { token: "legacy-verification-token", api_app_id: APP_ID };

export function person({ workspace }: Stage, id: string) {
  const user = workspace.cast.users[id];
  if (!user) throw new Error(`${id} is not in slack.users.`);
  return { ...user, handle: user.name.toLowerCase(), team_id: user.team_id ?? TEAM.id };
}

/** The conversation, if this person can see it. Full members can look into any public channel. */
export function visit(stage: Stage, id: string, channelId: string) {
  const user = person(stage, id);
  const channel = stage.workspace.cast.channels[channelId];
  if (!channel) throw new Error(`${channelId} is not in slack.channels.`);
  const closed =
    channel.is_private || channel.is_im || user.is_restricted || user.is_ultra_restricted || isOutsider(user);
  if (closed && !channel.members.includes(id)) throw new Error(`${id} cannot see ${channelId}.`);
  return { ...channel, name: channel.is_private ? "privategroup" : channel.name };
}
