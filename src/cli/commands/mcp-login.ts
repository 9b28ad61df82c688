import { spawn } from "node:child_process";
import { errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { oneLine } from "../../shared/base/text/clip.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { localOwner } from "../../shared/rules/people/person.ts";
import { canLogIn, type HttpEndpoint, type McpServerConfig } from "../../worker/mcp/config/server-config.ts";
import { type Callback, listenForCallback } from "../../worker/mcp/oauth/callback.ts";
import { logIn } from "../../worker/mcp/oauth/log-in.ts";
import { loadLogin, removeLogin, saveLogin } from "../../worker/mcp/oauth/logins.ts";
import { revokeTokens } from "../../worker/mcp/oauth/revoke.ts";
import { createSecretScrubber } from "../../worker/mcp/transports/scrub-secrets.ts";
import { loadConfig } from "../settings/config.ts";
import type { CommandContext } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { withCoreServices } from "../wiring/core-services.ts";
import { createStopSignal, whenAborted } from "../wiring/signals.ts";

const WAIT_MINUTES = 15;

export function mcpLoginCommand(context: CommandContext, name: string, options: { browser: boolean }): Promise<number> {
  const server = findServer(loadConfig(context, { worker: true }).mcpServers, name);
  const opensBrowser = options.browser && process.stdout.isTTY && !context.env.SSH_CONNECTION;
  return withCoreServices(context, async ({ store }) => {
    const terminal = new Terminal(process.stdin, process.stdout);
    const earlier = await loadLogin(store, server.name);
    let callback: Callback | undefined;
    try {
      const listening = await listenForCallback((server.oauth || undefined)?.redirectUri);
      callback = listening;
      const login = await logIn(server, earlier, {
        redirectUri: listening.redirectUri,
        visit(address, state) {
          terminal.say(`Open this address, and log in with the account that every run will use on ${server.name}:`);
          terminal.show(`\n${address.href}\n`);
          if (opensBrowser) openInBrowser(address);
          return waitForReturn(terminal, listening, state);
        },
      });
      await saveLogin(store, server.name, login, localOwner);
      const scope = login.scope ? `, with the scopes ${escapeInvisible(oneLine(login.scope, 300))}` : "";
      terminal.say(`Logged in to ${server.name}${scope}. Running workers use this login from now on.`);
      const { refresh, expiresAt } = login.tokens;
      if (!refresh && expiresAt)
        terminal.say(`The server gave no refresh token, so you must log in again after ${formatTime(expiresAt)}.`);
      return 0;
    } catch (error) {
      // fetch says only "fetch failed", and keeps the reason in `cause`.
      const why = errorMessage(error instanceof TypeError && error.cause ? error.cause : error);
      const shown = escapeInvisible(oneLine(createSecretScrubber(server)(why), 500));
      throw new HoldpointError(`Could not log in to ${server.name}: ${shown.replace(/\.$/, "")}.`);
    } finally {
      callback?.close();
      await terminal.close();
    }
  });
}

/** It does not read the MCP file, from which the server may already be gone. */
export function mcpLogoutCommand(context: CommandContext, name: string): Promise<number> {
  return withCoreServices(context, async ({ store }) => {
    const login = await removeLogin(store, name.trim(), localOwner);
    if (!login) {
      process.stdout.write(`There is no login to ${name}.\n`);
      return 0;
    }
    const outcome = (await revokeTokens(login))
      ? "Its tokens are deleted and revoked."
      : "Its tokens are deleted, but its authorization server did not revoke them. You can do that in your account there.";
    process.stdout.write(`Logged out of ${name}. ${outcome}\n`);
    return 0;
  });
}

function findServer(servers: McpServerConfig[], name: string): McpServerConfig & HttpEndpoint {
  const server = servers.find((each) => each.name.toLowerCase() === name.trim().toLowerCase());
  if (!server) {
    const names = servers.filter(canLogIn).map((each) => each.name);
    const remedy = names.length > 0 ? `Choose one of: ${names.join(", ")}.` : 'Add it, with its "url".';
    throw new HoldpointError(`The MCP file (HOLDPOINT_MCP_CONFIG) has no enabled server named "${name}". ${remedy}`);
  }
  if (server.type === "stdio")
    throw new HoldpointError(`${name} is started by a "command", and has no login. Its credentials go in "env".`);
  const setting = server.oauth === false ? '"oauth": false' : 'an "Authorization" header';
  if (canLogIn(server)) return server;
  throw new HoldpointError(`${name} has ${setting} in the MCP file. Remove that to log in.`);
}

/** The browser comes back to the callback if it runs on this machine. Otherwise the person pastes where it went. */
async function waitForReturn(terminal: Terminal, callback: Callback, state: string): Promise<URLSearchParams> {
  const over = new AbortController();
  const stop = createStopSignal();
  const timer = setTimeout(() => over.abort(), WAIT_MINUTES * 60_000);
  stop.addEventListener("abort", () => over.abort());
  let query: URLSearchParams | undefined;
  void callback.receive(state).then((received) => {
    query = received;
    over.abort();
  });
  terminal.say("If the browser ends on a page that does not load, paste that page's address here.");
  while (!query && !over.signal.aborted) {
    const line = await terminal.ask("Address: ", over.signal);
    // Brackets or quotes may come with it, and a shell's backslashes.
    const pasted = new URLSearchParams(/\?([^\s#<>"']*)/.exec(line?.replaceAll("\\", "") ?? "")?.[1]);
    if (line === undefined) await whenAborted(over.signal);
    else if (pasted.get("state") === state && (pasted.has("code") || pasted.has("error"))) query = pasted;
    else if (line)
      terminal.say(
        `That is not this login's answer. Paste all of the address that begins with ${callback.redirectUri}?`,
      );
  }
  clearTimeout(timer);
  if (query) return query;
  throw new HoldpointError(stop.aborted ? "it was cancelled" : `nobody logged in within ${WAIT_MINUTES} minutes`);
}

/** The address is printed too, so a failure needs no word. */
function openInBrowser({ href }: URL): void {
  const openers: Record<string, string[]> = { darwin: ["open"], win32: ["rundll32", "url.dll,FileProtocolHandler"] };
  const [command = "xdg-open", ...args] = openers[process.platform] ?? [];
  spawn(command, [...args, href], { stdio: "ignore", detached: true })
    .on("error", () => {})
    .unref();
}
