import fs from "node:fs";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import { checkBackupFolder, checkPolicy } from "../../src/cli/doctor/files.ts";
import { checkModel, checkTools } from "../../src/cli/doctor/model-and-tools.ts";
import { PARTS } from "../../src/cli/doctor/parts.ts";
import { checkServer } from "../../src/cli/doctor/redis.ts";
import { checkSlack } from "../../src/cli/doctor/slack.ts";
import { checkStored } from "../../src/cli/doctor/stored.ts";
import { readConfig } from "../../src/cli/settings/config.ts";
import { checkPart } from "../../src/cli/wiring/self-check.ts";
import { CURRENT, PAUSES } from "../../src/shared/operations/pause/load-pause.ts";
import { UNFINISHED_RESTORE, writeFormatMarker } from "../../src/shared/store/redis/format-marker.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { Sealer } from "../../src/shared/store/redis/sealer.ts";
import { mockRedis } from "../support/mock-redis.ts";
import { scratchFolder, silentLog } from "../support/scratch.ts";
import { startSlack } from "../support/slack/index.ts";
import { put, storeOn } from "../support/store.ts";
import { lines } from "./doctor.setup.ts";

function configOf(env = {}, files = {}) {
  const cwd = scratchFolder();
  fs.mkdirSync(join(cwd, "config"));
  for (const [name, text] of Object.entries(files)) fs.writeFileSync(join(cwd, name), text);
  return readConfig({ env, cwd }, { bot: true, worker: true }).config;
}

describe("the Redis server", () => {
  const SOUND = {
    redis_version: "7.0.15",
    maxmemory_policy: "noeviction",
    aof_enabled: 1,
    maxmemory: 0,
    fsync: "always",
  };
  async function judge(changes) {
    const { fsync, refusal, ...fields } = { ...SOUND, ...changes };
    const redis = mockRedis();
    redis.info = async () =>
      Object.entries(fields)
        .flatMap(([name, value]) => (value === undefined ? [] : `${name}:${value}`))
        .join("\r\n");
    redis.config = async () => (fsync ? ["appendfsync", fsync] : Promise.reject(new Error("NOPERM")));
    if (refusal) redis.call = redis.evalsha = redis.eval = () => Promise.reject(new Error(refusal));
    return lines(await checkServer(redis, "here"));
  }

  test("passes when it is sound", async () => expect(await judge({})).toMatch(/^(ok: .*\n?){3}$/));

  test.each([
    [{ valkey_version: "9.1.0" }, /ok: Valkey 9.1.0 answers here/],
    [{ redis_version: "6.0.16" }, /failure: Redis 6.0.16 is too old/],
    [{ redis_version: undefined }, /warning: .*will not say its version/],
    [{ cluster_enabled: 1 }, /failure: This is a Redis Cluster/],
    [{ role: "slave" }, /failure: This is a replica/],
    [{ maxmemory_policy: "allkeys-lru" }, /failure: With maxmemory-policy allkeys-lru/],
    [{ maxmemory_policy: undefined }, /warning: It will not say what it evicts/],
    [{ maxmemory: 100, used_memory: 95 }, /warning: It uses 95%/],
    [{ maxmemory: 100, used_memory: 100 }, /failure: It is full/],
    [{ refusal: "NOPERM no scripts" }, /failure: It refused a trial commit.*NOPERM/],
    [{ aof_enabled: 0 }, /failure: It keeps no append-only file/],
    [{ aof_enabled: undefined }, /warning: It will not say how often/],
    [{ fsync: undefined }, /warning: It will not say how often/],
    [{ fsync: "everysec" }, /warning: With appendfsync everysec/],
  ])("notices %j", async (changes, finding) => expect(await judge(changes)).toMatch(finding));
});

describe("what is stored", () => {
  const judge = async (redis, ...secrets) =>
    lines(
      (await checkStored(redis, secrets[0] && new Sealer(secrets[0], secrets.slice(1)), { dataDir: "data" })).findings,
    );

  test("is said to open only when there is something, and it does", async () => {
    const store = storeOn(mockRedis(), "first");
    const { redis } = store;
    expect(await judge(redis)).toMatch(/^note: Nothing is stored yet/);
    expect(await judge(redis, "any")).toMatch(/^note: Nothing is stored yet/);
    await writeFormatMarker(redis, store.sealer);
    await redis.hset(keys.replies("question"), "process", "reply");
    expect(await judge(redis, "first")).toMatch(/^note: Nothing is stored yet/);
    await put(store, "a", {});
    expect(await judge(redis, "first")).toBe("ok: The secret opens what is stored.");
    expect(await judge(redis, "second")).toMatch(/^failure: .*another secret/);
    expect(await judge(redis)).toMatch(/^failure: .*the secret is missing/);
    expect(await judge(redis, "second", "first")).toMatch(/^warning: .*holdpoint reseal/);
    await redis.del(keys.stamp);
    expect(await judge(redis, "second")).toMatch(/^warning: The secret was not checked/);
    await redis.hset(keys.stamp, UNFINISHED_RESTORE, UNFINISHED_RESTORE);
    for (const secret of ["first", undefined]) expect(await judge(redis, secret)).toMatch(/^failure: A restore/);
  });

  test("shows a pause, and a process that would ignore it", async () => {
    const store = storeOn(mockRedis(), "first");
    await writeFormatMarker(store.redis, store.sealer);
    await store.transact(async (tx) => tx.put(PAUSES, CURRENT, { by: { id: "U0ANA", name: "Ana" }, at: 1 }));
    store.redis.client = async () => `addr=10.0.0.7:1 name=${keys.queues}:${btoa("timers")} db=0`;
    expect(await judge(store.redis, "first")).toMatch(/warning: Ana paused.*\nfailure: .*older version.*10.0.0.7/);
  });
});

describe("the files", () => {
  test.each([
    [{}, "rules: []", /^note: No policy file.*\nwarning: config\/policy.yaml is not used.*HOLDPOINT_POLICY=/],
    [{ HOLDPOINT_POLICY: "config/policy.yaml" }, "rules: []", /^ok: .*has 0 rules.$/],
    [{ HOLDPOINT_POLICY: "config/policy.yaml" }, "rulez: []", /^failure: .*unknown key/],
  ])("with %j, a policy of %s", (env, text, finding) =>
    expect(lines(checkPolicy(configOf(env, { "config/policy.yaml": text })))).toMatch(finding),
  );

  test("the backups' folder is written to, and left as it was", async () => {
    const { settings } = configOf({ HOLDPOINT_BACKUP_DIR: "config" });
    expect(lines(await checkBackupFolder(settings))).toMatch(/^ok: Backups and archives can be written/);
    expect(fs.readdirSync(settings.backupDir)).toEqual([]);
    fs.rmdirSync(settings.backupDir);
    expect(lines(await checkBackupFolder(settings))).toMatch(/^failure: .*does not exist. Set HOLDPOINT_BACKUP_DIR/);
  });
});

describe("the model", () => {
  test.each([
    [undefined, /^warning: .*offline keyword planner/],
    [{ name: "m", plan: async () => ({ calls: [] }) }, /^warning: m answers, but did not call the tool/],
    [{ name: "m", plan: async ({ signal }) => signal.throwIfAborted() }, /^failure: m gave no answer within 30 s/],
  ])("%#", async (planner, finding) => {
    vi.spyOn(AbortSignal, "timeout").mockReturnValue(AbortSignal.abort());
    expect(lines(await checkModel(planner))).toMatch(finding);
  });
});

describe("the tools", () => {
  const ENV = {
    HOLDPOINT_WORKSPACE: "config",
    HOLDPOINT_DATABASE_URL: "app.db",
    HOLDPOINT_MCP_CONFIG: "config/mcp.json",
  };
  const FILES = { "app.db": "", "config/mcp.json": '{"mcpServers": {"crm": {"command": "crm"}}}' };
  const SOUND = {
    call: async () => ({ type: "ok" }),
    checkServer: async () => {},
    list: async () => [{ name: "crm__add" }],
  };
  const judge = async (toolbox, env = {}) =>
    lines(await checkTools({ ...SOUND, ...toolbox }, configOf({ ...ENV, ...env }, FILES)));

  test("pass when they are sound", async () => expect(await judge({})).toMatch(/^(ok: .*\n?){3}$/));

  test.each([
    [
      { call: async () => ({ type: "error", text: "No." }) },
      {},
      /failure: No. Check HOLDPOINT_WORKSPACE.\nfailure: No. Check HOLDPOINT_DATABASE_URL/,
    ],
    [{ checkServer: async () => "It ended." }, {}, /failure: It ended. Check its entry/],
    [{ checkServer: async () => "Log in.", listMissingLogins: () => new Map([["crm", ""]]) }, {}, /failure: Log in.$/],
    [{ list: async () => [] }, {}, /warning: crm answers, and has no tools/],
    [{}, { HOLDPOINT_MCP_CONFIG: "" }, /warning: config\/mcp.json is not used/],
  ])("%#", async (toolbox, env, finding) => expect(await judge(toolbox, env)).toMatch(finding));

  test("that cannot write say so", async () => {
    vi.spyOn(fs, "accessSync").mockImplementation(() => {
      throw Object.assign(new Error("read-only"), { code: "EROFS" });
    });
    expect(await judge({})).toMatch(
      /^warning: The workspace .*not written \(EROFS\).*\nwarning: The database .*\(EROFS\)/,
    );
  });
});

describe("Slack", () => {
  async function open(env = {}) {
    const slack = await startSlack();
    onTestFinished(slack.close);
    const tokens = { SLACK_API_URL: slack.apiUrl, SLACK_BOT_TOKEN: slack.botToken, SLACK_APP_TOKEN: slack.appToken };
    const config = configOf({ ...tokens, HOLDPOINT_APPROVERS: "ana@example.com", ...env });
    const judge = async () => lines(await checkSlack(config.settings.slack, config.policy.current(), silentLog));
    return { slack, config, judge };
  }

  test.each([
    [{ SLACK_APP_TOKEN: "xapp-revoked" }, /failure: Slack refused SLACK_APP_TOKEN/],
    [{ SLACK_APP_TOKEN: "", SLACK_SIGNING_SECRET: "0123456789abcdef" }, /note: SLACK_SIGNING_SECRET was not checked/],
  ])("with %j", async (env, finding) => expect(await (await open(env)).judge()).toMatch(finding));

  test("has an archived channel, and no scope to look people up", async () => {
    const { slack, judge } = await open({ HOLDPOINT_APPROVAL_CHANNEL: "C0APPROVALS" });
    slack.channels.C0APPROVALS.is_archived = true;
    slack.options.scopes = slack.options.scopes.filter((scope) => !scope.startsWith("users:"));
    expect(await judge()).toMatch(/failure: #approvals .* is archived.*\nwarning: Could not look up ana@example.com/);
  });

  test("shares the channel with another organisation, unless that is allowed", async () => {
    const env = { HOLDPOINT_APPROVAL_CHANNEL: "C0CONNECT" };
    expect(await (await open(env)).judge()).toMatch(/warning: #ext-partner .* is shared with another organisation/);
    const allowed = await open({ ...env, HOLDPOINT_ALLOW_SHARED_CHANNELS: "C0CONNECT" });
    expect(await allowed.judge()).toMatch(/ok: The app is in #ext-partner/);
  });

  test.each([
    ["files:write", /warning: The app works, but lacks files:write/],
    ["groups:read", /failure: The app lacks groups:read.*cannot ask which channels are shared/],
  ])("has not granted %s", async (scope, finding) => {
    const { slack, judge } = await open();
    slack.options.scopes = slack.options.scopes.filter((other) => other !== scope);
    expect(await judge()).toMatch(finding);
  });

  test("does not say its scopes, or cannot be reached", async () => {
    const { judge } = await open();
    const { WebClient } = await import("@slack/web-api");
    const call = vi.spyOn(WebClient.prototype, "apiCall").mockResolvedValue({ ok: true });
    expect(await judge()).toMatch(/warning: Slack did not say which scopes/);
    call.mockRejectedValue(new Error("ECONNREFUSED"));
    expect(await judge()).toMatch(/^failure: Cannot reach/);
  });

  const part = PARTS.find(({ name }) => name === "Slack");

  test("is lost to a running bot, or was never given to it", async () => {
    const { config } = await open();
    const lost = await checkPart(part, { ...config, log: silentLog, slack: { isConnected: () => false } });
    expect(lines(lost)).toMatch(/failure: The bot has lost its connection/);
    const store = storeOn(mockRedis());
    await store.redis.set(keys.slack, "");
    expect(lines(await checkPart(part, { ...configOf(), log: silentLog, store }))).toMatch(
      /warning: This installation uses Slack/,
    );
  });

  test("never answers", async () => {
    const { config } = await open();
    const { WebClient } = await import("@slack/web-api");
    const call = vi.spyOn(WebClient.prototype, "apiCall").mockReturnValue(new Promise(() => {}));
    onTestFinished(() => call.mockRestore());
    expect(lines(await checkPart(part, { ...config, log: silentLog }, 200))).toBe(
      "failure: The check did not end within 0.2 s. Check the network.",
    );
  });

  test("gives no secret away in an error", async () => {
    const { config } = await open({ CRM_PASSWORD: "correct horse" });
    const isConnected = () => {
      throw new Error("correct horse is wrong");
    };
    expect(lines(await checkPart(part, { ...config, log: silentLog, slack: { isConnected } }))).toBe(
      "failure: [secret] is wrong",
    );
  });
});
