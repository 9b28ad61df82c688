import { createHash, randomUUID } from "node:crypto";
import { once } from "node:events";
import { createServer, type IncomingMessage } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { onTestFinished } from "vitest";

type Reply = [status: number, body?: unknown, headers?: Record<string, string>];

async function serve(answer: (request: IncomingMessage, body: string) => Promise<Reply>) {
  const server = createServer(async (request, response) => {
    const [status, body, headers] = await answer(request, await text(request));
    response.writeHead(status, { "content-type": "application/json", ...headers }).end(JSON.stringify(body));
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
}

/**
 * An MCP server and its authorization server. They insist on PKCE, `resource` and the registered redirect address.
 * Refresh tokens rotate, and one that is used twice revokes its whole family.
 */
export async function startOAuthStandIn() {
  const clients = new Map<string, { redirect_uris: string[]; client_secret?: string }>();
  const codes = new Map<string, URLSearchParams>();
  const grants = new Map<string, { family: { revoked?: true; client: string; scope: string }; spent?: true }>();
  const state = {
    clients,
    lifeSeconds: 3600,
    givesRefreshToken: true,
    wellKnown: "oauth-authorization-server",
    metadata: {} as object,
    resourceMetadata: {} as object,
    /** Runs before a refresh is looked at, and may answer in its place. */
    beforeRefresh: (async () => {}) as () => Promise<Reply | undefined>,
    /** Runs once a refresh token is spent, before the answer leaves. */
    afterRefresh: async () => {},
    /** Runs once a call has taken effect, and may answer in its place. */
    afterCall: (() => {}) as () => Reply | undefined,
    refusesEveryToken: false,
    refreshes: 0,
    reuses: 0,
    calls: [] as string[],
    /** The token of each request to the MCP server, by path. */
    seen: [] as { path: string; token?: string }[],
    issued: () => [...grants.keys()],
    liveTokens: () => [...grants].filter(([, { family, spent }]) => !family.revoked && !spent).length,
    revokeAccessTokens() {
      for (const [token, grant] of grants) if (token.startsWith("access")) grant.spent = true;
    },
    revokeAll() {
      for (const { family } of grants.values()) family.revoked = true;
    },
  };

  function issue(family): Reply {
    const [access_token, refresh_token] = [`access/${randomUUID()}`, `refresh-${randomUUID()}`];
    grants.set(access_token, { family }).set(refresh_token, { family });
    const tokens = { access_token, token_type: "Bearer", expires_in: state.lifeSeconds, scope: family.scope };
    return [200, state.givesRefreshToken ? { ...tokens, refresh_token } : tokens];
  }

  async function token(form: URLSearchParams, client: string): Promise<Reply> {
    if (form.get("resource") !== url) return [400, { error: "invalid_target" }];
    const invalid: Reply = [400, { error: "invalid_grant", error_description: `No such grant: ${form}` }];
    if (form.get("grant_type") === "authorization_code") {
      const asked = codes.get(form.get("code") ?? "");
      codes.delete(form.get("code") ?? "");
      const challenge = createHash("sha256")
        .update(`${form.get("code_verifier")}`)
        .digest("base64url");
      if (asked?.get("code_challenge") !== challenge || asked.get("client_id") !== client) return invalid;
      if (asked.get("redirect_uri") !== form.get("redirect_uri")) return invalid;
      return issue({ client, scope: asked.get("scope") });
    }
    const instead = await state.beforeRefresh();
    if (instead) return instead;
    const grant = grants.get(form.get("refresh_token") ?? "");
    if (grant?.spent) [state.reuses, grant.family.revoked] = [state.reuses + 1, true];
    if (!grant || grant.family.revoked || grant.family.client !== client) return invalid;
    grant.spent = true;
    state.refreshes++;
    await state.afterRefresh();
    return issue(grant.family);
  }

  const issuer: string = await serve(async (request, body) => {
    const { pathname, searchParams: query } = new URL(request.url ?? "", issuer);
    if (pathname === `/.well-known/${state.wellKnown}`) {
      const names = ["authorization", "token", "registration", "revocation"];
      const endpoints = Object.fromEntries(names.map((name) => [`${name}_endpoint`, `${issuer}/${name}`]));
      const supported = { response_types_supported: ["code"], code_challenge_methods_supported: ["S256"] };
      const iss = { authorization_response_iss_parameter_supported: true };
      return [200, { issuer, ...endpoints, ...supported, ...iss, ...state.metadata }];
    }
    if (pathname === "/registration") {
      const client = { ...JSON.parse(body), client_id: randomUUID() };
      clients.set(client.client_id, client);
      return [201, client];
    }
    if (pathname === "/authorization") {
      const back = query.get("redirect_uri") ?? "";
      const isKnown = clients.get(query.get("client_id") ?? "")?.redirect_uris.includes(back);
      if (!isKnown || query.get("code_challenge_method") !== "S256" || query.get("resource") !== url) return [400];
      const code = randomUUID();
      codes.set(code, query);
      const answer = new URLSearchParams({ code, state: query.get("state") ?? "", iss: issuer });
      return [302, undefined, { location: `${back}?${answer}` }];
    }
    if (request.method !== "POST") return [404];
    const form = new URLSearchParams(body);
    const basic = request.headers.authorization && atob(request.headers.authorization.slice(6)).split(":");
    const [id = "", secret] = basic || [form.get("client_id") ?? ""];
    if (!clients.has(id) || clients.get(id)?.client_secret !== secret) return [401, { error: "invalid_client" }];
    if (pathname === "/token") return token(form, id);
    const grant = grants.get(form.get("token") ?? "");
    if (grant) grant.family.revoked = true;
    return [200];
  });

  const origin: string = await serve(async ({ url: path = "", method, headers }, body) => {
    if (path === "/metadata")
      return [200, { resource: url, authorization_servers: [issuer], ...state.resourceMetadata }];
    const sent = headers.authorization?.replace("Bearer ", "");
    state.seen.push({ path, token: sent });
    const grant = sent?.startsWith("access") ? grants.get(sent) : undefined;
    const challenge = (more: string) => ({
      "www-authenticate": `Bearer resource_metadata="${origin}/metadata", ${more}`,
    });
    if (!grant || grant.spent || grant.family.revoked || state.refusesEveryToken)
      return [401, { error: `${sent} is no good` }, challenge('scope="read"')];
    if (method !== "POST") return [405];
    const { id, method: name, params } = JSON.parse(body);
    const result = (value: object): Reply => [200, { jsonrpc: "2.0", id, result: value }];
    if (id === undefined) return [202];
    if (name === "initialize") {
      const serverInfo = { name: "crm", version: "1" };
      return result({ protocolVersion: params.protocolVersion, capabilities: { tools: {} }, serverInfo });
    }
    if (name === "tools/list")
      return result({ tools: ["add", "whoami", "purge"].map((name) => ({ name, inputSchema: { type: "object" } })) });
    if (name !== "tools/call") return [200, { jsonrpc: "2.0", id, error: { code: -32601, message: "No such method" } }];
    if (params.name === "purge" && !grant.family.scope.includes("admin"))
      return [403, {}, challenge('error="insufficient_scope", scope="admin"')];
    state.calls.push(params.name);
    return (
      state.afterCall() ?? result({ content: [{ type: "text", text: params.name === "whoami" ? sent : "Done." }] })
    );
  });
  const url = `${origin}/mcp`;
  return Object.assign(state, { url, issuer });
}

/** Where the stand-in sends a person who has agreed. */
export async function consent(address: string | URL) {
  const response = await fetch(address, { redirect: "manual" });
  return new URL(response.headers.get("location") ?? `No redirect: HTTP ${response.status}`);
}
