import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { REPORT_TOPIC } from "../../src/cli/doctor/finding.ts";
import { listAnnouncedProcesses } from "../../src/shared/store/queue/processes.ts";
import { askProcesses } from "../../src/shared/store/queue/questions.ts";
import { holdpoint, launchHoldpoint, readyUrl } from "../support/cli.ts";
import { lacks } from "../support/needs.ts";
import { scratchFolder } from "../support/scratch.ts";
import { onlyNode } from "../support/terminal.ts";
import { worldOn } from "./doctor.setup.ts";

const WRONG = { HOLDPOINT_SECRET: "not the secret of the others" };

describe.skipIf(lacks("redis-server"))("doctor on a running installation [needs redis-server]", () => {
  test("reports each role from the other's container, on a full Redis that lists no clients", async () => {
    const world = await worldOn({ appendfsync: "always" }, {});
    const without = (names: RegExp) => ({
      ...Object.fromEntries(Object.keys(world.env).flatMap((name) => (names.test(name) ? [[name, undefined]] : []))),
      HOLDPOINT_CONTAINER: "true",
    });
    const [ofBot, ofWorker] = [without(/^OPENAI|WORKSPACE|DATABASE/), without(/^SLACK/)];
    const { redis } = world.store;
    await redis.acl("SETUSER", "default", "-client|list");
    await world.start("bot", ofBot);

    const alone = await world.cli(["doctor"], { env: ofBot });
    expect(alone).toMatchObject({ code: 1, stdout: expect.stringContaining("✗ No worker is running") });
    expect(alone.stdout).not.toMatch(/sample|offline/);
    await world.cli(["keys", "create", "deploys"]);
    await world.cli(["backup", "b"]);
    expect((await world.cli(["restore", "b"])).stderr).toContain("A bot or a worker is using this Redis");

    const [worker] = await Promise.all([
      world.spawn("worker", { ...ofWorker, OPENAI_API_KEY: "sk-not-the-key" }),
      world.start("worker", { ...ofWorker, OPENAI_API_KEY: "sk-not-the-key" }),
    ]);
    rmSync(world.workspace, { recursive: true });
    await redis.config("SET", "maxmemory", "1");
    const { stdout } = await world.cli(["doctor"], { env: ofBot });
    expect(stdout).toMatch(/Model, for both workers that answered\n {2}✗ .*OPENAI_API_KEY/);
    expect(stdout).toMatch(/Tools, for both workers that answered\n {2}✗ .*HOLDPOINT_WORKSPACE/);
    expect(stdout).not.toMatch(/sample|offline|sk-not-the-key|settings here|differ/);
    await redis.config("SET", "maxmemory", "0");

    const edited = await world.cli(["doctor"], { env: ofWorker });
    expect(edited.stdout).toMatch(/Slack, for the bot on .*\n {2}✓ The token/);
    expect(edited.stdout).toContain("Model, for the settings here, which no running process has");
    expect(edited.stdout).not.toContain("It is off");
    expect(await redis.keys("holdpoint:replies:*")).toEqual([]);

    worker.child.kill("SIGSTOP");
    const replies = await askProcesses(world.store, REPORT_TOPIC, { silenceMs: 3000 });
    expect(replies.map(({ from }) => from.pid)).not.toContain(worker.child.pid);
    const listed = async () => (await listAnnouncedProcesses(redis)).map(({ pid }) => pid);
    expect(await listed()).toContain(worker.child.pid);
    await worker.kill();
    await expect.poll(listed).not.toContain(worker.child.pid);
    world.model.rejections.length = 0;
  }, 180_000);

  test("opens the private Redis, and generates no secret", async () => {
    const cwd = scratchFolder();
    const secret = join(cwd, ".holdpoint/secret");
    mkdirSync(join(cwd, "config"));
    writeFileSync(join(cwd, "config/policy.yaml"), "rules: []");
    writeFileSync(join(cwd, "config/mcp.json"), "{}");
    expect((await holdpoint(["run", "list files"], { cwd })).stderr).toMatch(
      /policy.yaml is not used.*mcp.json is not used/s,
    );
    expect((await holdpoint(["policy", "check"], { cwd })).stderr).toContain("warning: config/policy.yaml is not used");
    const doctor = (env = {}) => holdpoint(["doctor"], { cwd, env });
    const failing = (pattern: RegExp) => ({ code: 1, stdout: expect.stringMatching(pattern) });

    expect(await doctor(WRONG)).toMatchObject(failing(/✗ .*sealed with another secret/));
    renameSync(secret, `${secret}.old`);
    expect(await doctor()).toMatchObject(failing(/✗ .*the secret is missing/));
    expect(existsSync(secret)).toBe(false);
    expect(await doctor(onlyNode())).toMatchObject(
      failing(/✗ .*neither redis-server nor valkey-server.*Install \w+ \d/),
    );

    const data = join(cwd, ".holdpoint/redis/appendonlydir");
    const base = readdirSync(data).find((name) => name.includes(".base."));
    writeFileSync(join(data, base), Buffer.from("REDIS0099\xfa\tredis-ver\x0699.0.0\xfa", "latin1"));
    expect(await doctor()).toMatchObject(failing(/✗ .*cannot load the data.*which Redis 99.0.0 wrote/));
  }, 120_000);
});

test("doctor opens the Redis in memory of a running start", async () => {
  const options = { cwd: scratchFolder(), env: onlyNode() };
  mkdirSync(join(options.cwd, "config"));
  writeFileSync(join(options.cwd, "config/policy.yaml"), "rules: []");
  const service = launchHoldpoint(["start"], options);
  await readyUrl(service);
  expect(service.output.stdout).toContain("config/policy.yaml is not used");
  expect(await holdpoint(["doctor"], options)).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/! .*kept in memory.*✓ The bot and worker on .*! config\/policy.yaml is not used/s),
  });
  expect(await holdpoint(["doctor"], { ...options, env: { ...options.env, ...WRONG } })).toMatchObject({
    code: 1,
    stdout: expect.stringContaining("in memory, under another secret"),
  });
}, 120_000);
