import { HoldpointError } from "../../shared/base/errors.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { callTerminalApi } from "../review/remote-client.ts";
import { type SavedSession, SessionFile } from "../review/session-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { createStopSignal } from "../wiring/signals.ts";

const HOW_TO_GET_A_LINK =
  'Get one with /agent login in Slack, or from the operator, who runs "holdpoint login --for <you>".';

/** Trades a one-time link for a session. It needs no setting: the link says where the server is. */
export async function loginCommand({ env }: CommandContext, given: string | undefined): Promise<number> {
  const { url, link } = readLink(given ?? (await askForLink()));
  const file = new SessionFile(env);
  file.prepare();
  const earlier = file.read();
  const { token, name, expiresAt } = await callTerminalApi<SavedSession & { expiresAt: number }>({ url }, "/sign-in", {
    link,
  });
  file.write({ url, token, name });
  process.stdout.write(
    `Signed in to ${url} as ${escapeInvisible(name)}, until ${formatTime(expiresAt)}.\n"holdpoint review" shows what waits for you.\n`,
  );
  // End the earlier session. If its server cannot be reached, it expires by itself.
  if (earlier) await callTerminalApi(earlier, "/sign-out", {}, AbortSignal.timeout(2000)).catch(() => {});
  return 0;
}

export async function logoutCommand({ env }: CommandContext): Promise<number> {
  const file = new SessionFile(env);
  const session = file.read();
  // If the server cannot be told, the token is kept, so that it can still be ended.
  if (session) await callTerminalApi(session, "/sign-out", {});
  file.remove();
  process.stdout.write(session ? `Signed out of ${session.url}.\n` : "You were not signed in.\n");
  return 0;
}

async function askForLink(): Promise<string> {
  const terminal = new Terminal(process.stdin, process.stderr);
  try {
    if (process.stdin.isTTY) terminal.say(`Signing in takes a one-time link. ${HOW_TO_GET_A_LINK}`);
    return (await terminal.ask("Link: ", createStopSignal())) ?? "";
  } finally {
    await terminal.close();
  }
}

/** Finds the link in what was pasted, which may have brackets, quotes or the whole command around it. */
function readLink(text: string): { url: string; link: string } {
  const [, url, link] = /(https?:\/\/[^\s<>"'|]+?)\/sign-in\/([\w-]+)/i.exec(text) ?? [];
  if (!url || !link || !URL.canParse(url)) throw new HoldpointError(`That is not a sign-in link. ${HOW_TO_GET_A_LINK}`);
  return { url: new URL(url).href.replace(/\/$/, ""), link };
}
