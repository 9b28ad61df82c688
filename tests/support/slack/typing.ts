import { randomUUID } from "node:crypto";
import { BOT_USER_ID, isOutsider, TEAM } from "./cast.ts";
import type { DeliveryOptions } from "./delivery.ts";
import { toWire } from "./methods/chat.ts";
import { type Act, FROM_SLACK, person, type Stage, visit } from "./stage.ts";
import { Refusal, type Wire } from "./wire.ts";

/** `text` is given as Slack sends it, entities and all. */
interface Typed extends Act {
  text: string;
  /** Default: C0GENERAL. */
  channel?: string;
}

/** `with` is what else the message has, such as `files`, `attachments` or a bot's fields. */
type Said = Typed & { threadTs?: string; with?: Wire };

/** Commands, and what reaches the app as an event. */
export function typing(stage: Stage) {
  const { workspace, views, responses, delivery } = stage;

  function needScope(scope: string) {
    workspace.usedScopes.add(scope);
    if (!workspace.options.scopes.includes(scope)) throw new Error(`Slack sends this only to an app with ${scope}.`);
  }

  /** Any event, as it is given. */
  function event(inner: Wire, options: DeliveryOptions = {}) {
    const payload = {
      ...{ ...FROM_SLACK, type: "event_callback", team_id: TEAM.id, event: { event_ts: workspace.newTs(), ...inner } },
      ...{ event_id: workspace.newId("Ev"), event_time: Math.floor(Date.now() / 1000) },
      is_ext_shared_channel: workspace.cast.channels[inner.channel]?.is_ext_shared ?? false,
      authorizations: [
        { enterprise_id: null, team_id: TEAM.id, user_id: BOT_USER_ID, is_bot: true, is_enterprise_install: false },
      ],
    };
    return delivery.send("events_api", payload, options);
  }

  async function say(act: Said, channel: string, text: string, fields: Wire) {
    const { user, threadTs: thread_ts } = act;
    const sender = person(stage, user);
    if (thread_ts && !workspace.find(channel, thread_ts)) throw new Error(`${channel} has no message ${thread_ts}.`);
    const { ts } = workspace.add({ channel, user, text, thread_ts, with: act.with });
    const teams = isOutsider(sender) && { user_team: sender.team_id, source_team: sender.team_id };
    const message = { user, text, channel, ts, thread_ts, event_ts: ts, client_msg_id: randomUUID() };
    return {
      ...(await event({ ...fields, ...message, team: sender.team_id, ...teams, ...act.with }, act)),
      channel,
      ts,
    };
  }

  /** The fields of a `message` event, which needs the scope for that kind of conversation. */
  function messageIn(channel: string) {
    const { is_im, is_mpim, is_private } = workspace.cast.channels[channel];
    const channel_type = is_im ? "im" : is_mpim ? "mpim" : is_private ? "group" : "channel";
    needScope(`${channel_type}${is_im || is_mpim ? "" : "s"}:history`);
    return { type: "message", channel, channel_type };
  }

  function find({ channel, ts }: { channel: string; ts: string }) {
    const message = workspace.find(channel, ts);
    if (!message) throw new Error(`${channel} has no message ${ts}.`);
    return message;
  }

  return {
    event,

    /** A message that reaches the app only as a `message` event. */
    async post(act: Said) {
      const { user, text, channel = "C0GENERAL" } = act;
      visit(stage, user, channel);
      return say(act, channel, text, messageIn(channel));
    },

    /** An edit that has the app's mention is reported as a mention too. */
    async edit(said: { channel: string; ts: string }, text: string) {
      const stored = find(said);
      const previous_message = toWire(stored, false);
      stored.text = text;
      const message = { ...toWire(stored, false), edited: { user: stored.user, ts: workspace.newTs() } };
      const fields = messageIn(said.channel);
      await event({
        ...fields,
        subtype: "message_changed",
        hidden: true,
        ts: workspace.newTs(),
        message,
        previous_message,
      });
      if (fields.channel_type !== "im" && text.includes(`<@${BOT_USER_ID}>`))
        await event({ ...message, type: "app_mention", channel: said.channel });
    },

    /** Its author deletes it. One that has replies leaves a tombstone. */
    async remove(said: { channel: string; ts: string }) {
      const stored = find(said);
      const fields = {
        ...messageIn(said.channel),
        hidden: true,
        ts: workspace.newTs(),
        previous_message: toWire(stored, false),
      };
      if (workspace.where(({ thread_ts }) => thread_ts === said.ts).length === 0) {
        workspace.messages.delete(said.ts);
        return event({ ...fields, subtype: "message_deleted", deleted_ts: said.ts });
      }
      Object.assign(stored, { user: "USLACKBOT", text: "This message was deleted.", with: { subtype: "tombstone" } });
      return event({ ...fields, subtype: "message_changed", message: toWire(stored, false) });
    },

    async command(act: Typed & { command?: string }) {
      const { user, text, channel = "C0GENERAL", command = workspace.options.command } = act;
      needScope("commands");
      const sender = person(stage, user);
      if (isOutsider(sender)) throw new Error("People from other workspaces cannot use an app's commands.");
      const payload = {
        ...{ ...FROM_SLACK, command, text, team_id: TEAM.id, team_domain: TEAM.domain, is_enterprise_install: "false" },
        ...{ user_id: user, user_name: sender.handle, channel_id: channel },
        channel_name: visit(stage, user, channel).name,
        response_url: responses.newUrl({ user, channel }),
        trigger_id: views.newTrigger(user),
      };
      return delivery.send("slash_commands", payload, act, (body) => {
        if (body === undefined) return;
        // This alone shows the command itself to the channel, and adds no message.
        if (body.response_type === "in_channel" && Object.keys(body).length === 1) return;
        responses.show({ user, channel }, typeof body === "string" ? { text: body } : body);
      });
    },

    /** The app's mention is put in front, unless the text has it already. Also returns the new message's `ts`. */
    async mention(act: Said) {
      const { user, text, channel = "C0GENERAL" } = act;
      needScope("app_mentions:read");
      const { members, is_im } = visit(stage, user, channel);
      if (is_im || !members.includes(BOT_USER_ID)) throw new Error(`Slack reports no mention in ${channel}.`);
      const mention = `<@${BOT_USER_ID}>`;
      return say(act, channel, text.includes(mention) ? text : `${mention} ${text}`.trim(), { type: "app_mention" });
    },

    async dm(act: Said) {
      needScope("im:history");
      return say(act, workspace.dmChannel(act.user), act.text, { type: "message", channel_type: "im" });
    },

    async openHome(user: string, options: DeliveryOptions & { tab?: "home" | "messages" } = {}) {
      person(stage, user);
      const { tab = "home" } = options;
      const view = tab === "home" ? views.home(user)?.view : undefined;
      return event({ type: "app_home_opened", user, channel: workspace.dmChannel(user), tab, view }, options);
    },

    /** Slack's `url_verification` handshake. */
    async verifyUrl(options: DeliveryOptions = {}) {
      const challenge = randomUUID();
      const payload = { token: FROM_SLACK.token, type: "url_verification", challenge };
      return delivery.send("events_api", payload, options, (body) => {
        if ((body?.challenge ?? body) !== challenge) throw new Refusal("challenge_failed", "it was not sent back");
      });
    },
  };
}
