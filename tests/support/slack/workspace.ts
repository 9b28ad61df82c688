import { randomUUID } from "node:crypto";
import { controlsOf } from "./block-kit.ts";
import { BOT_USER_ID, type Channel, defaultCast } from "./cast.ts";
import { Refusal, type Wire } from "./wire.ts";

/** All but `chat:write.public`, with which no public channel would answer `not_in_channel`. It works if it is listed. */
const DEFAULT_SCOPES = [
  ...["commands", "chat:write", "app_mentions:read", "im:write", "users:read", "users:read.email", "usergroups:read"],
  ...["files:read", "files:write"],
  ...["channels", "groups", "im", "mpim"].flatMap((kind) => [`${kind}:read`, `${kind}:history`]),
];

function defaultOptions() {
  return {
    scopes: [...DEFAULT_SCOPES],
    command: "/agent",
    ackTimeoutMs: 3000,
    triggerTtlMs: 3000,
    responseUrlTtlMs: 30 * 60_000,
    pingIntervalMs: 5000,
    /** The most that one page holds, whatever limit is asked for. */
    maxPageSize: 1000,
    /** Turns on the limit of one post a second in each channel, after a burst of this many. */
    postBurst: undefined as number | undefined,
    /** The calls that each method takes in a minute. Others have no limit. */
    perMinute: {} as Record<string, number>,
    /** How long each call takes. */
    latencyMs: 0,
    /** The ids of its workspaces, if the app is installed for a whole organisation. */
    organisation: undefined as string[] | undefined,
  };
}

export type SlackOptions = ReturnType<typeof defaultOptions>;

export interface Message {
  channel: string;
  ts: string;
  thread_ts?: string;
  /** The author. */
  user: string;
  text: string;
  blocks: Wire[];
  /** How often it was updated. */
  updates: number;
  metadata?: Wire;
  /** What else a message from someone other than the app has, such as `files` or `attachments`. */
  with?: Wire;
  link_names?: boolean;
  /** Whether Slack may fetch and preview its links. */
  unfurls?: boolean;
  /** Set on an ephemeral message: the one person who sees it. */
  visibleTo?: string;
}

/** The state behind the stand-in. */
export class Workspace {
  readonly cast = defaultCast();
  readonly options: SlackOptions;
  /** By `ts`, which is unique across channels here, oldest first. Ephemeral messages are among them. */
  readonly messages = new Map<string, Message>();
  readonly violations: string[] = [];
  readonly usedScopes = new Set<string>();
  /** Each is told of every message that is added or rewritten. */
  readonly watchers = new Set<(message: Message) => void>();
  #lastMicros = 0;
  #lastId = 0;

  constructor(options: Partial<SlackOptions>) {
    this.options = { ...defaultOptions(), ...options };
  }

  newId(prefix: string) {
    return `${prefix}${String(++this.#lastId).padStart(8, "0")}`;
  }

  newTs() {
    this.#lastMicros = Math.max(this.#lastMicros + 1, Date.now() * 1000);
    return String(this.#lastMicros).replace(/\d{6}$/, ".$&");
  }

  needScope(scope: string) {
    this.usedScopes.add(scope);
    if (!this.options.scopes.includes(scope))
      throw new Refusal("missing_scope", undefined, { needed: scope, provided: this.options.scopes.join(",") });
  }

  /** A conversation as the app finds it: private ones that it is not in do not exist. */
  channelForBot(id: string): Channel {
    const channel = this.cast.channels[id];
    if (!channel || ((channel.is_private || channel.is_im) && !channel.members.includes(BOT_USER_ID)))
      throw new Refusal("channel_not_found");
    return channel;
  }

  /** The id of the conversation between the app and a person, which is opened if need be. */
  dmChannel(user: string) {
    const id = `D${user.slice(1)}`;
    this.cast.channels[id] ??= { name: "directmessage", is_im: true, members: [BOT_USER_ID, user] };
    return id;
  }

  /** A message that everyone in the conversation sees. */
  find(channel: string, ts: string) {
    const message = this.messages.get(ts);
    return message?.channel === channel && !message.visibleTo ? message : undefined;
  }

  add(draft: Partial<Message> & { channel: string }): Message {
    const blocks = withIds(draft.blocks ?? []);
    const message = { user: BOT_USER_ID, ...draft, text: draft.text ?? "", blocks, ts: this.newTs(), updates: 0 };
    this.messages.set(message.ts, message);
    for (const watcher of this.watchers) watcher(message);
    return message;
  }

  rewrite(message: Message, { text, blocks }: { text: string; blocks: Wire[] }) {
    Object.assign(message, { text, blocks: withIds(blocks), updates: message.updates + 1 });
    for (const watcher of this.watchers) watcher(message);
  }

  where(test: (message: Message) => boolean) {
    return [...this.messages.values()].filter(test);
  }
}

/** Slack invents the block and action ids that an app leaves out. */
export function withIds(blocks: Wire[]): Wire[] {
  const copies = structuredClone(blocks);
  for (const block of copies) {
    block.block_id ??= randomUUID().slice(0, 8);
    for (const control of controlsOf(block)) control.action_id ??= randomUUID().slice(0, 8);
  }
  return copies;
}
