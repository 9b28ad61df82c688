import { expect, it } from "vitest";
import { Holdpoint } from "../../src/sdk/index.ts";
import { RUNNING_RUNS } from "../../src/shared/operations/tables.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { Credentials } from "../../src/worker/mcp/oauth/credentials.ts";
import { loginId } from "../../src/worker/mcp/oauth/logins.ts";
import { startApi } from "../support/api.ts";
import { launchHoldpoint } from "../support/cli.ts";
import { consent, startOAuthStandIn } from "../support/oauth-stand-in.ts";
import { createWorld, until } from "../support/world.ts";
import { age } from "../worker/mcp/oauth.setup.ts";

const COMMAND = "holdpoint mcp login crm";

async function setUp() {
  const crm = await startOAuthStandIn();
  const world = await createWorld({
    model: true,
    policy: "rules:\n  - tool: crm__*\n    auto_approve: true",
    mcpServers: { crm: { url: crm.url } },
    env: { HOLDPOINT_CONCURRENCY: "1", HOLDPOINT_MAX_RETRIES: "3" },
  });
  // The model makes the call that the task names, and answers with its result.
  world.model.respondWith(({ messages }) => {
    const { role, content } = messages.at(-1);
    return role === "tool" ? { content } : { calls: [{ tool: content, args: {} }] };
  });
  async function beginLogin(env = world.env) {
    const command = launchHoldpoint(["mcp", "login", "crm"], { cwd: world.folder, env });
    const [address] = await command.printed(/^http:\S+(?=\n)/m);
    return { ...command, back: await consent(address) };
  }
  const answerTo = async (task) => JSON.stringify(await world.ended(await world.task(task)));
  return { crm, world, beginLogin, answerTo };
}

it("serves two running workers from the login to the logout, and shows nobody a token", async () => {
  const { crm, world, beginLogin, answerTo } = await setUp();
  const [, ...workers] = await Promise.all([world.start("bot"), world.spawn("worker"), world.spawn("worker")]);
  await Promise.all(workers.map((worker) => worker.printed(new RegExp(COMMAND))));
  expect(await answerTo("crm__add")).toContain(COMMAND);
  expect(world.model.requests[0].messages[0].content).toContain(COMMAND);

  const login = await beginLogin();
  expect((await fetch(login.back.href.replace("state=", "state=x"))).status).toBe(400);
  expect((await fetch(login.back)).status).toBe(200);
  expect(await login.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("Logged in to crm") });
  expect(await answerTo("crm__whoami")).toContain("hidden");

  await age(world.store);
  // The answer is held back until each worker has a run that needs it.
  crm.afterRefresh = async () =>
    void (await until(async () => (await world.store.redis.zcard(keys.index(RUNNING_RUNS))) === 2));
  for (const answer of await Promise.all([answerTo("crm__add"), answerTo("crm__add")]))
    expect(answer).toContain("Done");
  expect(crm).toMatchObject({ refreshes: 1, reuses: 0 });

  crm.afterRefresh = async () => {};
  crm.revokeAccessTokens();
  expect(await answerTo("crm__add")).toContain("Done");
  expect(crm).toMatchObject({ refreshes: 2, reuses: 0, calls: ["whoami", "add", "add", "add"] });

  expect((await world.cli(["mcp", "logout", "crm"])).stdout).toContain("deleted and revoked");
  expect(crm.liveTokens()).toBe(0);
  expect(await answerTo("crm__add")).toContain(COMMAND);

  const audit = await world.audit();
  expect(audit.map(({ event }) => event).filter((event) => event.startsWith("mcp."))).toEqual([
    "mcp.logged_in",
    "mcp.logged_out",
  ]);
  const shown = JSON.stringify([audit, world.logs, world.model.requests, world.slack.messages(), login.output]);
  for (const token of crm.issued()) expect(shown).not.toContain(token);
}, 120_000);

it("takes a pasted address, keeps the login in the private Redis, and survives a change of secret", async () => {
  const { crm, world, beginLogin } = await setUp();
  const env = { ...world.env, REDIS_URL: undefined, OPENAI_BASE_URL: undefined, OPENAI_API_KEY: undefined };
  expect((await world.cli(["doctor"], { env })).stdout).toContain(COMMAND);

  const login = await beginLogin(env);
  login.child.stdin.end(`${login.back.href.replace("state=", "state=x")}\r\n <${login.back}> \r\n`);
  expect(await login.ended).toMatchObject({ code: 0, stdout: expect.stringContaining("not this login's answer") });

  const renewed = { ...env, HOLDPOINT_SECRET: "another secret that only the tests use" };
  const previous = { HOLDPOINT_PREVIOUS_SECRETS: env.HOLDPOINT_SECRET };
  expect((await world.cli(["reseal"], { env: { ...renewed, ...previous } })).code).toBe(0);
  crm.revokeAccessTokens();
  expect((await world.cli(["doctor"], { env: renewed })).stdout).toContain("crm has 3 tools");
});

it("keeps the login when a worker freezes in a refresh, and when one dies in it", async () => {
  const { crm, world, beginLogin } = await setUp();
  const login = await beginLogin();
  await fetch(login.back);
  await login.ended;
  const config = { name: "crm", type: "http" as const, url: crm.url, headers: {} };
  const other = new Credentials(config, { openStore: async () => world.store, log: world.core.log });
  const worker = await world.spawn("worker");
  await Promise.all([world.start("bot"), worker.printed(/"server":"crm".*MCP server connected/)]);

  await age(world.store, 55_000);
  crm.afterRefresh = async () => void worker.child.kill("SIGSTOP");
  const runId = await world.task("crm__add");
  await until(() => crm.refreshes === 1);
  const meanwhile = await other.fresh();
  worker.child.kill("SIGCONT");
  await world.ended(runId);
  expect((await other.fresh())?.access).not.toBe(meanwhile?.access);
  expect(crm).toMatchObject({ refreshes: 1, reuses: 0, calls: ["add"] });

  await age(world.store);
  crm.afterRefresh = async () => {};
  crm.beforeRefresh = async () => {
    crm.beforeRefresh = async () => undefined;
    await worker.kill();
    return [503];
  };
  await world.task("crm__add");
  await worker.ended;
  // As if the dead worker's lease had run out.
  await world.store.redis.del(keys.lease(loginId("crm")));
  await other.fresh();
  expect(crm).toMatchObject({ refreshes: 2, reuses: 0 });
});

it("names the command in the answer, whatever the model says", async () => {
  const { crm, world, beginLogin, answerTo } = await setUp();
  world.model.respondWith(({ messages }) => {
    const { role, content } = messages.at(-1);
    return role === "tool" || content.includes(" ") ? { content: "Sorry." } : { calls: [{ tool: content, args: {} }] };
  });
  await world.start();
  expect(await answerTo("add a contact")).toContain(COMMAND);
  expect(await answerTo("list_files")).not.toContain(COMMAND);

  const login = await beginLogin();
  await fetch(login.back);
  await login.ended;
  expect(await answerTo("crm__add")).not.toContain(COMMAND);
  await world.cli(["mcp", "logout", "crm"]);
  expect(await answerTo("crm__add")).toContain(COMMAND);
  expect(crm.calls).toEqual(["add"]);
});

it("names the command to another agent that calls the server's tool", async () => {
  const crm = await startOAuthStandIn();
  const { url, newKey } = await startApi({ mcpServers: { crm: { url: crm.url } } });
  const holdpoint = new Holdpoint({ url, apiKey: await newKey("agent", ["calls"]) });
  await expect(holdpoint.call("crm__add")).rejects.toThrow(COMMAND);
});
