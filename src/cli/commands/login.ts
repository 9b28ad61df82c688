import { HoldpointError } from "../../shared/base/errors.ts";
import { formatTime } from "../../shared/base/text/time.ts";
import { visible } from "../../shared/base/text/visible.ts";
import { callDesk } from "../review/remote-client.ts";
import { type SavedSession, SessionFile } from "../review/session-file.ts";
import type { Surroundings } from "../settings/settings.ts";
import { Terminal } from "../terminal/terminal.ts";
import { stopRequested } from "../wiring/signals.ts";

const WHERE_FROM = 'Get one with /agent login in Slack, or from the operator, who runs "holdpoint login --for <you>".';

/** Trades a one-time link for a session. It needs no setting: the link says where the server is. */
export async function login({ env }: Surroundings, given: string | undefined): Promise<number> {
  const { url, link } = readLink(given ?? (await askForLink()));
  const file = new SessionFile(env);
  file.prepare();
  const earlier = file.read();
  const { token, name, expiresAt } = await callDesk<SavedSession & { expiresAt: number }>({ url }, "/sign-in", {
    link,
  });
  file.write({ url, token, name });
  process.stdout.write(
    `Signed in to ${url} as ${visible(name)}, until ${formatTime(expiresAt)}.\n"holdpoint review" shows what waits for you.\n`,
  );
  // Its token is gone from here, and it ends by itself if its server cannot be told.
  if (earlier) await callDesk(earlier, "/sign-out", {}, AbortSignal.timeout(2000)).catch(() => {});
  return 0;
}

export async function logout({ env }: Surroundings): Promise<number> {
  const file = new SessionFile(env);
  const session = file.read();
  // If the server cannot be told, the token is kept, so that it can still be ended.
  if (session) await callDesk(session, "/sign-out", {});
  file.remove();
  process.stdout.write(session ? `Signed out of ${session.url}.\n` : "You were not signed in.\n");
  return 0;
}

async function askForLink(): Promise<string> {
  const terminal = new Terminal(process.stdin, process.stderr);
  try {
    if (process.stdin.isTTY) terminal.say(`Signing in takes a one-time link. ${WHERE_FROM}`);
    return (await terminal.ask("Link: ", stopRequested())) ?? "";
  } finally {
    await terminal.close();
  }
}

/** Finds the link in what was pasted, which may have brackets, quotes or the whole command around it. */
function readLink(text: string): { url: string; link: string } {
  const [, url, link] = /(https?:\/\/[^\s<>"'|]+?)\/sign-in\/([\w-]+)/i.exec(text) ?? [];
  if (!url || !link || !URL.canParse(url)) throw new HoldpointError(`That is not a sign-in link. ${WHERE_FROM}`);
  return { url: new URL(url).href.replace(/\/$/, ""), link };
}
