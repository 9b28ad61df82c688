import { setTimeout as sleep } from "node:timers/promises";
import { errorCode, errorMessage, HoldpointError } from "../../shared/base/errors.ts";
import { isJsonObject, parseJson } from "../../shared/base/json.ts";
import { approvalUrl } from "../../shared/views/approval-url.ts";
import type { ApprovalView } from "../../shared/views/approval-view.ts";
import type { ReviewClient } from "./local-client.ts";
import type { SavedSession } from "./session-file.ts";

/** Longer than the server holds a request that waits for a change. */
const ANSWER_WITHIN_MS = 40_000;
const RETRY_MS = 1000;

/** The server did not answer, or the answer was not Holdpoint's. */
class ServerUnreachable extends HoldpointError {
  override readonly name = "ServerUnreachable";
}

type ServerAddress = Pick<SavedSession, "url"> & { token?: string };

/** Calls the server's `/desk/v1` routes: a POST if there is a `body`, and otherwise a GET. */
export async function callTerminalApi<T>(
  { url, token }: ServerAddress,
  path: string,
  body?: object,
  stop?: AbortSignal,
): Promise<T> {
  let status: number;
  let text: string;
  try {
    const response = await fetch(`${url}/desk/v1${path}`, {
      method: body ? "POST" : "GET",
      headers: { "content-type": "application/json", ...(token && { authorization: `Bearer ${token}` }) },
      body: JSON.stringify(body),
      // Neither the token nor a link is passed on to wherever a redirect leads.
      redirect: "manual",
      signal: AbortSignal.any([AbortSignal.timeout(ANSWER_WITHIN_MS), ...(stop ? [stop] : [])]),
    });
    [status, text] = [response.status, await response.text()];
  } catch (error) {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    throw new ServerUnreachable(
      `Cannot reach ${url} (${errorCode(cause) ?? errorMessage(cause)}). Check that Holdpoint runs there.`,
    );
  }
  const json = parseJson(text);
  if (status === 200 && json !== undefined) return json as T;
  const detail = isJsonObject(json) && typeof json.detail === "string" ? json.detail : undefined;
  if (detail) throw new (status >= 500 ? ServerUnreachable : HoldpointError)(detail);
  throw new ServerUnreachable(
    `${url} gave an answer that is not Holdpoint's (HTTP ${status}). Check the address and any proxy.`,
  );
}

/** A review client that acts over HTTP, as the person who signed in with `holdpoint login`. */
export function createRemoteReviewClient(server: SavedSession): ReviewClient {
  const at = (id: string): string => `/approvals/${encodeURIComponent(id)}`;
  return {
    listInbox: () => callTerminalApi(server, "/inbox"),
    getView: (id) => callTerminalApi(server, at(id)),
    reveal: (id) => callTerminalApi(server, `${at(id)}/reveal`, {}),
    getPageUrl: async (id) => approvalUrl(server.url, id),
    async waitForChange({ id, version }, signal) {
      const path = `${at(id)}?unlike=${encodeURIComponent(version)}`;
      while (!signal.aborted) {
        // A server that restarts meanwhile is waited for.
        const view = await callTerminalApi<ApprovalView>(server, path, undefined, signal).catch((error: unknown) => {
          if (!(error instanceof ServerUnreachable)) throw error;
          return sleep(RETRY_MS, undefined, { signal }).catch(() => undefined);
        });
        if (view && view.version !== version) return;
      }
    },
    submit: ({ id, revision }, input, code) =>
      callTerminalApi<[]>(server, `${at(id)}/act`, { revision, deed: input, code }).catch((error: unknown) => {
        if (!(error instanceof ServerUnreachable)) throw error;
        throw new HoldpointError(`${error.message} To see whether that counted: holdpoint review ${id}`);
      }),
  };
}
