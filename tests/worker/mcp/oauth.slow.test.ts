import { pino } from "pino";
import { describe, expect, it, vi } from "vitest";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { Credentials } from "../../../src/worker/mcp/oauth/credentials.ts";
import { loadLogin, removeLogin } from "../../../src/worker/mcp/oauth/logins.ts";
import { createOAuthFetch } from "../../../src/worker/mcp/oauth/oauth-fetch.ts";
import { revokeTokens } from "../../../src/worker/mcp/oauth/revoke.ts";
import { mockCore } from "../../support/store.ts";
import { age, REDIRECT, startCrm } from "./oauth.setup.ts";

async function setUp() {
  const { store, audit } = mockCore();
  const crm = await startCrm(store);
  const logged: string[] = [];
  const log = pino({}, { write: (line) => logged.push(line) });
  const worker = (more = {}) => new Credentials({ ...crm.config, ...more }, { openStore: async () => store, log });
  return { store, audit, crm, worker, logged };
}

describe("logging in", () => {
  it("uses the MCP file's client and scopes, and keeps that client from another issuer", async () => {
    const { crm, store } = await setUp();
    crm.clients.set("app", { redirect_uris: [REDIRECT], client_secret: "hunter22" });
    const oauth = { clientId: "app", clientSecret: "hunter22", scopes: ["write"] };
    await expect(crm.logIn({ oauth: { ...oauth, clientSecret: "wrong" } })).rejects.toThrow('Check its "clientId"');
    expect(await crm.logIn({ oauth })).toMatchObject({ scope: "write" });
    expect(crm.clients.size).toBe(1);

    crm.resourceMetadata = { authorization_servers: [(await startCrm(store)).issuer] };
    await expect(crm.logIn({ oauth })).rejects.toThrow("holdpoint mcp logout crm");
  });

  it.each([
    [{ metadata: { issuer: "https://other.example" } }, /issuer/i],
    [{ metadata: { token_endpoint: "http://login.example/token" } }, /must use HTTPS/],
    [{ metadata: { code_challenge_methods_supported: undefined } }, /PKCE/],
    [{ metadata: { authorization_endpoint: "http://login.example/" } }, /must use HTTPS/],
    [{ metadata: { registration_endpoint: undefined } }, /"clientId"/],
    [{ resourceMetadata: { resource: "https://other.example/mcp" } }, /another address/],
  ])("stops at %j", async (setting, words) => {
    const { crm } = await setUp();
    await expect(Object.assign(crm, setting).logIn()).rejects.toThrow(words);
    expect(crm.issued()).toEqual([]);
  });

  it("can revoke the tokens of an OpenID provider", async () => {
    const { crm } = await setUp();
    crm.wellKnown = "openid-configuration";
    crm.metadata = { jwks_uri: crm.issuer, subject_types_supported: [], id_token_signing_alg_values_supported: [] };
    expect(await revokeTokens(await crm.logIn())).toBe(true);
    expect(crm.liveTokens()).toBe(0);
  });

  it("trades no code that names another issuer, or none", async () => {
    const { crm } = await setUp();
    await expect(crm.logIn({}, (query) => query.set("iss", "https://other.example"))).rejects.toThrow(/issuer/i);
    await expect(crm.logIn({}, (query) => query.delete("iss"))).rejects.toThrow(/issuer/i);
    expect(crm.issued()).toEqual([]);
  });
});

describe("refreshing", () => {
  it("is done by one of twenty workers, and all take its result", async () => {
    const { crm, store, worker } = await setUp();
    const { tokens } = await crm.logIn();
    await age(store);
    const got = await Promise.all(Array.from({ length: 20 }, () => worker().fresh()));
    expect(new Set(got.map((each) => each?.access)).size).toBe(1);
    expect(got[0]?.access).not.toBe(tokens.access);
    expect(crm).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  it.each([
    [503, "Back soon"],
    [500, { error: "invalid_grant" }],
    [429, { error: "slow_down" }],
    [200, { access: "of the wrong shape" }],
  ])("keeps the tokens when the authorization server answers %i %j", async (status, body) => {
    const { crm, store, worker } = await setUp();
    const { tokens } = await crm.logIn();
    crm.beforeRefresh = async () => [status, body];
    await age(store, 50_000);
    expect((await worker().fresh())?.access).toBe(tokens.access);
    await age(store);
    await expect(worker().fresh()).rejects.toThrow("The login is kept");
    crm.beforeRefresh = async () => undefined;
    expect((await worker().fresh())?.access).not.toBe(tokens.access);
  });

  it("asks once for a login that has been revoked, and quotes no token", async () => {
    const { crm, store, worker, logged, audit } = await setUp();
    const { tokens } = await crm.logIn();
    crm.revokeAll();
    await age(store);
    crm.beforeRefresh = vi.fn();
    for (const each of [worker(), worker()]) await expect(each.fresh()).rejects.toThrow("holdpoint mcp login crm");
    expect(crm.beforeRefresh).toHaveBeenCalledOnce();
    expect(logged.join()).toContain("holdpoint mcp login crm");
    expect((await audit()).map(({ event }) => event)).toEqual(["mcp.logged_in", "mcp.login_ended"]);
    expect(JSON.stringify([logged, await audit()])).not.toContain(tokens.refresh);
  });

  it("does not undo a logout that was made meanwhile", async () => {
    const { crm, store, worker } = await setUp();
    await crm.logIn();
    await age(store);
    crm.afterRefresh = async () => void (await removeLogin(store, "crm", localOwner));
    expect(await worker().fresh()).toBeUndefined();
    expect(await loadLogin(store, "crm")).toBeUndefined();
  });

  it("stores the new tokens once Redis is back", async () => {
    const { crm, store, worker } = await setUp();
    const { tokens } = await crm.logIn();
    await age(store);
    vi.spyOn(store, "transact").mockRejectedValueOnce(new Error("Redis is down"));
    expect((await worker().fresh())?.refresh).not.toBe(tokens.refresh);
    expect(crm).toMatchObject({ refreshes: 1, reuses: 0 });
  });

  it("sends nothing once its time has passed", async () => {
    const { crm } = await setUp();
    await expect(createOAuthFetch(30_000, () => false)(crm.url)).rejects.toThrow("fetch failed");
    expect(crm.seen).toEqual([]);
  });
});
