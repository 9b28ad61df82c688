import { createHash } from "node:crypto";
import type { KnownBlock } from "@slack/types";
import { Lease } from "../../shared/store/redis/lease.ts";
import type { Transaction } from "../../shared/store/transaction.ts";
import type { BotContext } from "../slack/bot-context.ts";
import { getSlackErrorCode, isRateLimit } from "../slack/client.ts";
import type { PostPriority } from "../slack/rate-limiter.ts";
import type { SlackMessage } from "../views/blocks.ts";
import { findPostedMessage } from "./find-posted-message.ts";
import {
  DELIVERIES,
  type DeliveryRecord,
  type MessageLocation,
  type MessageSlot,
  type PostedMessage,
} from "./records.ts";
import { mustWithholdContent } from "./shared-channels.ts";
import { updateMessage } from "./update-message.ts";

const TOO_LARGE = ["invalid_blocks", "msg_blocks_too_long", "msg_too_long"];

/** Slack errors that a retry cannot fix. Any other error is retried until the call succeeds. */
const PERMANENT_ERRORS = [
  ...[
    "channel_not_found",
    "not_in_channel",
    "is_archived",
    "is_inactive",
    "restricted_action",
    "team_access_not_granted",
  ],
  ...[
    "restricted_action_read_only_channel",
    "restricted_action_thread_only_channel",
    "restricted_action_thread_locked",
  ],
  ...["restricted_action_non_threadable_channel", "cannot_reply_to_message", "thread_not_found", "ekm_access_denied"],
  ...["message_not_found", "cant_update_message", "edit_window_closed", "messages_tab_disabled"],
  ...[...TOO_LARGE, "invalid_blocks_format", "block_mismatch"],
];

export type MessageRecipient = (MessageLocation | { userId: string }) & PostPriority;

export interface OutgoingMessage extends SlackMessage {
  /** What is sent in its place where another organisation could read it. */
  ifShared: SlackMessage;
  /** What is sent in its place if Slack refuses it for its size. */
  ifTooLarge?: SlackMessage;
  /** A progress message, whose update may be delayed. */
  passing?: boolean;
  /** One of many that say the same, which gives way to all other messages. */
  isCopy?: boolean;
}

/**
 * Tracks the Slack messages about one subject, such as a run or an approval. Each message has a named slot, and is
 * posted only once however often it is asked for.
 */
export class MessageTracker {
  readonly #bot: BotContext;
  readonly #subject: string;
  readonly #lease: Lease;
  readonly #clicks: DeliveryRecord["clicks"];
  /** The latest turn that was asked for a copy. Once one has to wait, so have all the others. */
  readonly #copyTurns = { post: Promise.resolve(), update: Promise.resolve() };
  #slots: Record<string, MessageSlot>;
  #saving: Promise<unknown> = Promise.resolve();

  private constructor(bot: BotContext, subject: string, lease: Lease, { slots, clicks }: DeliveryRecord) {
    this.#bot = bot;
    this.#subject = subject;
    this.#lease = lease;
    this.#slots = slots;
    this.#clicks = clicks;
  }

  /**
   * Runs `work` under a lease, so that only one bot handles the subject at a time. Read the subject's record inside
   * `work`, or an older state could be drawn over a newer one.
   */
  static withLease<T>(bot: BotContext, subject: string, work: (tracker: MessageTracker) => Promise<T>): Promise<T> {
    return Lease.hold(bot.store.redis, `delivery:${subject}`, async (lease) => {
      const delivery = await bot.store.get(DELIVERIES, subject);
      return work(new MessageTracker(bot, subject, lease, delivery ?? { slots: {} }));
    });
  }

  get slots(): Readonly<Record<string, MessageSlot>> {
    return this.#slots;
  }

  wasClicked(name: string): boolean {
    const slot = this.#slots[name];
    return slot?.state === "posted" && this.#clicks?.[slot.ts] !== undefined;
  }

  /** Whether a message has been clicked since the lease was taken. */
  async hasNewClick(): Promise<boolean> {
    const { clicks = {} } = (await this.#bot.store.get(DELIVERIES, this.#subject)) ?? {};
    return Object.entries(clicks).some(([ts, { at }]) => at !== this.#clicks?.[ts]?.at);
  }

  /**
   * Posts the slot's message, or updates it if it is already posted. Returns undefined if Slack refuses it permanently.
   */
  async postOrUpdate(name: string, to: MessageRecipient, message: OutgoingMessage): Promise<PostedMessage | undefined> {
    const posted = await this.update(name, message);
    if (posted || this.#slots[name]?.state === "refused") return posted;
    const location = await this.#resolveLocation(to);
    if (!location) return this.#recordRefusal(name, "cannot_dm");

    if (message.isCopy) await this.#copyTurns.post;
    await this.#bot.pace.reservePost(location.channel, to);
    if (message.isCopy) await this.#reserveForCopy("post");
    const withheld = (await mustWithholdContent(this.#bot, location.channel, { fresh: true })) || undefined;
    await this.#save(name, { ...location, state: "sending", since: Date.now() });
    const options = {
      channel: location.channel,
      thread_ts: location.threadTs,
      unfurl_links: false,
      unfurl_media: false,
    };
    try {
      return await this.#send(name, message, withheld, async (content) => {
        const { ts = "", channel = location.channel } = await this.#bot.slack.chat.postMessage({
          ...content,
          ...options,
        });
        return { ...location, channel, ts };
      });
    } catch (error) {
      // A 429 means that nothing was posted, which saves looking for it.
      if (isRateLimit(error)) {
        await this.#save(name, undefined);
        await this.#bot.pace.pauseChannel(location.channel, error.retryAfter * 1000);
      }
      throw error;
    }
  }

  /** Updates the slot's message if there is one, and posts nothing. */
  async update(name: string, message: OutgoingMessage): Promise<PostedMessage | undefined> {
    const slot = await this.#findPosted(name);
    if (!slot) return undefined;
    const shows = (content: SlackMessage): boolean => slot.digest === hashMessage(this.#withMarker(name, content));
    if (slot.withheld ? shows(message.ifShared) : shows(message) && !(await this.#hasBeenShared(slot))) return slot;
    if (message.isCopy) await this.#reserveForCopy("update");
    else await this.#bot.pace.reserveUpdate(message.passing ? "progress" : "urgent");
    const withheld =
      slot.withheld || (await mustWithholdContent(this.#bot, slot.channel, { fresh: true })) || undefined;
    // If the reply is lost, we cannot know what Slack shows, so forget the old digest first.
    if (slot.digest) await this.#save(name, { ...slot, digest: "" });
    return this.#send(name, message, withheld, async (content) => {
      await updateMessage(this.#bot, this.#subject, slot, content);
      return slot;
    });
  }

  /** Starts the retention period of this record. Call it once the subject has ended. */
  retire(also?: (tx: Transaction) => Promise<void>): Promise<void> {
    return this.#bot.store.transact(async (tx) => {
      tx.retire(DELIVERIES, this.#subject);
      await also?.(tx);
    }, this.#lease);
  }

  #reserveForCopy(kind: "post" | "update"): Promise<void> {
    const { pace } = this.#bot;
    const reserve = (): Promise<void> => (kind === "post" ? pace.reserveCopyPost() : pace.reserveUpdate("copy"));
    this.#copyTurns[kind] = this.#copyTurns[kind].then(reserve);
    return this.#copyTurns[kind];
  }

  /** Sends the form of the message that the channel may see and that Slack takes, and records it. */
  async #send(
    name: string,
    message: OutgoingMessage,
    withheld: true | undefined,
    send: (content: SlackMessage) => Promise<MessageLocation & { ts: string }>,
  ): Promise<PostedMessage | undefined> {
    const content = this.#withMarker(name, withheld ? message.ifShared : message);
    try {
      return await this.#save(name, {
        ...(await send(content)),
        state: "posted",
        digest: hashMessage(content),
        withheld,
      });
    } catch (error) {
      const refusal = getSlackErrorCode(error) ?? "";
      if (message.ifTooLarge && TOO_LARGE.includes(refusal))
        return this.#send(name, { ...message.ifTooLarge, ifShared: message.ifShared }, withheld, send);
      if (PERMANENT_ERRORS.includes(refusal)) return this.#recordRefusal(name, refusal);
      throw error;
    }
  }

  /** Checks the channel of a message that is up to date. If the check fails, the message stays as it is. */
  #hasBeenShared({ channel }: PostedMessage): Promise<boolean> {
    return mustWithholdContent({ ...this.#bot, failures: 0 }, channel, { fresh: false }).catch(() => false);
  }

  async #findPosted(name: string): Promise<PostedMessage | undefined> {
    const slot = this.#slots[name];
    if (slot?.state !== "sending") return slot?.state === "posted" ? slot : undefined;
    const ts = await findPostedMessage(this.#bot, slot, this.#marker(name));
    return this.#save(
      name,
      ts ? { channel: slot.channel, threadTs: slot.threadTs, state: "posted", ts, digest: "" } : undefined,
    );
  }

  async #resolveLocation(to: MessageRecipient): Promise<MessageLocation | undefined> {
    if ("channel" in to) return { channel: to.channel, threadTs: to.threadTs };
    const channel = await this.#bot.directory.openDm(to.userId);
    return channel ? { channel } : undefined;
  }

  /**
   * Sets the first block's id to a marker that names the slot. Unlike message metadata, this needs no manifest entry.
   */
  #withMarker(name: string, { text, blocks }: SlackMessage): SlackMessage {
    return {
      text,
      blocks: blocks.map((block, at): KnownBlock => (at === 0 ? { ...block, block_id: this.#marker(name) } : block)),
    };
  }

  #marker(name: string): string {
    return `${this.#subject}/${name}`;
  }

  async #recordRefusal(name: string, error = ""): Promise<undefined> {
    const about = this.#subject.startsWith("apr_") ? "approval_id" : "run_id";
    this.#bot.log.warn({ [about]: this.#subject, message: name, error }, "Slack refused a message.");
    await this.#save(name, { state: "refused", error });
    return undefined;
  }

  /** One at a time, since several messages may be under way. */
  #save<S extends MessageSlot | undefined>(name: string, slot: S): Promise<S> {
    const saved = this.#saving.then(() => this.#write(name, slot));
    this.#saving = saved.catch(() => {});
    return saved;
  }

  async #write<S extends MessageSlot | undefined>(name: string, slot: S): Promise<S> {
    this.#slots = await this.#bot.store.transact(async (tx) => {
      const delivery = await tx.get(DELIVERIES, this.#subject);
      const { [name]: current, ...slots } = delivery?.slots ?? {};
      // A click may have shown meanwhile that the message does exist.
      const next = slot ?? (current?.state === "posted" ? current : undefined);
      if (next) slots[name] = next;
      tx.put(DELIVERIES, this.#subject, { ...delivery, slots });
      return slots;
    }, this.#lease);
    return slot;
  }
}

function hashMessage(message: SlackMessage): string {
  return createHash("sha256").update(JSON.stringify(message)).digest("base64url").slice(0, 16);
}
