import { loadPause } from "../../../shared/operations/pause/load-pause.ts";
import type { Pause } from "../../../shared/rules/runs/pause.ts";
import { longPoll } from "../../http/long-poll.ts";
import type { PageRequest } from "./page-request.ts";

/** Less than proxies wait for an answer. */
const WAIT_MS = 25_000;

/** Every page shows whether Holdpoint is paused, so that is part of its version. */
export function versionWithPause(version: string | undefined, pause: Pause | undefined): string | undefined {
  return pause ? `${version}-paused` : version;
}

/**
 * Answers when `versionNow` is no longer the version that the page has, or after a while. It is looked at when the
 * record `id` changes, and every second. The answer tells nothing else: the page is then fetched as any other is.
 */
export async function waitForPageChange(
  { web, query, signal }: PageRequest,
  id: string,
  versionNow: () => Promise<string | undefined>,
): Promise<Response> {
  const look = async (): Promise<true | undefined> =>
    versionWithPause(await versionNow(), await loadPause(web.store)) !== query.get("seen") || undefined;
  const changed = await longPoll(web, signal, WAIT_MS, (over) => web.watcher.until(id, look, over));
  return Response.json({ changed: changed ?? false });
}
