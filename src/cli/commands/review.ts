import { HoldpointError } from "../../shared/base/errors.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { INBOX_SIZE } from "../../shared/operations/approvals/list-approvals.ts";
import type { ApprovalView } from "../../shared/views/approval-view.ts";
import type { ReviewClient } from "../review/local-client.ts";
import { callTerminalApi, createRemoteReviewClient } from "../review/remote-client.ts";
import { describeWaiting, reviewApproval } from "../review/review-approval.ts";
import { SessionFile } from "../review/session-file.ts";
import type { CommandContext } from "../settings/settings.ts";
import { drawInbox } from "../terminal/draw-inbox.ts";
import { drawUndoStatus } from "../terminal/draw-undo.ts";
import { Terminal } from "../terminal/terminal.ts";
import { createStopSignal } from "../wiring/signals.ts";

/** The inbox of whoever signed in, or one approval, by its id or its page's address. */
export async function reviewCommand({ env }: CommandContext, wanted: string | undefined): Promise<number> {
  const id = wanted && /\bapr_[0-9a-z]+/.exec(wanted.toLowerCase())?.[0];
  if (wanted !== undefined && !id)
    throw new HoldpointError("Give an approval's id, which begins with apr_, or its page's address, or nothing.");
  const session = new SessionFile(env).read();
  if (!session) throw new HoldpointError('You are not signed in. Sign in with "holdpoint login".');
  const [client, stop, terminal] = [
    createRemoteReviewClient(session),
    createStopSignal(),
    new Terminal(process.stdin, process.stdout),
  ];
  try {
    terminal.listen();
    terminal.say(terminal.colors.dim(`Signed in as ${escapeInvisible(session.name)} at ${session.url}`));
    // An older server has no such route.
    const notices = await callTerminalApi<string[]>(session, "/notices").catch(() => []);
    for (const notice of notices) terminal.say(terminal.colors.yellow(escapeInvisible(notice)));
    await (id ? reviewOne(client, id, terminal, stop) : reviewInbox(client, terminal, stop));
    return stop.aborted ? Number(stop.reason) : 0;
  } finally {
    await terminal.close();
  }
}

async function reviewOne(client: ReviewClient, id: string, terminal: Terminal, stop: AbortSignal): Promise<void> {
  const view = await reviewApproval(client, id, terminal, stop);
  if (!view.settlement && view.offers.length === 0 && !stop.aborted) terminal.say(describeWaiting(view));
  if (view.undo) terminal.say(terminal.colors.dim(drawUndoStatus(view.undo, `holdpoint undo ${id}`)));
}

async function reviewInbox(client: ReviewClient, terminal: Terminal, stop: AbortSignal): Promise<void> {
  const { bold, dim } = terminal.colors;
  const opened = new Set<string>();
  while (!stop.aborted) {
    const waiting = (await client.listInbox()).toReversed();
    if (waiting.length === 0) return terminal.say("\nNothing is waiting for you.");
    const more = waiting.length === INBOX_SIZE ? dim(` (the newest ${INBOX_SIZE})`) : "";
    terminal.show(`\n${bold("Waiting for you")}${more}\n${drawInbox(waiting, terminal)}\n`);
    const next = waiting.find(({ id }) => !opened.has(id)) ?? waiting[0];
    const chosen = await askWhichApproval(waiting, next, terminal, stop);
    if (chosen === "quit") return;
    if (chosen === "refresh") continue;
    opened.add(chosen.id);
    await reviewOne(client, chosen.id, terminal, stop);
  }
}

async function askWhichApproval(
  waiting: ApprovalView[],
  next: ApprovalView | undefined,
  terminal: Terminal,
  stop: AbortSignal,
): Promise<ApprovalView | "refresh" | "quit"> {
  const { bold, dim } = terminal.colors;
  const keys = [
    `${bold("Enter")} opens ${next && waiting.indexOf(next) + 1}`,
    `${bold("r")} refresh`,
    `${bold("q")} quit`,
  ];
  terminal.say(keys.join(dim(" · ")));
  for (;;) {
    const line = (await terminal.ask(`${bold("Open which?")} `, stop))?.toLowerCase();
    if (line === undefined || ["q", "quit", "exit"].includes(line)) return "quit";
    if (line === "r" || line === "refresh") return "refresh";
    const chosen = line === "" ? next : waiting[Number(line) - 1];
    if (chosen) return chosen;
    terminal.say(dim("Type one of the numbers, or r, or q."));
  }
}
