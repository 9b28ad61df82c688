import type { WebClient } from "@slack/web-api";
import type { Logger } from "../../shared/base/log.ts";
import { hasEnded, isPaused, type Run } from "../../shared/rules/runs/run.ts";
import { getSlackErrorCode } from "./client.ts";

type Thread = { channel: string; threadTs: string };

/** Shows Slack's own sign of work under a thread. It never throws, since the run's message says the same and more. */
export type ThreadStatus = (run: Run, thread: Thread) => Promise<void>;

type Status = "processing" | "suspended" | "active";

/** After Slack refuses sessions, the older method is used for this long. */
const REFUSAL_COUNTS_MS = 600_000;
const MAX_REMEMBERED = 5000;
/** Slack drops an assistant's status after two minutes. */
const RENEW_EVERY_MS = 90_000;

/** Only an app that is declared as an agent has sessions. Any other can set the status of an assistant's thread. */
export function createThreadStatus(
  slack: WebClient,
  log: Logger,
  loadRun: (id: string) => Promise<Run | undefined>,
): ThreadStatus {
  const working = new Map<string, NodeJS.Timeout>();
  let refusedUntil = 0;

  async function set(status: Status, { channel, threadTs }: Thread): Promise<unknown> {
    const thread = { channel_id: channel, thread_ts: threadTs };
    if (Date.now() >= refusedUntil) {
      try {
        return await slack.agents.sessions.setStatus({ ...thread, status });
      } catch (error) {
        if (!getSlackErrorCode(error)) throw error;
        refusedUntil = Date.now() + REFUSAL_COUNTS_MS;
      }
    }
    return slack.assistant.threads.setStatus({ ...thread, status: status === "processing" ? "is working…" : "" });
  }

  /** Another bot may have shown the run's end, so the run is read again. */
  async function renew(id: string, thread: Thread): Promise<void> {
    working.delete(id);
    const run = await loadRun(id).catch(() => undefined);
    if (run) await show(run, thread);
  }

  async function show(run: Run, thread: Thread): Promise<void> {
    const { state } = run;
    const status = hasEnded(state)
      ? "active"
      : state.status === "waiting" || isPaused(state)
        ? "suspended"
        : "processing";
    if (status === "processing" && working.has(run.id)) return;
    clearTimeout(working.get(run.id));
    working.delete(run.id);
    if (status === "processing" && working.size < MAX_REMEMBERED)
      working.set(run.id, setTimeout(() => void renew(run.id, thread), RENEW_EVERY_MS).unref());
    await set(status, thread).catch((err: unknown) => log.debug({ err }, "Could not set a thread's status."));
  }

  return show;
}
