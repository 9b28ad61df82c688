import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { describe, expect, onTestFinished, test } from "vitest";
import { buildApprovalContent } from "../../../src/shared/views/approval-content.ts";
import { holdpoint, launch, launchHoldpoint, MAIN, readyUrl } from "../../support/cli.ts";
import { lacks } from "../../support/needs.ts";
import { startRedisServer } from "../../support/redis.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { createWorld, until } from "../../support/world.ts";

const Q1 = "reports/q1_sales.csv";
const NOTES = "notes/todo.txt";

/** It refuses what hosted services refuse: all access to its files, its settings and its dumps. */
async function startHostedRedis() {
  const { url, stop } = await startRedisServer();
  onTestFinished(stop);
  const admin = new Redis(url);
  onTestFinished(() => admin.disconnect());
  const refused = ["config", "save", "bgsave", "bgrewriteaof", "sync", "psync", "dump", "restore", "keys", "debug"];
  await admin.call("ACL", "SETUSER", "app", "on", ">pw", "~*", "&*", "+@all", ...refused.map((name) => `-${name}`));
  return { url: url.replace("//", "//app:pw@"), admin };
}

describe.skipIf(lacks("redis-server"))("backup and restore [needs redis-server]", { timeout: 300_000 }, () => {
  test("on a hosted Redis, a change can still be undone, and no approval is used a second time", async () => {
    const hosted = await startHostedRedis();
    const world = await createWorld({ env: { REDIS_URL: hosted.url } });
    const { slack, cli } = world;
    const approve = async (approval, pattern = /./) =>
      slack.click({ user: "U0ANA", message: await world.card(approval, pattern), button: "Approve" });
    const bot = await world.spawn("bot");
    let worker = await world.spawn("worker");
    const before = world.file(Q1);
    const done = await world.task("delete the q1 sales file");
    await approve(await world.approval(done));
    await world.ended(done);

    // The backup catches a call that is approved and has not run. It runs afterwards.
    const caught = await world.task(`delete ${NOTES}`);
    const approval = await world.approval(caught);
    await worker.kill("SIGTERM");
    await approve(approval);
    await world.card(approval, /Approved/);
    const queued = await world.task("list the files");
    expect(await cli(["backup", "b"])).toMatchObject({ code: 0, stderr: expect.stringContaining("Backing up: ") });
    expect(readFileSync(join(world.folder, "b")).includes("holdpoint:")).toBe(false);
    expect((await cli(["backup", "b"])).stderr).toContain("already exists");
    worker = await world.spawn("worker");
    await world.ended(caught);
    writeFileSync(join(world.workspace, NOTES), "Written since.\n");
    await cli(["audit", "archive", "archive.jsonl"]);

    expect((await cli(["restore", "b"])).stderr).toContain("A bot or a worker is using this Redis");
    await Promise.all([bot.kill("SIGTERM"), worker.kill("SIGTERM")]);
    expect((await cli(["restore", "b"])).stderr).toContain("already holds");
    await hosted.admin.flushall();
    expect(await cli(["restored"])).toMatchObject({ code: 1, stderr: expect.stringContaining("Redis is empty") });
    // Having been started on it does not make it less empty.
    await (await world.spawn("start")).kill("SIGTERM");
    const wrong = await cli(["restore", "b"], { env: { HOLDPOINT_SECRET: "some other long secret" } });
    expect(wrong).toMatchObject({ code: 1, stderr: expect.stringContaining("another secret") });
    const restored = await cli(["restore", "b"]);
    expect(restored.stdout).toMatch(/Runs +3\n +Approvals +2\n.*\n +Changes with undo data +1\n/);

    await world.spawn("start");
    expect((await world.ended(queued)).status).toBe("completed");
    const again = await world.approval(caught, approval);
    expect(buildApprovalContent(again).notices).toContainEqual(expect.stringContaining("may already have run"));
    expect(world.file(NOTES)).toBe("Written since.\n");

    const undo = await world
      .task(`undo ${done}`)
      .then(() =>
        until(async () => (await world.audit()).find(({ event }) => event === "undo.requested")?.detail.undo_run_id),
      );
    await approve(await world.approval(undo));
    await world.ended(undo);
    expect(world.file(Q1)).toBe(before);

    writeFileSync(join(world.folder, "jwks.json"), (await cli(["jwks"])).stdout);
    writeFileSync(join(world.folder, "now.jsonl"), (await cli(["audit", "export"])).stdout);
    const verify = (...files: string[]) => cli(["audit", "verify", "--jwks", "jwks.json", ...files]);
    expect((await verify("now.jsonl")).code).toBe(0);
    expect((await verify("archive.jsonl", "now.jsonl")).stderr).toMatch(
      /Redis was restored at .* older than archive.jsonl. The trail forks after entry \d+/,
    );
  });

  test("a restore generates no secret, and a backup that fails leaves no file", async () => {
    const [cwd, elsewhere] = [scratchFolder(), scratchFolder()];
    await holdpoint(["keys", "create", "deploys"], { cwd });
    expect((await holdpoint(["backup", "missing/b"], { cwd })).stderr).toContain("its folder does not exist");
    expect((await holdpoint(["backup", "b"], { cwd })).code).toBe(0);
    expect(readdirSync(cwd).sort()).toEqual([".holdpoint", "b"]);
    const refused = await holdpoint(["restore", join(cwd, "b")], { cwd: elsewhere });
    expect(refused).toMatchObject({ code: 1, stderr: expect.stringContaining("There is no secret") });
    expect(existsSync(join(elsewhere, ".holdpoint"))).toBe(false);
  });

  test("an empty store is not backed up, since its file could take the place of a good one", async () => {
    const cwd = scratchFolder();
    for (const name of ["b", "-"]) {
      expect(await holdpoint(["backup", name], { cwd })).toMatchObject({
        code: 1,
        stdout: "",
        stderr: expect.stringMatching(/is empty, so no backup was made.*REDIS_URL/),
      });
    }
    expect(readdirSync(cwd)).toEqual([".holdpoint"]);
  });

  test("a pipe, a disk or a folder that fails is named in a sentence", async () => {
    const cwd = scratchFolder();
    await holdpoint(["keys", "create", "deploys"], { cwd });
    const fail = async (line: string, env = {}) => {
      const script = `holdpoint() { "${process.execPath}" "${MAIN}" "$@"; }; ${line}`;
      const { code, stderr } = await launch("bash", ["-o", "pipefail", "-c", script], { cwd, env, input: "" }).ended;
      expect(code).toBe(1);
      expect(stderr).not.toMatch(/^ +at /m);
      return stderr;
    };
    expect(await fail("holdpoint backup - | true")).toContain("its reader has gone");
    if (existsSync("/dev/full")) expect(await fail("holdpoint backup - > /dev/full")).toContain("no space left");
    expect(await fail("holdpoint restore -", { TMPDIR: join(cwd, "missing") })).toContain("set TMPDIR");
    expect(await fail("holdpoint backup b", { HOLDPOINT_BACKUP_DIR: "missing" })).toContain("Create the folder");
  });

  test("Ctrl-C in a restore says what is left, and it can be run again at once", async () => {
    const [cwd, hosted] = [scratchFolder(), await startHostedRedis()];
    const options = { cwd, env: { REDIS_URL: hosted.url, HOLDPOINT_SECRET: "a secret that only the tests use" } };
    await holdpoint(["keys", "create", "deploys"], options);
    await holdpoint(["backup", "b"], options);
    await hosted.admin.flushall();
    await hosted.admin.client("PAUSE", 60_000, "WRITE");
    const restoring = launchHoldpoint(["restore", "b"], options);
    await restoring.printed(/Restoring: /);
    const ended = restoring.kill("SIGINT");
    await hosted.admin.client("UNPAUSE");
    expect(await ended).toMatchObject({ code: 1, stderr: expect.stringContaining("until you restore again") });
    expect(await hosted.admin.exists("holdpoint:backup")).toBe(0);
    expect((await holdpoint(["restore", "b"], options)).stdout).toMatch(/API keys +1\n/);
  });

  test("what is kept in memory can be saved, and moved to a real Redis", async () => {
    const [cwd, noRedis] = [scratchFolder(), { PATH: "", PORT: "0" }];
    const service = launchHoldpoint(["start"], { cwd, env: noRedis });
    await readyUrl(service);
    await holdpoint(["keys", "create", "deploys"], { cwd, env: noRedis });
    expect(await holdpoint(["backup", "b"], { cwd, env: noRedis })).toMatchObject({ code: 0 });
    await service.kill("SIGTERM");
    expect((await holdpoint(["restore", "b"], { cwd })).stdout).toMatch(/API keys +1\n/);
    expect((await holdpoint(["keys", "list"], { cwd })).stdout).toContain("deploys");
  });
});
