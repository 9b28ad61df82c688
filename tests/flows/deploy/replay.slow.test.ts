import { appendFileSync, cpSync, existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Redis } from "ioredis";
import { expect, onTestFinished, test } from "vitest";
import { launch } from "../../support/cli.ts";
import { lacks } from "../../support/needs.ts";
import { startOpenAi, taskOf, toolResults } from "../../support/openai-stand-in.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { startSlack } from "../../support/slack/index.ts";
import { until } from "../../support/world.ts";
import { composeProject } from "./compose.ts";
import { replayDockerfile } from "./image.ts";

const Q1 = "reports/q1_sales.csv";
const CALLS = {
  "delete the q1 sales file": { tool: "delete_file", args: { path: Q1 } },
  "delete the notes": { tool: "delete_file", args: { path: "notes/todo.txt" } },
  migrate: { tool: "slow__migrate" },
};

// One test, because the build takes most of its time.
test.skipIf(lacks("redis-server"))(
  "the Dockerfile's build, run as the compose file's services, does the whole job [needs redis-server]",
  { timeout: 900_000 },
  async () => {
    const image = await replayDockerfile(scratchFolder());
    expect(image).toMatchObject({
      user: "node",
      owners: { "/data": "node:node", "/backups": "node:node" },
      env: { HOST: "0.0.0.0" },
    });
    expect(existsSync(join(image.root, "app/node_modules/vitest"))).toBe(false);

    const [slack, model] = await Promise.all([startSlack(), startOpenAi()]);
    onTestFinished(async () => void (await Promise.all([slack.close(), model.close()])));
    model.respondWith((request) => {
      const [result] = toolResults(request);
      return result ? { content: `Result: ${result.outcome}` } : { calls: [CALLS[taskOf(request)]] };
    });

    // The operator's part: init, then the settings and an MCP file.
    const project = scratchFolder();
    const config = (name: string) => join(project, "config", name);
    const [node, main] = image.entrypoint;
    expect((await launch(node, [join(image.root, main), "init"], { cwd: project }).ended).code).toBe(0);
    const settings = {
      SLACK_API_URL: slack.apiUrl,
      SLACK_BOT_TOKEN: slack.botToken,
      SLACK_APP_TOKEN: slack.appToken,
      OPENAI_BASE_URL: model.url,
      OPENAI_API_KEY: model.apiKey,
      HOLDPOINT_APPROVERS: "U0ANA",
      HOLDPOINT_MCP_CONFIG: "config/mcp.json",
    };
    for (const [name, value] of Object.entries(settings)) appendFileSync(join(project, ".env"), `${name}=${value}\n`);
    const signals = scratchFolder();
    const slow = { command: "node", args: [config("slow.mjs"), signals] };
    cpSync(new URL("slow-server.mjs", import.meta.url), config("slow.mjs"));
    writeFileSync(config("mcp.json"), JSON.stringify({ mcpServers: { slow } }));

    const { up, workspace } = await composeProject(project, image);
    const upServices = () => Promise.all([up("bot"), up("worker"), up("worker")]);
    const health = (all: { isHealthy(): Promise<boolean> }[]) => Promise.all(all.map(({ isHealthy }) => isHealthy()));
    let redis = await up("redis");
    let [bot, ...workers] = await upServices();
    expect(await health([redis, bot, ...workers])).toEqual([true, true, true, true]);
    const client = new Redis(bot.env.REDIS_URL);
    for (const [name, value] of [
      ["appendonly", "yes"],
      ["appendfsync", "always"],
      ["maxmemory-policy", "noeviction"],
    ]) {
      expect(await client.config("GET", name)).toEqual([name, value]);
    }
    client.disconnect();

    const give = async (text: string) => {
      const { body } = await slack.command({ user: "U0ASKER", channel: "C0GENERAL", text });
      const marker = `${/run_\w+/.exec(body.text)?.[0]}/answer`;
      const find = () => slack.messages().find(({ blocks }) => blocks[0].block_id.startsWith(marker));
      return async () => slack.textOf(await until(find, `the answer to "${text}"`));
    };
    const openCard = () => until(() => slack.messages().find((message) => slack.buttonsOf(message).length > 1));

    // A card waits while everything dies, Redis included.
    const deleted = await give("delete the q1 sales file");
    const card = await openCard();
    expect(existsSync(join(workspace, Q1))).toBe(true);
    await redis.kill();
    expect(await health([redis, bot, ...workers])).toEqual([false, false, false, false]);
    await Promise.all([bot, ...workers].map(({ kill }) => kill()));
    redis = await up("redis");
    [bot, ...workers] = await upServices();
    await slack.click({ user: "U0ANA", message: card, button: "Approve" });
    expect(await deleted()).toBe("Result: ok");
    expect(existsSync(join(workspace, Q1))).toBe(false);

    // The policy is replaced as an editor does it, with no restart.
    const rules = [
      { tool: "delete_file", deny: true },
      { tool: "slow__migrate", auto_approve: true },
    ];
    writeFileSync(config("draft"), JSON.stringify({ rules }));
    renameSync(config("draft"), config("policy.yaml"));
    expect(await (await give("delete the notes"))()).toBe("Result: forbidden");

    // The workers are stopped in the middle of a call, which is finished and recorded.
    const migrated = await give("migrate");
    await until(() => existsSync(join(signals, "begun")));
    const stopped = workers.map(({ kill }) => kill("SIGTERM"));
    await Promise.all(workers.map(({ printed }) => printed(/Stopping/)));
    writeFileSync(join(signals, "go"), "");
    expect((await Promise.all(stopped)).map(({ code }) => code)).toEqual([0, 0]);
    await up("worker");
    expect(await migrated()).toBe("Result: ok");
    expect(readFileSync(join(signals, "begun"), "utf8")).toBe("begun\n");

    expect((await bot.kill("SIGTERM")).code).toBe(0);
    expect([...slack.violations, ...model.rejections]).toEqual([]);
  },
);
