import { messageRefusals, refuseAny } from "../block-kit.ts";
import { APP_ID, BOT_ID, BOT_USER_ID, TEAM } from "../cast.ts";
import { isTrue, Refusal, required, type Wire } from "../wire.ts";
import type { Message, Workspace } from "../workspace.ts";
import { openDm } from "./dm.ts";

export function chatMethods(workspace: Workspace) {
  const { channels } = workspace.cast;
  const buckets = new Map<string, { posts: number; at: number }>();

  /** A post may name its conversation by id, by name, or by the person to write to. */
  function destination(args: Wire): string {
    const named = String(required(args, "channel"));
    const id = workspace.cast.users[named]
      ? openDm(workspace, named)
      : (Object.keys(channels).find(
          (key) => !channels[key]?.is_im && channels[key]?.name === named.replace(/^#/, ""),
        ) ?? named);
    checkWritable(id);
    return id;
  }

  function checkWritable(id: string) {
    const channel = workspace.channelForBot(id);
    if (channel.is_archived) throw new Refusal("is_archived");
    if (channel.members.includes(BOT_USER_ID)) return;
    if (!workspace.options.scopes.includes("chat:write.public")) throw new Refusal("not_in_channel");
    workspace.needScope("chat:write.public");
  }

  function threadOf(channel: string, args: Wire) {
    if (!args.thread_ts) return undefined;
    const parent = workspace.find(channel, args.thread_ts);
    if (!parent) throw new Refusal("thread_not_found", `${channel} has no message ${args.thread_ts}`);
    return parent.thread_ts ?? parent.ts;
  }

  function checkRate(channel: string) {
    const burst = workspace.options.postBurst;
    if (burst === undefined) return;
    const at = Date.now();
    const last = buckets.get(channel) ?? { posts: 0, at };
    const posts = Math.max(0, last.posts - (at - last.at) / 1000) + 1;
    if (posts > burst) throw new Refusal("ratelimited", `more than one post a second in ${channel}`);
    buckets.set(channel, { posts, at });
  }

  return {
    "chat.postMessage"(args: Wire) {
      workspace.needScope("chat:write");
      const draft = { ...content(args), metadata: metadataOf(args) };
      const channel = destination(args);
      const thread_ts = threadOf(channel, args);
      checkRate(channel);
      const message = workspace.add({ ...draft, channel, thread_ts });
      return { channel, ts: message.ts, message: toWire(message, true) };
    },

    "chat.postEphemeral"(args: Wire) {
      workspace.needScope("chat:write");
      const draft = content(args);
      const channel = destination(args);
      if (!channels[channel]?.members.includes(required(args, "user"))) throw new Refusal("user_not_in_channel");
      const message = workspace.add({ ...draft, channel, thread_ts: threadOf(channel, args), visibleTo: args.user });
      return { message_ts: message.ts };
    },

    "chat.update"(args: Wire) {
      workspace.needScope("chat:write");
      const { link_names } = content(args);
      const metadata = metadataOf(args);
      if (/^[UW#]/.test(required(args, "channel")))
        throw new Refusal("channel_not_found", "an update takes the id that the post returned");
      // An update has another name for an archived channel than a post has.
      if (channels[args.channel]?.is_archived) throw new Refusal("is_inactive");
      checkWritable(args.channel);
      const message = workspace.find(args.channel, required(args, "ts"));
      if (workspace.messages.get(args.ts)?.visibleTo)
        throw new Refusal("message_not_found", "an ephemeral message cannot be updated");
      if (!message) throw new Refusal("message_not_found");
      if (message.user !== BOT_USER_ID) throw new Refusal("cant_update_message", "the message is somebody else's");
      // Text without blocks erases the blocks.
      const blocks = args.blocks ?? [];
      if (blocks.length > 0 && hasRichText(message.blocks) && !hasRichText(blocks))
        throw new Refusal("block_mismatch", "rich_text blocks cannot be replaced by other kinds alone");
      workspace.rewrite(message, { text: args.text ?? message.text, blocks });
      Object.assign(message, { link_names, metadata: metadata ?? message.metadata });
      return { channel: message.channel, ts: message.ts, text: message.text, message: toWire(message, true) };
    },
  };
}

/** The checked content of a post, an update or a response. */
export function content(args: Wire) {
  for (const name of ["attachments", "markdown_text"])
    if (args[name]) throw new Refusal("invalid_arguments", `the stand-in cannot check ${name}`);
  refuseAny(messageRefusals(args));
  return {
    text: (args.text ?? "") as string,
    blocks: (args.blocks ?? []) as Wire[],
    link_names: isTrue(args.link_names) || args.parse === "full",
    unfurls: [args.unfurl_links, args.unfurl_media].some((flag) => flag === undefined || isTrue(flag)),
  };
}

export function toWire(
  { user, ts, thread_ts, text, blocks, metadata, with: more }: Message,
  withPayload: boolean,
): Wire {
  return {
    ...{ type: "message", user, ts, thread_ts, text, team: TEAM.id, ...more },
    ...(user === BOT_USER_ID && { bot_id: BOT_ID, app_id: APP_ID }),
    ...(blocks.length > 0 && { blocks }),
    ...(metadata && { metadata: withPayload ? metadata : { event_type: metadata.event_type } }),
  };
}

function metadataOf({ metadata }: Wire) {
  if (metadata === undefined) return undefined;
  if (typeof metadata?.event_type !== "string" || metadata.event_payload?.constructor !== Object)
    throw new Refusal("invalid_metadata_format", "metadata needs an event_type and an event_payload");
  return metadata;
}

function hasRichText(blocks: Wire[]) {
  return blocks.some((block) => block.type === "rich_text");
}
