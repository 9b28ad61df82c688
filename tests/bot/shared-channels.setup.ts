import { until, type World } from "../support/world.ts";

export const CONNECT = { channel: "C0CONNECT" };
/** In the task, the arguments, the preview and the answer. */
export const CONTENT = /q1|sales/i;

/** From now on, gathers every version of every message that all in the channel can read, with its notification text. */
export function watchChannel({ slack }: World, channel: string) {
  const seen: string[] = [];
  slack.watch((message) => {
    if (message.channel === channel && !message.visibleTo && message.user === slack.botUserId)
      seen.push(JSON.stringify([message.text, message.blocks], (key, value) => (key === "block_id" ? "" : value)));
  });
  // An id is random, and may spell anything.
  return () => seen.join("\n").replace(/(run|apr)_\w+/g, "");
}

export const dmTo = ({ slack }: World, user: string, pattern: RegExp) =>
  until(() => slack.dms(user).find((dm) => pattern.test(slack.textOf(dm))), `a DM to ${user} like ${pattern}`);
