import { once } from "node:events";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { BOT_USER_ID, TEAM } from "./cast.ts";
import { clicking } from "./clicking.ts";
import { Delivery } from "./delivery.ts";
import { type Fault, type FaultOptions, Faults } from "./faults.ts";
import { Files } from "./files.ts";
import { buttonsOf, linksOf, pingsOf, type Surface, textOf } from "./reading.ts";
import { Responses } from "./responses.ts";
import { type Call, requestListener } from "./server.ts";
import { SIGNING_SECRET } from "./signed-http.ts";
import { SocketMode } from "./socket-mode.ts";
import { typing } from "./typing.ts";
import { type OpenView, Views } from "./views.ts";
import { APP_TOKEN, BOT_TOKEN, webApi } from "./web-api.ts";
import type { Wire } from "./wire.ts";
import { type Message, type SlackOptions, Workspace } from "./workspace.ts";

export { validateMessage, validateView } from "./block-kit.ts";
export { buttonsOf, linksOf, type Message, pingsOf, textOf };
export type Slack = Awaited<ReturnType<typeof startSlack>>;

/**
 * A strict Slack on loopback, for real Slack clients. Where Slack's behaviour is not documented, it takes the reading
 * that is harder on the app. Messages and views that it hands out are snapshots.
 */
export async function startSlack(options: Partial<SlackOptions> = {}) {
  // A connection that the server closes just as a client reuses it would be a fault that no test asked for.
  const server = createServer({ keepAliveTimeout: 0 });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const host = `127.0.0.1:${(server.address() as AddressInfo).port}`;

  const workspace = new Workspace(options);
  const { cast, violations } = workspace;
  const views = new Views(workspace);
  const responses = new Responses(workspace, `http://${host}/response/`);
  const sockets = new SocketMode(workspace, server, `ws://${host}`);
  const delivery = new Delivery(workspace, sockets);
  const faults = new Faults();
  const calls: Call[] = [];
  const files = new Files(workspace, `http://${host}`, BOT_TOKEN);
  const api = webApi(workspace, views, () => sockets.newUrl(), files);
  const answer = requestListener({ api, responses, faults, calls, violations, options: workspace.options });
  server.on("request", (request, response) =>
    request.url?.startsWith("/files/") ? files.serve(request, response) : answer(request, response),
  );

  const stage = { workspace, views, responses, delivery };
  const snapshots = (test: (message: Message) => boolean) => structuredClone(workspace.where(test));
  const snapshot = (open?: OpenView): Wire => open && structuredClone({ ...open.view, errors: open.errors });

  /** The app's messages, oldest first, replies included. `threadTs: null` leaves replies out. */
  function messages(filter: { channel?: string; threadTs?: string | null; from?: string } = {}) {
    const { channel, threadTs, from = BOT_USER_ID } = filter;
    return snapshots(
      (message) =>
        !message.visibleTo &&
        message.user === from &&
        (channel === undefined || message.channel === channel) &&
        (threadTs === undefined || (message.thread_ts ?? null) === threadTs),
    );
  }

  return {
    apiUrl: `http://${host}/api/`,
    botToken: BOT_TOKEN,
    appToken: APP_TOKEN,
    signingSecret: SIGNING_SECRET,
    botUserId: BOT_USER_ID,
    teamId: TEAM.id,
    /** These and the cast (`users`, `channels`, `usergroups`) can be changed in place at any time. */
    options: workspace.options,
    ...cast,

    /** Delivers by signed HTTP from now on, to each URL in turn. With none, by Socket Mode again. */
    useHttp: (...urls: string[]) => delivery.useHttp(urls),
    files,
    ...typing(stage),
    ...clicking(stage),
    /** Puts back a message that an earlier stand-in handed out. */
    restoreMessage: (message: Message) => void workspace.messages.set(message.ts, message),
    deleteMessage: (message: Message) => void workspace.messages.delete(message.ts),
    fail: (method: string, fault: Fault, how?: FaultOptions) => faults.add(method, fault, how),

    /** What the app got wrong: malformed requests, exceeded limits, late or missing acks. Injected faults add nothing. */
    violations,
    calls,
    get usedScopes() {
      return [...workspace.usedScopes].sort();
    },
    get connections() {
      return sockets.connections;
    },
    messages,
    /** Shows `see` every message as it is posted or updated, ephemeral ones too. */
    watch: (see: (message: Message) => void) => void workspace.watchers.add((message) => see(structuredClone(message))),
    dmChannel: (user: string) => workspace.dmChannel(user),
    dms: (user: string) => messages({ channel: workspace.dmChannel(user) }),
    ephemerals: (user: string) => snapshots((message) => message.visibleTo === user),
    /** The top view of the person's modal, with the `errors` beside its fields by label. */
    modal: (user: string) => snapshot(views.top(user)),
    home: (user: string) => snapshot(views.home(user)),
    textOf: (surface: Surface) => textOf(surface, cast),
    pingsOf: (surface: Surface) => pingsOf(surface, cast),
    linksOf: (surface: Surface) => linksOf(surface, cast),
    buttonsOf,

    async close() {
      faults.abandonAll();
      const closed = new Promise((resolve) => server.close(resolve));
      sockets.close();
      server.closeAllConnections();
      await closed;
    },
  };
}
