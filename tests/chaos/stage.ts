import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { MAIN } from "../support/cli.ts";
import { startOpenAi } from "../support/openai-stand-in.ts";
import { startRedisServer } from "../support/redis.ts";
import { startSlack } from "../support/slack/index.ts";
import { APPROVERS, POLICY } from "./plan.ts";
import { Service } from "./service.ts";

export type Stage = Awaited<ReturnType<typeof startStage>>;

/** One line of the tool's log. */
export interface Execution {
  tool: string;
  change: string;
  at: number;
}

/** Redis, the stand-ins, two bots and three workers, all on loopback, with their files in `folder`. */
export async function startStage(folder: string, without: string | undefined) {
  const [slack, model, redis] = await Promise.all([
    startSlack({ postBurst: 6 }),
    startOpenAi(),
    startRedisServer({ appendonly: without === "persistence" ? "no" : "yes", appendfsync: "always" }),
  ]);
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const log = write("executions.jsonl", "");
  const ops = { command: process.execPath, args: [fileURLToPath(new URL("tool-server.mjs", import.meta.url)), folder] };
  const common = {
    PATH: process.env.PATH,
    HOME: folder,
    CHAOS_WITHOUT: without,
    REDIS_URL: redis.url,
    SLACK_API_URL: slack.apiUrl,
    HOLDPOINT_SECRET: "a secret that only the chaos harness uses",
    HOLDPOINT_APPROVERS: APPROVERS.join(","),
    HOLDPOINT_POLICY: write("policy.json", JSON.stringify(POLICY)),
  };
  const env = {
    bot: { ...common, PORT: "0", SLACK_BOT_TOKEN: slack.botToken, SLACK_APP_TOKEN: slack.appToken },
    worker: {
      ...common,
      OPENAI_BASE_URL: model.url,
      OPENAI_API_KEY: model.apiKey,
      HOLDPOINT_MODEL_TIMEOUT: "5s",
      HOLDPOINT_MCP_CONFIG: write("mcp.json", JSON.stringify({ mcpServers: { ops } })),
    },
  };
  const services = [
    ...[1, 2].map((number) => new Service("bot", number, folder, env.bot)),
    ...[1, 2, 3].map((number) => new Service("worker", number, folder, env.worker)),
  ];

  return {
    ...{ folder, slack, model, redis, services, write },
    executions: (): Execution[] =>
      readFileSync(log, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** What a command prints. It rejects if the command fails. */
    async holdpoint(...args: string[]) {
      const options = { cwd: folder, env: common, maxBuffer: 2 ** 30, timeout: 120_000 };
      return (await promisify(execFile)(process.execPath, [MAIN, ...args], options)).stdout;
    },
    async close() {
      await Promise.all(services.map((service) => service.stop()));
      await Promise.all([slack.close(), model.close(), redis.stop()]);
    },
  };
}
