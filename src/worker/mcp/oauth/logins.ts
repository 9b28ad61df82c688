import type { AuthorizationServerMetadata, OAuthClientInformation, OAuthTokens } from "@modelcontextprotocol/client";
import { sha256 } from "../../../shared/base/wire/canonical.ts";
import type { Person } from "../../../shared/rules/people/person.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { Table } from "../../../shared/store/table.ts";

/** So that a token does not expire between a call's claim and its arrival. */
const REFRESH_AHEAD_MS = 60_000;

export interface Tokens {
  /** New with each answer of the authorization server, which may give the same access token twice. */
  id: string;
  access: string;
  refresh?: string;
  refreshAt?: number;
  expiresAt?: number;
}

/** The installation's login to one MCP server. */
export interface McpLogin {
  /** The only address that gets the access token. */
  url: string;
  issuer: string;
  /** As it was at the login, so that the MCP server cannot later send the refresh token elsewhere. */
  metadata?: AuthorizationServerMetadata;
  client: OAuthClientInformation;
  resource: string;
  scope?: string;
  /** Scopes for lack of which the server has refused a request. The next login asks for them. */
  missingScope?: string;
  tokens: Tokens;
  /** The error with which the authorization server refused to refresh these tokens. */
  refusal?: string;
}

const MCP_LOGINS: Table<McpLogin> = { name: "mcp-login" };

/** The id of a server's login, and of the lease on refreshing it. */
export function loginId(server: string): string {
  return `mcp_${sha256(server.toLowerCase()).slice(0, 32)}`;
}

/** `askedAt` is when the request was sent, since the tokens' life may have begun then. */
export function toTokens({ access_token, refresh_token, expires_in }: OAuthTokens, askedAt: number): Tokens {
  const lifeMs = Math.max(expires_in ?? 0, 0) * 1000;
  const expiresAt = askedAt + lifeMs;
  return {
    id: crypto.randomUUID(),
    access: access_token,
    refresh: refresh_token,
    ...(lifeMs > 0 && { expiresAt, refreshAt: expiresAt - Math.min(REFRESH_AHEAD_MS, lifeMs / 2) }),
  };
}

export function loadLogin(store: Store, server: string): Promise<McpLogin | undefined> {
  return store.get(MCP_LOGINS, loginId(server));
}

export function saveLogin(store: Store, server: string, login: McpLogin, by: Person): Promise<void> {
  return store.transact(async (tx) => {
    tx.put(MCP_LOGINS, loginId(server), login);
    tx.audit({ event: "mcp.logged_in", by, detail: { ...describeLogin(server, login), scope: login.scope } });
  });
}

/** Gives the login that it removed. */
export function removeLogin(store: Store, server: string, by: Person): Promise<McpLogin | undefined> {
  return store.transact(async (tx) => {
    const login = await tx.get(MCP_LOGINS, loginId(server));
    if (!login) return undefined;
    tx.evenWhenFull = true;
    tx.remove(MCP_LOGINS, loginId(server));
    tx.audit({ event: "mcp.logged_out", by, detail: describeLogin(server, login) });
    return login;
  });
}

/** Changes the login only while it has these tokens, so that a late worker undoes no logout and no newer login. */
export function updateLogin(store: Store, server: string, from: Tokens, change: Partial<McpLogin>): Promise<void> {
  return store.transact(async (tx) => {
    const login = await tx.get(MCP_LOGINS, loginId(server));
    if (login?.tokens.id !== from.id) return;
    tx.evenWhenFull = true;
    tx.put(MCP_LOGINS, loginId(server), { ...login, ...change });
    if (change.refusal)
      tx.audit({ event: "mcp.login_ended", detail: { ...describeLogin(server, login), error: change.refusal } });
  });
}

/** The rest of a server's address may hold a secret. */
function describeLogin(server: string, { url, issuer }: McpLogin): Record<string, string> {
  return { server, host: new URL(url).host, issuer };
}
