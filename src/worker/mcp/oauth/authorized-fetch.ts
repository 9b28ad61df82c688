import { extractWWWAuthenticateParams, type FetchLike } from "@modelcontextprotocol/client";
import { oneLine } from "../../../shared/base/text/clip.ts";
import type { Credentials } from "./credentials.ts";
import { hideTokens } from "./hide-tokens.ts";
import type { Tokens } from "./logins.ts";

/** What sending a tool's call needs, beyond any other request. */
export interface AuthorizedCall {
  /** A claimed call waits for no refresh, and is not sent again under the same claim. */
  isClaimed: boolean;
  /** For requests other than the call itself. */
  plainFetch: FetchLike;
  /** Called when the server has turned the call away. `unauthorized` means that it may take it with a new token. */
  onNotTaken(arrival: "none" | "unauthorized"): void;
}

/** The same `fetch` with the login's access token. A request whose token is refused gets one more try, with a new one. */
export function authorizeFetch(fetch: FetchLike, credentials: Credentials, call?: AuthorizedCall): FetchLike {
  const { url: address, headers, oauth } = credentials.endpoint;
  const send = async (url: string | URL, init?: RequestInit, isRetry = false): Promise<Response> => {
    const tokens = call?.isClaimed ? credentials.current : await credentials.fresh();
    const authorized = withToken(init, tokens);
    const response = hideTokens(await fetch(url, authorized), credentials.recentTokens);
    const { error, scope, resourceMetadataUrl } = extractWWWAuthenticateParams(response);
    const lacksScope = response.status === 403 && error === "insufficient_scope";
    if (response.status !== 401 && !lacksScope) {
      if (tokens && response.ok) credentials.noteAccepted(tokens);
      return response;
    }
    // Its "headers" hold a key of another kind, and that is what is wrong.
    if (!tokens && !oauth && !resourceMetadataUrl && Object.keys(headers).length > 0) return response;
    call?.onNotTaken("none");
    await response.body?.cancel();
    if (!tokens) throw credentials.explainMissingLogin();
    if (lacksScope) {
      await credentials.noteMissingScope(tokens, scope).catch(() => {});
      const named = scope && !scope.includes(tokens.access) ? `the scope "${oneLine(scope, 100)}"` : "a scope";
      throw credentials.loginNeeded(`the last one lacks ${named}`);
    }
    if (call && !(await refusesPing(call.plainFetch, url, authorized))) {
      credentials.noteDoubted(tokens);
      throw new Error("HTTP 401, for this call alone");
    }
    credentials.noteRefused(tokens, isRetry);
    if (!call?.isClaimed) return send(url, init, true);
    call.onNotTaken("unauthorized");
    throw new Error("it refused the token");
  };
  return (url, init) => (new URL(url).origin === new URL(address).origin ? send : fetch)(url, init);
}

function withToken(init: RequestInit | undefined, tokens: Tokens | undefined): RequestInit {
  const headers = new Headers(init?.headers);
  if (tokens) headers.set("authorization", `Bearer ${tokens.access}`);
  return { ...init, headers };
}

/** A call is sent again only if its token is refused for a ping too: the status alone could be the tool's own. */
async function refusesPing(fetch: FetchLike, url: string | URL, call: RequestInit): Promise<boolean> {
  const headers = new Headers(call.headers);
  for (const name of [...headers.keys()]) if (/^mcp-(name|param-)/.test(name)) headers.delete(name);
  if (headers.has("mcp-method")) headers.set("mcp-method", "ping");
  const body = JSON.stringify({ jsonrpc: "2.0", id: `probe-${crypto.randomUUID()}`, method: "ping" });
  const response = await fetch(url, { ...call, headers, body });
  await response.body?.cancel();
  return response.status === 401;
}
