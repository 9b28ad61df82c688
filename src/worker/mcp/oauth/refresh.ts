import { setTimeout as sleep } from "node:timers/promises";
import { type FetchLike, OAuthError, refreshAuthorization } from "@modelcontextprotocol/client";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { Lease, LeaseLost } from "../../../shared/store/redis/lease.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { OAuthSettings } from "../config/server-config.ts";
import { describeTokenFailure } from "./errors.ts";
import { loadLogin, loginId, type McpLogin, type Tokens, toTokens, updateLogin } from "./logins.ts";
import { createOAuthFetch } from "./oauth-fetch.ts";

/** The errors that no second attempt can mend. After any other, the tokens are kept. */
const REFUSALS = [
  "invalid_grant",
  "invalid_client",
  "unauthorized_client",
  "unsupported_grant_type",
  "invalid_scope",
  "invalid_target",
  "access_denied",
  "bad_refresh_token",
];
/** Long, because hanging up may lose the only copy of the new refresh token. */
const ANSWER_WITHIN_MS = 120_000;
/** How long a worker that dies or freezes in a refresh keeps the others from trying. */
const LEASE_MS = 20_000;
const RETRY_MS = 100;

export interface RefreshContext {
  store: Store;
  server: string;
  oauth: OAuthSettings | undefined;
  /** Aborts when the worker stops. */
  closing: AbortSignal;
}

/**
 * Settles once the store no longer has the `stale` tokens, or says that they were refused. A refresh token that is
 * sent twice may revoke the login, so one worker sends it under a lease, and the others wait for its result.
 */
export async function refreshLogin(context: RefreshContext, stale: Tokens): Promise<void> {
  const { store, server, closing } = context;
  const loadIfStale = async (): Promise<McpLogin | undefined> => {
    const login = await loadLogin(store, server);
    return login?.tokens.id === stale.id && !login.refusal ? login : undefined;
  };
  const refresh = async (lease: Lease): Promise<void> => {
    lease.durationMs = LEASE_MS;
    // A worker that froze and was replaced must not send the token when it thaws.
    const notAfter = performance.now() + LEASE_MS - 2000;
    await lease.commit([], []);
    const login = await loadIfStale();
    if (!login) return;
    const fetchFn = createOAuthFetch(ANSWER_WITHIN_MS, () => performance.now() < notAfter);
    await storeAnswer(context, stale, await requestTokens(login, context.oauth, fetchFn));
  };
  while (!closing.aborted && (await loadIfStale())) {
    try {
      return await Lease.whenNeeded(store.redis, loginId(server), refresh);
    } catch (error) {
      if (!(error instanceof LeaseLost)) throw error;
      await sleep(RETRY_MS);
    }
  }
}

async function requestTokens(
  { issuer, metadata, client, resource, tokens }: McpLogin,
  oauth: OAuthSettings | undefined,
  fetchFn: FetchLike,
): Promise<Partial<McpLogin>> {
  const isFromFile = oauth?.clientId === client.client_id;
  const askedAt = Date.now();
  let status = 0;
  try {
    const answer = await refreshAuthorization(issuer, {
      metadata,
      clientInformation: isFromFile ? { ...client, client_secret: oauth.clientSecret } : client,
      refreshToken: tokens.refresh ?? "",
      resource,
      async fetchFn(url, init) {
        const response = await fetchFn(url, init);
        status = response.status;
        return response;
      },
    });
    return {
      tokens: toTokens({ ...answer, refresh_token: answer.refresh_token || tokens.refresh }, askedAt),
      refusal: undefined,
    };
  } catch (error) {
    const isFinal = status < 500 && status !== 429 && error instanceof OAuthError && REFUSALS.includes(error.code);
    // The MCP file's secret can be corrected, and the refresh token is then as good as before.
    if (isFinal && isFromFile && error.code === "invalid_client")
      throw new HoldpointError('its authorization server refused the client. Check "clientId" and "clientSecret"');
    if (isFinal) return { refusal: error.code };
    throw new HoldpointError(
      `its authorization server did not refresh the login (${describeTokenFailure(error)}). The login is kept, so try again later`,
    );
  }
}

/** This is the only copy of the new tokens, so it needs no lease, and outwaits a Redis that is down. */
async function storeAnswer(
  { store, server, closing }: RefreshContext,
  stale: Tokens,
  change: Partial<McpLogin>,
): Promise<void> {
  for (;;) {
    try {
      return await updateLogin(store, server, stale, change);
    } catch (error) {
      if (closing.aborted) throw error;
      await sleep(RETRY_MS);
    }
  }
}
