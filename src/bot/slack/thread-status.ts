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

/** Only an app that is declared as an agent has sessions. Any other can set the status of an assistant's thread. */
export function createThreadStatus(slack: WebClient, log: Logger): ThreadStatus {
  const working = new Set<string>();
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

  return async (run, thread) => {
    const { state } = run;
    const status = hasEnded(state)
      ? "active"
      : state.status === "waiting" || isPaused(state)
        ? "suspended"
        : "processing";
    if (status === "processing" && working.has(run.id)) return;
    if (working.size >= MAX_REMEMBERED) working.clear();
    if (status === "processing") working.add(run.id);
    else working.delete(run.id);
    await set(status, thread).catch((err: unknown) => log.debug({ err }, "Could not set a thread's status."));
  };
}
