import { existsSync } from "node:fs";
import { HoldpointError } from "../../shared/base/errors.ts";
import { escapeInvisible } from "../../shared/base/text/visible.ts";
import { hasEnded, type Run } from "../../shared/rules/runs/run.ts";
import { callTerminalApi, createRemoteReviewClient } from "../review/remote-client.ts";
import { describeWaiting, reviewApproval } from "../review/review-approval.ts";
import { type SavedSession, SessionFile } from "../review/session-file.ts";
import { type CommandContext, readSettings } from "../settings/settings.ts";
import { drawAnswer } from "../terminal/draw-answer.ts";
import { Terminal } from "../terminal/terminal.ts";
import { createStopSignal } from "../wiring/signals.ts";

/**
 * Asks to undo a run, or the call of one approval, and follows that undo. It acts as the local owner where the store is
 * at hand, and otherwise as whoever signed in. Exits with 0 once the undo is done.
 */
export async function undoCommand(
  context: CommandContext,
  wanted: string,
  options: { json?: boolean },
): Promise<number> {
  const subject = /\b(?:run|apr)_[0-9a-z]+/.exec(wanted.toLowerCase())?.[0];
  if (!subject)
    throw new HoldpointError("Give a run's id, which begins with run_, an approval's id, or the address of its page.");
  const { redisUrl, dataDir } = readSettings(context).settings;
  const session = redisUrl || existsSync(dataDir) ? undefined : new SessionFile(context.env).read();
  if (session && options.json) throw new HoldpointError("--json works only where Holdpoint's store is. Leave it out.");
  if (session) return undoAsSignedIn(session, subject);
  const [{ followNewRun }, { startLocalUndo }] = await Promise.all([
    import("./run.ts"),
    import("../prompt/start-undo.ts"),
  ]);
  return followNewRun(context, (core) => startLocalUndo(core, subject), options);
}

/** The undo goes on if this command ends, since the server's workers have it. */
async function undoAsSignedIn(session: SavedSession, subject: string): Promise<number> {
  const [stop, terminal] = [createStopSignal(), new Terminal(process.stdin, process.stdout)];
  try {
    terminal.listen();
    const { id } = await callTerminalApi<Pick<Run, "id">>(session, "/undo", { subject });
    terminal.say(terminal.colors.dim(`The undo is ${id}, asked for by ${escapeInvisible(session.name)}.`));
    for (let decided = ""; !stop.aborted; ) {
      const path = `/runs/${id}/state?after=${decided}`;
      const state = await callTerminalApi<Run["state"]>(session, path, undefined, stop).catch((error: unknown) => {
        if (!stop.aborted) throw error;
      });
      if (!state) break;
      if (hasEnded(state)) {
        terminal.say(`\n${drawAnswer(state.answer, terminal.colors)}`);
        return state.status === "completed" ? 0 : 1;
      }
      if (state.status !== "waiting" || state.approvalId === decided) continue;
      const client = createRemoteReviewClient(session);
      const view = await reviewApproval(client, state.approvalId, terminal, stop);
      if (view.settlement) decided = view.id;
      else if (view.offers.length > 0) break;
      else {
        terminal.say(describeWaiting(view));
        decided = view.id;
      }
    }
    terminal.say(`The undo goes on without this command. To come back to it: holdpoint undo ${subject}`);
    return stop.aborted ? Number(stop.reason) : 1;
  } finally {
    await terminal.close();
  }
}
