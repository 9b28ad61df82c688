import { pino } from "pino";
import { expect, it, onTestFinished } from "vitest";
import { localOwner } from "../../../src/shared/rules/people/person.ts";
import { createToolbox } from "../../../src/worker/mcp/create-toolbox.ts";
import { removeLogin } from "../../../src/worker/mcp/oauth/logins.ts";
import { mockCore } from "../../support/store.ts";
import { puppet } from "../../support/toolbox.ts";
import { age, startCrm } from "./oauth.setup.ts";

async function setUp(change = (config) => config) {
  const { store } = mockCore();
  const crm = await startCrm(store);
  const logged: string[] = [];
  const log = pino({ level: "debug" }, { write: (line) => logged.push(line) });
  const servers = [change(crm.config)];
  const toolbox = createToolbox({
    bundled: puppet("", { tools: [] }).config,
    servers,
    log,
    openStore: async () => store,
  });
  onTestFinished(() => toolbox.close());
  /** Sends a call as the executor does. `claim` runs where the claim would be stored. */
  async function send(tool, claim = () => {}) {
    const connection = await toolbox.connect(tool, new AbortController().signal);
    if ("fault" in connection) return { type: "unsent", text: connection.fault };
    claim();
    return toolbox.call(tool, {}, { connection }).finally(() => connection.close());
  }
  return { store, crm, toolbox, send, logged };
}
const NEEDS_LOGIN = { type: "unsent", text: expect.stringContaining('run "holdpoint mcp login crm".') };

it("names the command until someone logs in, and again after the logout", async () => {
  const { store, crm, toolbox, send, logged } = await setUp();
  expect(await send("crm__add")).toEqual(NEEDS_LOGIN);
  expect(await toolbox.list()).toEqual([]);
  expect(logged.filter((line) => line.includes("holdpoint mcp login crm"))).toHaveLength(1);
  await crm.logIn();
  expect(await toolbox.list()).toHaveLength(3);
  expect(await send("crm__whoami")).toEqual({ type: "ok", text: "[hidden]" });
  await removeLogin(store, "crm", localOwner);
  expect(await send("crm__add")).toEqual(NEEDS_LOGIN);
  expect(crm.calls).toEqual(["whoami"]);
});

it("sends no token to an address that has changed", async () => {
  const { crm, send } = await setUp((config) => ({ ...config, url: `${config.url}/other` }));
  await crm.logIn();
  expect((await send("crm__add")).text).toContain('"url" has changed');
  expect(new Set(crm.seen.map(({ token }) => token))).toEqual(new Set([undefined]));
});

it("refreshes before the claim, and releases a claim whose token is refused", async () => {
  const { store, crm, toolbox, send } = await setUp();
  await crm.logIn();
  await toolbox.list();
  await age(store);
  expect(await send("crm__add", () => expect(crm.refreshes).toBe(1))).toMatchObject({ type: "ok" });
  expect(await send("crm__add", crm.revokeAccessTokens)).toEqual({ type: "late" });
  expect(crm.refreshes).toBe(1);
  expect(await send("crm__add", () => expect(crm.refreshes).toBe(2))).toMatchObject({ type: "ok" });
  crm.revokeAccessTokens();
  expect(await toolbox.call("crm__add", {})).toMatchObject({ type: "ok" });
  expect(crm).toMatchObject({ calls: ["add", "add", "add"], refreshes: 3, reuses: 0 });
});

it("does not send a call again whose 401 was the tool's own", async () => {
  const { crm, toolbox, send } = await setUp();
  crm.givesRefreshToken = false;
  await crm.logIn();
  crm.afterCall = () => [401, {}];
  for (const reply of [await send("crm__add"), await toolbox.call("crm__add", {})])
    expect(reply).toMatchObject({ text: expect.stringContaining("HTTP 401") });
  crm.afterCall = () => undefined;
  expect(await send("crm__add")).toMatchObject({ type: "ok" });
  expect(crm.calls).toHaveLength(3);
});

it("gives up on a server that refuses a new token too", async () => {
  const { crm, toolbox, send, logged } = await setUp();
  await crm.logIn();
  await toolbox.list();
  crm.refusesEveryToken = true;
  expect([await send("crm__add"), await send("crm__add")]).toEqual([{ type: "late" }, NEEDS_LOGIN]);
  for (const token of crm.issued()) expect(logged.join()).not.toContain(token);
});

it("asks at the next login for a scope that was missing", async () => {
  const { crm, send } = await setUp();
  await crm.logIn();
  expect((await send("crm__purge")).text).toMatch(/lacks the scope "admin".*holdpoint mcp login crm/);
  expect((await crm.logIn()).scope).toBe("read admin");
  expect(await send("crm__purge")).toMatchObject({ type: "ok" });
});
