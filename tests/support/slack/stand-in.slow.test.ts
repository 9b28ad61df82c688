import { once } from "node:events";
import { readFileSync } from "node:fs";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { App, type Logger, LogLevel } from "@slack/bolt";
import { WebClient, type WebClientOptions } from "@slack/web-api";
import { describe, expect, onTestFinished, test } from "vitest";
import { WebSocket } from "ws";
import { lacks } from "../needs.ts";
import { scratchFolder } from "../scratch.ts";
import { buttonsOf, linksOf, pingsOf, type Slack, startSlack, textOf, validateMessage, validateView } from "./index.ts";
import type { Wire } from "./wire.ts";

const nothing = () => {};
const logger: Logger = {
  ...{ debug: nothing, info: nothing, warn: nothing, error: nothing, setLevel: nothing, setName: nothing },
  getLevel: () => LogLevel.ERROR,
};

const plain = (text: string): Wire => ({ type: "plain_text", text });
const section = (text: string, verbatim?: boolean): Wire => ({
  type: "section",
  text: { type: "mrkdwn", text, verbatim },
});
const rich = (...elements: Wire[]): Wire => ({
  type: "rich_text",
  elements: [{ type: "rich_text_section", elements }],
});
const button = (label: string, more = {}) => ({ type: "button", text: plain(label), action_id: label, ...more });
const actions = (...elements: Wire[]): Wire => ({ type: "actions", elements });
const option = (label: string) => ({ text: plain(label), value: label.toLowerCase() });
const input = (label: string, element: Wire, more = {}): Wire => ({
  ...{ type: "input", block_id: label.toLowerCase(), label: plain(label), ...more },
  element: { action_id: "value", ...element },
});
const modal = (blocks: Wire[], more = {}): Wire => ({
  ...{ type: "modal", callback_id: "form", title: plain("Form"), submit: plain("Send"), blocks, ...more },
});
const many = (count: number, make: (index: number) => Wire) => Array.from({ length: count }, (_, i) => make(i));

const FORM = modal([
  input("Note", { type: "plain_text_input", max_length: 20 }),
  input("Path", { type: "plain_text_input", initial_value: "a.csv" }),
  input("Size", { type: "radio_buttons", options: [option("Small"), option("Large")] }, { optional: true }),
  input("Extras", { type: "checkboxes", options: [option("Milk"), option("Sugar")] }, { optional: true }),
  input("Cup", { type: "static_select", options: [option("Mug")], initial_option: option("Mug") }),
  actions(button("More")),
]);

async function started(options?: Parameters<typeof startSlack>[0]) {
  const slack = await startSlack(options);
  onTestFinished(() => slack.close());
  return slack;
}

function clientOf(slack: Slack, options: WebClientOptions = {}, token = slack.botToken) {
  const retryConfig = { retries: 0 };
  return new WebClient(token, {
    slackApiUrl: slack.apiUrl,
    logger,
    retryConfig,
    rejectRateLimitedCalls: true,
    ...options,
  });
}

/** Slack's error code, or "ok". */
function outcome(call: Promise<unknown>) {
  return call.then(
    () => "ok",
    (error) => error.data?.error ?? error.code,
  );
}

async function boltOn(slack: Slack, transport: string, more = {}) {
  const app = new App({
    token: slack.botToken,
    ...(transport === "HTTP" ? { signingSecret: slack.signingSecret } : { socketMode: true, appToken: slack.appToken }),
    clientOptions: { slackApiUrl: slack.apiUrl, retryConfig: { retries: 0 } },
    logger,
    ...more,
  });
  const { useHttp: deliverTo } = slack;
  if (transport === "HTTP") {
    const server = (await app.start({ port: 0, host: "127.0.0.1" })) as Server;
    deliverTo(`http://127.0.0.1:${(server.address() as AddressInfo).port}/slack/events`);
  } else await app.start();
  onTestFinished(async () => void (await app.stop()));
  return app;
}

describe.each(["Socket Mode", "HTTP"])("a Bolt app over %s", (transport) => {
  async function setUp(options?: Parameters<typeof startSlack>[0]) {
    const slack = await started(options);
    const app = await boltOn(slack, transport);
    const post = async (...blocks: Wire[]) => {
      await app.client.chat.postMessage({ channel: "C0GENERAL", text: "A card", blocks });
      return slack.messages().at(-1);
    };
    const openForm = async (view = FORM) => {
      app.command("/agent", async ({ ack, client, command }) => {
        await client.views.open({ trigger_id: command.trigger_id, view });
        await ack();
      });
      await slack.command({ user: "U0ANA", text: "" });
    };
    return { slack, app, post, openForm };
  }

  test("gets a command, and its ack and responses are shown to the sender alone", async () => {
    const { slack, app } = await setUp();
    app.command("/agent", async ({ ack, respond, command }) => {
      await ack(`${command.user_id} in ${command.channel_id}: ${command.text}`);
      await respond("Later");
    });
    const ack = await slack.command({ user: "U0ASKER", channel: "C0NOBOT", text: "a+b = 100% é😀" });

    expect(ack.acked).toBe(true);
    await expect
      .poll(() => slack.ephemerals("U0ASKER").map(slack.textOf).sort())
      .toEqual(["Later", "U0ASKER in C0NOBOT: a+b = 100% é😀"]);
    expect([slack.ephemerals("U0ANA"), slack.messages(), slack.violations]).toEqual([[], [], []]);
  });

  test("gets a click on the message as it is now, or as it was if the click is stale", async () => {
    const { slack, app, post } = await setUp();
    app.action("Approve", async ({ ack, client, body, action }: Wire) => {
      const blocks = [section(`*${action.value}* by <@${body.user.id}>`)];
      await client.chat.update({ channel: body.channel.id, ts: body.message.ts, text: "Done", blocks });
      await ack();
    });
    const card = await post(actions(button("Approve", { value: "r1" }), button("Deny")));
    await slack.click({ user: "U0ANA", message: card, button: "Approve" });

    expect(slack.messages().map((message) => [slack.textOf(message), message.updates])).toEqual([["r1 by @Ana", 1]]);
    expect(buttonsOf(card)).toEqual(["Approve", "Deny"]);
    await expect(slack.click({ user: "U0BEN", message: card, button: "Approve" })).rejects.toThrow("no button");
    await slack.click({ user: "U0BEN", message: card, button: "Approve", allowStale: true });
    expect(slack.messages().map(slack.textOf)).toEqual(["r1 by @Ben"]);
    expect(slack.violations).toEqual([]);
  });

  test("sees an outsider's own team only in user.team_id", async () => {
    const { slack, app, post } = await setUp();
    const seen: unknown[] = [];
    app.action("Approve", async ({ ack, body }) => {
      seen.push([body.team?.id, body.user.team_id]);
      await ack();
    });
    const click = { user: "U0OUTSIDER", message: await post(actions(button("Approve"))), button: "Approve" };
    await slack.click(click);
    await slack.click({ ...click, omitTeamId: true });
    expect(seen).toEqual([
      [slack.teamId, "T0OTHER"],
      [slack.teamId, undefined],
    ]);
  });

  test("replaces the clicked message with a response, unless the response says not to", async () => {
    const { slack, app, post } = await setUp();
    app.action(/./, async ({ ack, respond, action }: Wire) => {
      await respond({ text: "Not you", ...(action.action_id === "Careful" && { replace_original: false }) });
      await ack();
    });
    const message = await post(actions(button("Careful"), button("Careless")));
    await slack.click({ user: "U0DAN", message, button: "Careful" });
    expect(slack.ephemerals("U0DAN").map(slack.textOf)).toEqual(["Not you"]);
    expect(slack.messages()).toEqual([message]);
    await slack.click({ user: "U0DAN", message, button: "Careless" });
    expect(slack.messages().map(slack.textOf)).toEqual(["Not you"]);
  });

  test("gets the option chosen in a menu, and the choice again with the next click", async () => {
    const { slack, app, post } = await setUp();
    app.action(/./, ({ ack }) => ack());
    const menu = { type: "static_select", action_id: "size", options: [option("Small"), option("Large")] };
    const overflow = { type: "overflow", options: [option("Cancel")] };
    const message = await post({ ...actions(menu, overflow, button("Go")), block_id: "row" });

    for (const label of ["Large", "Cancel"]) {
      const ack = await slack.select({ user: "U0ANA", message, option: label });
      expect(ack?.payload.actions[0].selected_option).toEqual(option(label));
    }
    const chosen = async (user: string) => (await slack.click({ user, message, button: "Go" })).payload.state.values;
    expect((await chosen("U0ANA")).row.size.selected_option.value).toBe("large");
    expect((await chosen("U0BEN")).row.size.selected_option).toBeNull();
    expect(slack.violations).toEqual([]);
  });

  test("gets a form's values, which stay in place while it shows errors", async () => {
    const { slack, app, openForm } = await setUp();
    const seen: Wire[] = [];
    app.view("form", async ({ ack, view }) => {
      seen.push(view.state.values);
      await (seen.length === 1 ? ack({ response_action: "errors", errors: { note: "Say more." } }) : ack());
    });
    await openForm();
    const first = await slack.submit({ user: "U0ANA", values: { Note: "no", Extras: ["Milk", "Sugar"] } });
    expect(first.errors).toEqual({ Note: "Say more." });
    expect(slack.textOf(slack.modal("U0ANA"))).toMatch(/^Form\nNote\nSay more.\nPath\na.csv/);

    await slack.submit({ user: "U0ANA", values: { Note: "not today" } });
    expect(seen[1]).toEqual({
      note: { value: { type: "plain_text_input", value: "not today" } },
      path: { value: { type: "plain_text_input", value: "a.csv" } },
      size: { value: { type: "radio_buttons", selected_option: null } },
      extras: { value: { type: "checkboxes", selected_options: [option("Milk"), option("Sugar")] } },
      cup: { value: { type: "static_select", selected_option: option("Mug") } },
    });
    expect([slack.modal("U0ANA"), slack.violations]).toEqual([undefined, []]);
  });

  test("never gets a form that Slack's client would hold back", async () => {
    const { slack, openForm } = await setUp();
    await openForm();
    const submit = (values: Wire) => slack.submit({ user: "U0ANA", values });
    await expect(submit({})).rejects.toThrow('"Note" is required');
    await expect(submit({ Note: "x".repeat(21) })).rejects.toThrow('"Note" is too long');
    await expect(submit({ Size: ["Small", "Large"] })).rejects.toThrow("at most 1");
    await expect(submit({ Nope: "x" })).rejects.toThrow('no input "Nope". There are: "Note", "Path"');
  });

  test("can update, push and clear a modal's views in its acks", async () => {
    const { slack, app, openForm } = await setUp();
    const titled = (title: string) => modal([], { title: plain(title) });
    const replies: Wire[] = [
      { response_action: "update", view: titled("Second") },
      { response_action: "push", view: titled("Third") },
      undefined,
      { response_action: "push", view: titled("Fourth") },
      { response_action: "clear" },
    ];
    app.view("form", ({ ack }) => ack(replies.shift()));
    await openForm(titled("First"));
    for (const title of ["Second", "Third", "Second", "Fourth", undefined]) {
      await slack.submit({ user: "U0ANA" });
      expect(slack.modal("U0ANA")?.title.text).toBe(title);
    }
    expect(slack.violations).toEqual([]);
  });

  test("can push three views at most, and hears when one is closed", async () => {
    const { slack, app, openForm } = await setUp();
    const view = modal([actions(button("More"))], { notify_on_close: true });
    const results: string[] = [];
    app.action("More", async ({ ack, client, body }: Wire) => {
      results.push(await outcome(client.views.push({ trigger_id: body.trigger_id, view })));
      await ack();
    });
    app.view({ type: "view_closed", callback_id: "form" }, ({ ack }) => ack());
    await openForm(view);
    for (let i = 0; i < 3; i++) await slack.click({ user: "U0ANA", button: "More" });
    expect(results).toEqual(["ok", "ok", "push_limit_reached"]);

    const top = slack.modal("U0ANA");
    expect((await slack.closeModal("U0ANA"))?.acked).toBe(true);
    expect(slack.modal("U0ANA").id).toBe(top.previous_view_id);
    expect(await outcome(app.client.views.update({ view_id: top.id, view }))).toBe("not_found");
    const { id: view_id, hash } = slack.modal("U0ANA");
    expect(await outcome(app.client.views.update({ view_id, hash, view }))).toBe("ok");
    expect(await outcome(app.client.views.update({ view_id, hash, view }))).toBe("hash_conflict");
  });

  test("is blamed for acks that Slack could not show", async () => {
    const { slack, app, openForm } = await setUp();
    const replies: Wire[] = [
      { response_action: "errors", errors: { elsewhere: "Wrong." } },
      { response_action: "update", view: modal([section("")]) },
    ];
    app.view("form", ({ ack }) => ack(replies.shift()));
    app.command("/other", ({ ack }) => ack({ blocks: [section("x".repeat(3001))] }));
    await openForm(modal([]));
    await slack.submit({ user: "U0ANA" });
    await slack.submit({ user: "U0ANA" });
    await slack.command({ user: "U0ANA", command: "/other", text: "" });
    expect(slack.violations).toEqual([
      expect.stringContaining('the error for "elsewhere"'),
      expect.stringContaining("/view/blocks/0/text/text"),
      expect.stringContaining("/other: in the ack: invalid_blocks"),
    ]);
  });

  test("gets mentions and DMs, and can answer in their threads", async () => {
    const { slack, app } = await setUp();
    const echo = ({ event, say }: Wire) => say({ text: event.text, thread_ts: event.thread_ts ?? event.ts });
    app.event("app_mention", echo);
    app.message(echo);
    const { ts } = await slack.mention({ user: "U0ASKER", text: "one" });
    await slack.mention({ user: "U0ASKER", text: "two <@U0BOT>", threadTs: ts });
    await slack.dm({ user: "U0BEN", text: "three" });

    await expect
      .poll(() => slack.messages({ channel: "C0GENERAL", threadTs: ts }).map(slack.textOf).sort())
      .toEqual(["@Holdpoint one", "two @Holdpoint"]);
    await expect.poll(() => slack.dms("U0BEN").map(slack.textOf)).toEqual(["three"]);
    expect([slack.messages({ threadTs: null }), slack.violations]).toEqual([[], []]);
  });

  test("publishes a Home tab, whose clicks have no channel and no response_url", async () => {
    const { slack, app } = await setUp();
    const view: Wire = { type: "home", blocks: many(2, (i) => actions(button("Approve", { value: `r${i}` }))) };
    app.event("app_home_opened", async ({ client, event }) => {
      await client.views.publish({ user_id: event.user, view });
    });
    app.action("Approve", ({ ack }) => ack());
    await slack.openHome("U0ANA");
    await expect.poll(() => slack.home("U0ANA")).toBeDefined();

    const click = { user: "U0ANA", view: slack.home("U0ANA"), button: "Approve" };
    await expect(slack.click(click)).rejects.toThrow("more than one button");
    const { payload } = await slack.click({ ...click, nth: 1 });
    expect([payload.actions[0].value, payload.channel, payload.response_url]).toEqual(["r1", undefined, undefined]);
    expect(slack.violations).toEqual([]);
  });

  test("gets the same payload on redelivery, and an event is then marked as a retry", async () => {
    const { slack, app } = await setUp();
    const commands: unknown[] = [];
    const events: unknown[] = [];
    app.command("/agent", ({ ack, body }) => {
      commands.push(body);
      return ack();
    });
    app.event("app_mention", async ({ body, context }) => void events.push([body.event_id, context.retryNum || 0]));
    await (await slack.command({ user: "U0ANA", text: "x" })).redeliver();
    const mention = await slack.mention({ user: "U0ANA", text: "x" });
    await mention.redeliver();

    expect(commands).toEqual([commands[0], commands[0]]);
    const id = mention.payload.event_id;
    await expect
      .poll(() => events)
      .toEqual([
        [id, 0],
        [id, 1],
      ]);
  });

  test("is blamed for an ack that does not come in time", async () => {
    const { slack, app } = await setUp({ ackTimeoutMs: 50 });
    const held = new Promise<() => Promise<void>>((resolve) => app.command("/agent", async ({ ack }) => resolve(ack)));
    expect((await slack.command({ user: "U0ANA", text: "x" })).acked).toBe(false);
    await (await held)();
    expect(slack.violations).toEqual(["/agent: not acknowledged: no answer within 50 ms"]);
  });

  test("can use a trigger once and a response_url five times, until they expire", async () => {
    const { slack, app } = await setUp();
    app.command("/agent", ({ ack }) => ack());
    const command = async () => (await slack.command({ user: "U0ANA", text: "x" })).payload;
    const open = ({ trigger_id }: Wire) => outcome(app.client.views.open({ trigger_id, view: FORM }));
    const respond = async ({ response_url }: Wire) =>
      (await fetch(response_url, { method: "POST", body: '{"text":"Hi"}' })).status;

    const first = await command();
    expect([await open(first), await open(first)]).toEqual(["ok", "exchanged_trigger_id"]);
    for (const status of [200, 200, 200, 200, 200, 404]) expect(await respond(first)).toBe(status);
    Object.assign(slack.options, { triggerTtlMs: 0, responseUrlTtlMs: 0 });
    const second = await command();
    expect([await open(second), await respond(second)]).toEqual(["expired_trigger_id", 404]);
    expect(slack.violations).toHaveLength(4);
  });
});

describe("signed HTTP", () => {
  test("passes Bolt's URL verification, and fails its check with a bad signature or an old timestamp", async () => {
    const slack = await started();
    await boltOn(slack, "HTTP");
    expect((await slack.verifyUrl()).acked).toBe(true);
    for (const flaw of [{ badSignature: true }, { staleTimestamp: true }])
      expect(await slack.command({ user: "U0ANA", text: "x", ...flaw })).toMatchObject({ acked: false, status: 401 });
    expect(slack.violations).toEqual([]);
  });

  test("blames an app that does not check signatures", async () => {
    const slack = await started();
    const app = await boltOn(slack, "HTTP", { signatureVerification: false });
    app.command("/agent", ({ ack }) => ack());
    await slack.command({ user: "U0ANA", text: "x", badSignature: true });
    expect(slack.violations).toEqual([expect.stringContaining("was accepted")]);
  });
});

describe("Socket Mode", () => {
  async function connect(slack: Slack, url?: string) {
    const socket = new WebSocket(
      url ?? String((await clientOf(slack, {}, slack.appToken).apps.connections.open()).url),
    );
    const [hello] = await once(socket, "message");
    return { socket, hello: JSON.parse(hello) };
  }

  test("shares envelopes among connections, and passes over one that was dropped", async () => {
    const slack = await started();
    for (const name of ["a", "b"]) (await boltOn(slack, "Socket Mode")).command("/agent", ({ ack }) => ack(name));
    const answerer = async (more = {}) => (await slack.command({ user: "U0ANA", text: "", ...more })).body.text;
    expect([await answerer(), await answerer(), await answerer({ connection: slack.connections[1] })]).toEqual([
      ..."abb",
    ]);
    slack.connections[0]?.drop();
    expect([await answerer(), await answerer()]).toEqual(["b", "b"]);
  });

  test.each(["warning", "refresh_requested"] as const)("moves to the app's new connection after %s", async (reason) => {
    const slack = await started();
    (await boltOn(slack, "Socket Mode")).command("/agent", ({ ack }) => ack());
    const [old] = slack.connections;
    old?.disconnect(reason);
    await expect.poll(() => slack.connections.some((connection) => connection !== old)).toBe(true);
    for (let i = 0; i < 2; i++) await slack.command({ user: "U0ANA", text: "" });
    expect([old?.envelopes, slack.violations]).toEqual([0, []]);
  });

  test("says hello, pings, and takes one connection a URL and ten in all", async () => {
    const slack = await started({ pingIntervalMs: 10 });
    const { socket, hello } = await connect(slack);
    expect(hello).toMatchObject({ type: "hello", num_connections: 1 });
    await once(socket, "ping");
    await expect(connect(slack, socket.url)).rejects.toThrow("403");
    for (let i = 1; i < 10; i++) await connect(slack);
    await expect(connect(slack)).rejects.toThrow("403");
    expect(slack.violations).toEqual(["socket: more than 10 connections"]);
  });

  test("blames an app that is not connected", async () => {
    const slack = await started();
    expect((await slack.command({ user: "U0ANA", text: "" })).acked).toBe(false);
    expect(slack.violations).toEqual(["/agent: not acknowledged: no connection is open"]);
  });
});

describe("people", () => {
  test("cannot do what Slack would not let them", async () => {
    const slack = await started({ scopes: ["chat:write", "commands", "app_mentions:read"] });
    await clientOf(slack).chat.postMessage({ channel: "C0SMALL", text: "x", blocks: [actions(button("Go"))] });
    await expect(slack.click({ user: "U0ANA", message: slack.messages()[0], button: "Go" })).rejects.toThrow(
      "cannot see",
    );
    await expect(slack.command({ user: "U0OUTSIDER", text: "" })).rejects.toThrow("other workspaces");
    await expect(slack.mention({ user: "U0ANA", channel: "C0NOBOT", text: "" })).rejects.toThrow("no mention");
    await expect(slack.dm({ user: "U0ANA", text: "x" })).rejects.toThrow("im:history");
  });
});

describe("the Web API", () => {
  test("wants the right token", async () => {
    const slack = await started();
    expect(await outcome(clientOf(slack, {}, "").auth.test())).toBe("not_authed");
    expect(await outcome(clientOf(slack, {}, "xoxb-wrong").auth.test())).toBe("invalid_auth");
    expect(await outcome(clientOf(slack, {}, slack.appToken).auth.test())).toBe("not_allowed_token_type");
    expect(await outcome(clientOf(slack).apps.connections.open())).toBe("not_allowed_token_type");
  });

  test("enforces scopes, and records those that were needed", async () => {
    const slack = await started({ scopes: ["users:read", "channels:read"] });
    const client = clientOf(slack);
    expect((await client.auth.test()).response_metadata?.scopes).toEqual(["users:read", "channels:read"]);
    expect((await client.users.info({ user: "U0ANA" })).user?.profile).not.toHaveProperty("email");
    await expect(client.conversations.members({ channel: "C0SMALL" })).rejects.toMatchObject({
      data: { error: "missing_scope", needed: "groups:read" },
    });
    expect(slack.usedScopes).toEqual(["groups:read", "users:read"]);
  });

  test("enforces membership, and does not count those refusals against the app", async () => {
    const slack = await started();
    const client = clientOf(slack);
    const post = (channel: string) => outcome(client.chat.postMessage({ channel, text: "x" }));
    Object.assign(slack.channels.C0APPROVALS ?? {}, { is_archived: true });
    expect(
      await Promise.all(["C0NOBOT", "C0SECRET", "D0ASKERANA", "C0APPROVALS", "C0SMALL", "#general"].map(post)),
    ).toEqual(["not_in_channel", "channel_not_found", "channel_not_found", "is_archived", "ok", "ok"]);
    const whisper = (user: string) => outcome(client.chat.postEphemeral({ channel: "C0SMALL", user, text: "Psst" }));
    expect([await whisper("U0ANA"), await whisper("U0ASKER")]).toEqual(["user_not_in_channel", "ok"]);
    expect(slack.ephemerals("U0ASKER").map(slack.textOf)).toEqual(["Psst"]);
    expect(await outcome(client.conversations.history({ channel: "C0NOBOT" }))).toBe("not_in_channel");
    slack.options.scopes.push("chat:write.public");
    expect([await post("C0NOBOT"), slack.violations]).toEqual(["ok", []]);
  });

  test("opens a DM for a post to a person, and wants the DM's id for an update", async () => {
    const slack = await started();
    const client = clientOf(slack);
    const { channel = "", ts = "" } = await client.chat.postMessage({ channel: "U0ANA", text: "Hi" });
    expect((await client.conversations.open({ users: "U0ANA" })).channel?.id).toBe(channel);
    expect(await outcome(client.chat.update({ channel: "U0ANA", ts, text: "No" }))).toBe("channel_not_found");
    await client.chat.update({ channel, ts, text: "Hello" });
    expect(slack.dms("U0ANA").map(slack.textOf)).toEqual(["Hello"]);
  });

  test("has the traps of chat.update", async () => {
    const slack = await started();
    const { chat } = clientOf(slack);
    const channel = "C0GENERAL";
    const metadata = { event_type: "card", event_payload: { id: "1" } };
    const { ts = "" } = await chat.postMessage({
      channel,
      text: "x",
      blocks: [rich({ type: "text", text: "x" })],
      metadata,
    });
    const { message_ts = "" } = await chat.postEphemeral({ channel, user: "U0ANA", text: "x" });

    expect(await outcome(chat.update({ channel, ts, text: "x", blocks: [section("x")] }))).toBe("block_mismatch");
    expect(await outcome(chat.update({ channel, ts, text: "x".repeat(4001) }))).toBe("msg_too_long");
    expect(await outcome(chat.update({ channel, ts: message_ts, text: "x" }))).toBe("message_not_found");
    expect(slack.violations).toHaveLength(3);
    await chat.update({ channel, ts, text: "Only text" });
    expect(slack.messages()).toMatchObject([{ text: "Only text", blocks: [], metadata, updates: 1 }]);
    slack.messages().forEach(slack.deleteMessage);
    expect(await outcome(chat.update({ channel, ts, text: "x" }))).toBe("message_not_found");
  });

  test("pages through history, threads and members", async () => {
    const slack = await started({ maxPageSize: 2 });
    const client = clientOf(slack);
    const channel = "C0APPROVALS";
    const metadata = { event_type: "card", event_payload: { id: "1" } };
    const post = async (text: string, thread_ts?: string) =>
      String((await client.chat.postMessage({ channel, text, thread_ts, metadata })).ts);
    const [a, , c] = [await post("a"), await post("b"), await post("c")];
    const replies = [await post("1", a), await post("2", a), await post("3", a)];
    const pages = async (method: string, args = {}) => {
      const all = [];
      for await (const page of client.paginate(method, { channel, ...args }) as AsyncIterable<Wire>)
        all.push(page.members?.length ?? page.messages.map(({ text }: Wire) => text).join(""));
      return all;
    };

    expect(await pages("conversations.history")).toEqual(["cb", "a"]);
    expect(await pages("conversations.history", { oldest: a, latest: c })).toEqual(["b"]);
    expect(await pages("conversations.history", { oldest: c, inclusive: true })).toEqual(["c"]);
    expect(await pages("conversations.replies", { ts: a })).toEqual(["a12", "a3"]);
    expect(await pages("conversations.replies", { ts: a, oldest: replies[1] })).toEqual(["a3"]);
    expect(await pages("conversations.members")).toEqual([2, 2]);
    const newest = async (include_all_metadata: boolean) =>
      (await client.conversations.history({ channel, include_all_metadata })).messages?.[0]?.metadata;
    expect([await newest(false), await newest(true)]).toEqual([{ event_type: "card" }, metadata]);
    expect(await outcome(client.conversations.history({ channel, oldest: `${Date.now()}` }))).toBe("invalid_ts_oldest");
  });

  test("describes the cast as it is at the time", async () => {
    const slack = await started();
    const { users, usergroups } = clientOf(slack);
    expect((await users.info({ user: "U0GUEST" })).user).toMatchObject({ is_restricted: true, team_id: slack.teamId });
    expect((await users.info({ user: "U0OUTSIDER" })).user?.team_id).toBe("T0OTHER");
    expect((await users.lookupByEmail({ email: "Dan@example.com" })).user?.id).toBe("U0DAN");
    expect((await usergroups.list()).usergroups?.[0]).not.toHaveProperty("users");

    Object.assign(slack.users.U0DAN ?? {}, { deleted: true });
    slack.usergroups.S0FINANCE?.users.pop();
    expect(await outcome(users.lookupByEmail({ email: "dan@example.com" }))).toBe("users_not_found");
    expect((await usergroups.list({ include_users: true })).usergroups).toMatchObject([
      { handle: "finance-leads", users: ["U0BEN"] },
    ]);
    expect((await usergroups.users.list({ usergroup: "S0FINANCE" })).users).toEqual(["U0BEN"]);
  });

  test("records malformed requests as violations, with the place of the fault", async () => {
    const slack = await started();
    const client = clientOf(slack);
    const blocks = [section("fine"), section("")];
    expect(await outcome(client.chat.postMessage({ channel: "C0GENERAL", text: "x", blocks }))).toBe("invalid_blocks");
    expect(await outcome(client.apiCall("chat.shout"))).toBe("unknown_method");
    expect(slack.violations).toEqual([
      expect.stringContaining("/blocks/1/text/text"),
      expect.stringContaining("shout"),
    ]);
    expect(slack.messages()).toEqual([]);
  });

  test("can hold each channel to its rate", async () => {
    const slack = await started({ postBurst: 2 });
    const post = (channel: string) => outcome(clientOf(slack).chat.postMessage({ channel, text: "x" }));
    const results = await Promise.all(many(30, () => post("C0GENERAL")));
    expect(new Set(results)).toEqual(new Set(["ok", "slack_webapi_rate_limited_error"]));
    expect(slack.violations).toHaveLength(results.filter((result) => result !== "ok").length);
    expect(await post("C0SMALL")).toBe("ok");
    await expect.poll(() => post("C0GENERAL"), { interval: 200 }).toBe("ok");
  });
});

describe("faults", () => {
  const post = (slack: Slack, text = "x", options?: WebClientOptions) =>
    outcome(clientOf(slack, options).chat.postMessage({ channel: "C0GENERAL", text }));

  test.each([
    [{ kind: "rate_limit", retryAfter: 7 }, "slack_webapi_rate_limited_error", 0],
    [{ kind: "http" }, "slack_webapi_http_error", 0],
    [{ kind: "http", after: true }, "slack_webapi_http_error", 1],
    [{ kind: "error", error: "internal_error" }, "internal_error", 0],
    [{ kind: "drop" }, "slack_webapi_request_error", 0],
    [{ kind: "drop", after: true }, "slack_webapi_request_error", 1],
  ] as const)("%o fails one call with %s and leaves %i posted", async (fault, error, posted) => {
    const slack = await started();
    slack.fail("chat.postMessage", fault);
    expect([await post(slack), slack.messages().length]).toEqual([error, posted]);
    expect([await post(slack), slack.violations]).toEqual(["ok", []]);
  });

  test("a lost reply makes a retrying client post twice", async () => {
    const slack = await started();
    slack.fail("*", { kind: "drop", after: true });
    await post(slack, "x", { retryConfig: { retries: 1, minTimeout: 1 } });
    expect(slack.messages()).toHaveLength(2);
  });

  test.each([false, true])("a call hangs until it is released (after taking effect: %s)", async (after) => {
    const slack = await started();
    const hang = slack.fail("chat.postMessage", { kind: "hang", after });
    const pending = post(slack, "held");
    expect((await hang.arrived).text).toBe("held");
    expect(slack.messages()).toHaveLength(after ? 1 : 0);
    hang.release();
    expect([await pending, slack.messages().length]).toEqual(["ok", 1]);
  });

  test("a hung call that is abandoned never takes effect", async () => {
    const slack = await started();
    const hang = slack.fail("chat.postMessage", { kind: "hang" });
    const pending = post(slack);
    await hang.arrived;
    hang.abandon();
    expect([await pending, slack.messages()]).toEqual(["slack_webapi_request_error", []]);
  });

  test("a fault meets only the calls that it names, as often as it says", async () => {
    const slack = await started();
    const fault = slack.fail(
      "chat.postMessage",
      { kind: "error", error: "no" },
      { times: 2, when: ({ text }) => text === "b" },
    );
    for (const text of "ababb") await post(slack, text);
    expect([slack.messages().map(slack.textOf).join(""), fault.hits, slack.calls.length]).toEqual(["aab", 2, 5]);
  });
});

describe("the validator", () => {
  const x = (length: number) => "x".repeat(length);
  const options = (count: number) => many(count, (i) => option(`o${i}`));

  test.each<[string, number, (n: number) => Wire[]]>([
    ["blocks", 50, (n) => many(n, () => section("x"))],
    ["characters in a section", 3000, (n) => [section(x(n))]],
    ["fields", 10, (n) => [{ type: "section", fields: many(n, () => plain("x")) }]],
    ["characters in a field", 2000, (n) => [{ type: "section", fields: [plain(x(n))] }]],
    ["characters in a header", 150, (n) => [{ type: "header", text: plain(x(n)) }]],
    ["context elements", 10, (n) => [{ type: "context", elements: many(n, () => plain("x")) }]],
    ["buttons in a row", 25, (n) => [actions(...many(n, (i) => button(`b${i}`)))]],
    ["characters on a button", 75, (n) => [actions(button(x(n)))]],
    ["characters in a value", 2000, (n) => [actions(button("b", { value: x(n) }))]],
    ["characters in an id", 255, (n) => [{ type: "divider", block_id: x(n) }]],
    ["options in a select", 100, (n) => [actions({ type: "static_select", options: options(n) })]],
    ["radio buttons", 10, (n) => [actions({ type: "radio_buttons", options: options(n) })]],
    [
      "characters of JSON",
      13_000,
      (n) => [rich({ type: "text", text: x(n - JSON.stringify([rich({ type: "text", text: "" })]).length) })],
    ],
  ])("limits a message's %s to %i", (_, limit, blocks) => {
    expect(validateMessage({ blocks: blocks(limit) })).toEqual([]);
    expect(validateMessage({ blocks: blocks(limit + 1) })).toHaveLength(1);
  });

  test.each<[string, number, (n: number) => Wire]>([
    ["blocks", 100, (n) => ({ type: "home", blocks: many(n, () => section("x")) })],
    ["title", 24, (n) => modal([], { title: plain(x(n)) })],
    ["metadata", 3000, (n) => modal([], { private_metadata: x(n) })],
    ["initial value", 3000, (n) => modal([input("A", { type: "plain_text_input", initial_value: x(n) })])],
    ["full sections (250 kB)", 81, (n) => modal(many(n, () => section(x(3000))))],
  ])("limits a view's %s to %i", (_, limit, view) => {
    expect(validateView(view(limit))).toEqual([]);
    expect(validateView(view(limit + 1))).toHaveLength(1);
  });

  test.each<[string, Wire[], string]>([
    ["nothing at all", [], "no_text"],
    ["an unknown key", [{ ...section("x"), colour: "red" }], "colour"],
    ["an unknown block", [{ type: "banner" }], "/blocks/0/type"],
    ["an empty text element", [rich({ type: "text", text: "" })], "/elements/0/text"],
    ["an empty row of buttons", [actions()], "/blocks/0/elements"],
    ["half a surrogate pair", [section("\ud83d")], "surrogate"],
    ["mrkdwn in a header", [{ ...section("x"), type: "header" }], "/text/type"],
    ["a block id used twice", many(2, () => ({ type: "divider", block_id: "a" })), "used twice"],
    ["an action id used twice", [actions(button("a"), button("a"))], "used twice"],
    [
      "an initial option that is not offered",
      [actions({ type: "radio_buttons", options: options(1), initial_option: option("z") })],
      "initial option",
    ],
  ])("refuses %s", (_, blocks, fault) => {
    expect(validateMessage({ blocks }).join()).toContain(fault);
  });

  test("refuses a modal with inputs and no submit button", () => {
    expect(validateView({ ...FORM, submit: undefined })).toEqual([expect.stringContaining("needs submit")]);
  });
});

describe("reading a message", () => {
  test("gives the words that a person sees", () => {
    const blocks = [
      section("*Delete* `a_b_c` &amp; snake_case_name &lt;@U0BEN&gt; for <@U0ANA> in <#C0GENERAL>"),
      section("<https://example.com|Open> by <!date^86400^{date_short} at {time}|then>"),
      actions(button("Approve")),
    ];
    expect(textOf({ text: "Unseen", blocks })).toBe(
      "Delete a_b_c & snake_case_name <@U0BEN> for @Ana in #general\nOpen by Jan 2, 1970 at 12:00 AM\n[Approve]",
    );
  });

  test.each<[string, Wire, string[]]>([
    ["bare names in mrkdwn", [section("@here @finance-leads ana@example.com")], ["@here", "S0FINANCE"]],
    ["bare names in verbatim mrkdwn", [section("@here", true)], []],
    ["sequences in verbatim mrkdwn, even in code", [section("<!channel> `<@U0ANA>`", true)], ["@channel", "U0ANA"]],
    ["escaped sequences", [section("&lt;!here&gt;")], []],
    ["plain text", [{ type: "header", text: plain("<!here> @here") }], []],
    ["rich text", [rich({ type: "text", text: "<!here>" }, { type: "user", user_id: "U0BEN" })], ["U0BEN"]],
    ["the top-level text", { text: "<!subteam^S0FINANCE> @here", blocks: [section("x")] }, ["S0FINANCE"]],
    ["the top-level text with link_names", { text: "@here", link_names: true }, ["@here"]],
  ])("finds who is notified by %s", (_, message, pings) => {
    expect(pingsOf(message)).toEqual(pings);
  });

  test("finds each link and its label", () => {
    const blocks = [
      section("<https://a.example/?x=1&amp;y=2|Bank> https://b.example. www.c.example"),
      section("https://verbatim.example", true),
      rich({ type: "text", text: "https://literal.example" }, { type: "link", url: "https://d.example", text: "D" }),
      actions(button("Open", { url: "https://e.example" })),
    ];
    expect(linksOf(blocks).map(({ label, url }) => `${label} ${url}`)).toEqual([
      "https://b.example https://b.example",
      "www.c.example http://www.c.example",
      "Bank https://a.example/?x=1&y=2",
      "D https://d.example",
      "Open https://e.example",
    ]);
  });
});

describe.skipIf(lacks("chromium"))("screenshots [needs chromium]", () => {
  test("are as wide as asked and as tall as their content, from one browser", async () => {
    const { openBrowser, screenshot } = await import("../screenshot.ts");
    const browser = await openBrowser();
    onTestFinished(() => browser.close());
    const path = join(scratchFolder(), "shot.png");
    const sizeOf = async (surface: Wire, width?: number) => {
      await screenshot(surface, path, { browser, width });
      const png = readFileSync(path);
      return { width: png.readUInt32BE(16) / 2, height: png.readUInt32BE(20) / 2 };
    };
    const [line, form] = [await sizeOf([section("Hello <@U0ANA>", true)]), await sizeOf(FORM, 520)];
    expect([line.width, form.width]).toEqual([390, 520]);
    expect(form.height).toBeGreaterThan(4 * line.height);
  });
});
