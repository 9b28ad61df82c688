import { BOT_USER_ID } from "../cast.ts";
import { isTrue, Refusal, required, type Wire } from "../wire.ts";
import type { Message, Workspace } from "../workspace.ts";
import { toWire } from "./chat.ts";
import { openDm } from "./dm.ts";

export function conversationMethods(workspace: Workspace) {
  /** The scope that a call needs depends on the kind of conversation. */
  function reach(args: Wire, access: "read" | "history") {
    const channel = workspace.channelForBot(required(args, "channel"));
    const kind = channel.is_im ? "im" : channel.is_mpim ? "mpim" : channel.is_private ? "groups" : "channels";
    workspace.needScope(`${kind}:${access}`);
    if (access === "history" && !channel.members.includes(BOT_USER_ID)) throw new Refusal("not_in_channel");
    return channel;
  }

  /** A cursor names the next item, so that it stays good while messages arrive. */
  function page<T>(items: T[], keyOf: (item: T) => string, args: Wire) {
    const limit = Number(args.limit ?? 100);
    if (!Number.isInteger(limit) || limit < 1 || limit > 1000)
      throw new Refusal("invalid_limit", `limit ${args.limit}`);
    const cursorOf = (item: T) => btoa(`next:${keyOf(item)}`);
    const start = args.cursor ? items.findIndex((item) => cursorOf(item) === args.cursor) : 0;
    if (start < 0) throw new Refusal("invalid_cursor", "no such cursor was given out");
    const end = start + Math.min(limit, workspace.options.maxPageSize);
    const next = items[end];
    return { items: items.slice(start, end), response_metadata: { next_cursor: next ? cursorOf(next) : "" } };
  }

  function timeline(messages: Message[], args: Wire, parent?: Message) {
    const [oldest, latest] = [bound(args, "oldest", 0), bound(args, "latest", Number.POSITIVE_INFINITY)];
    const inRange = messages.filter(({ ts }) =>
      isTrue(args.inclusive) ? +ts >= oldest && +ts <= latest : +ts > oldest && +ts < latest,
    );
    const { items, response_metadata } = page(inRange, ({ ts }) => ts, args);
    return {
      // A thread's parent leads every page, whatever the range.
      messages: [...(parent ? [parent] : []), ...items].map((message) => {
        const reply_count = repliesTo(message).length;
        const wire = toWire(message, isTrue(args.include_all_metadata));
        return reply_count > 0 ? { ...wire, thread_ts: message.ts, reply_count } : wire;
      }),
      has_more: response_metadata.next_cursor !== "",
      response_metadata,
    };
  }

  function repliesTo(parent: Message) {
    return parent.thread_ts ? [] : workspace.where((message) => message.thread_ts === parent.ts && !message.visibleTo);
  }

  return {
    "conversations.open"(args: Wire) {
      workspace.needScope("im:write");
      if (required(args, "users").includes(","))
        throw new Refusal("invalid_arguments", "the stand-in has no group DMs");
      return { channel: { id: openDm(workspace, args.users) } };
    },

    "conversations.info"(args: Wire) {
      const { members, ...channel } = reach(args, "read");
      const flags = { is_private: false, is_im: false, is_archived: false, is_member: members.includes(BOT_USER_ID) };
      const sharing = { is_ext_shared: false, is_pending_ext_shared: false };
      return { channel: { id: args.channel, ...flags, ...sharing, ...channel } };
    },

    "conversations.members"(args: Wire) {
      const { items, response_metadata } = page(reach(args, "read").members, (id) => id, args);
      return { members: items, response_metadata };
    },

    "conversations.history"(args: Wire) {
      reach(args, "history");
      const top = workspace.where(
        ({ channel, thread_ts, visibleTo }) => channel === args.channel && !thread_ts && !visibleTo,
      );
      return timeline(top.reverse(), args);
    },

    "conversations.replies"(args: Wire) {
      reach(args, "history");
      const parent = workspace.find(args.channel, required(args, "ts"));
      if (!parent) throw new Refusal("thread_not_found");
      return timeline(repliesTo(parent), args, parent);
    },
  };
}

function bound(args: Wire, name: "oldest" | "latest", unset: number) {
  if (!args[name]) return unset;
  if (!/^\d{1,10}(\.\d{1,6})?$/.test(args[name]))
    throw new Refusal(`invalid_ts_${name}`, `${args[name]} is not a time in seconds`);
  return Number(args[name]);
}
