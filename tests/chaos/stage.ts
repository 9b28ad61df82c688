import { execFile } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import pLimit from "p-limit";
import { startOpenAi } from "../support/openai-stand-in.ts";
import { startRedisServer } from "../support/redis.ts";
import { startSlack } from "../support/slack/index.ts";
import { startHttpToolServer } from "./http-tool-server.ts";
import { APPROVERS, POLICY } from "./plan.ts";
import { launchOf, type Period, Service, type Version } from "./service.ts";

export type Stage = Awaited<ReturnType<typeof startStage>>;

/** One line of the tool's log. */
export interface Execution {
  tool: string;
  change: string;
  at: number;
  /** It came over HTTP. */
  remote?: boolean;
}

/** Something wrong that a fault saw while it struck, and the check under which it counts. */
export interface Lapse {
  check:
    | "oversized calls not refused"
    | "unclear replies from a full Redis"
    | "calls not sent to a slow server"
    | "changes not made once, or not undone"
    | "processes that ignored SIGTERM";
  text: string;
}

export interface StageOptions {
  /** The built checkout under test. */
  checkout: string;
  /** A built checkout of an earlier release. */
  older?: string;
  /** The guard that is switched off. */
  without?: string;
}

/** Redis, the stand-ins, two bots and three workers, all on loopback, with their files in `folder`. */
export async function startStage(folder: string, { checkout, older, without }: StageOptions) {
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
  const remote = await startHttpToolServer(log);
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
      HOLDPOINT_MCP_CONFIG: write("mcp.json", JSON.stringify({ mcpServers: { ops, remote: { url: remote.url } } })),
    },
  };
  const version: Version = { checkout };
  const services = [
    ...[1, 2].map((number) => new Service("bot", number, folder, env.bot, version)),
    ...[1, 2, 3].map((number) => new Service("worker", number, folder, env.worker, version)),
  ];

  const stage = {
    ...{ folder, slack, model, redis, services, write, version },
    older: older === undefined ? undefined : { checkout: older },
    lapses: [] as Lapse[],
    /** When Redis or a tool's server was killed, which can cut short a call of any worker. */
    outages: [] as Period[],
    /** Lets one fault at a time do something to Redis as a whole. */
    withRedis: pLimit(1),
    executions: (): Execution[] =>
      readFileSync(log, "utf8")
        .split("\n")
        .slice(0, -1)
        .map((line) => JSON.parse(line)),
    /** What a command prints. It rejects if the command fails. */
    async holdpoint(...args: string[]) {
      const { main, execArgv, env } = launchOf(stage.version);
      const options = { cwd: folder, env: { ...common, ...env }, maxBuffer: 2 ** 30, timeout: 120_000 };
      return (await promisify(execFile)(process.execPath, [...execArgv, main, ...args], options)).stdout;
    },
    async close() {
      await Promise.all(services.map((service) => service.stop()));
      await Promise.all([slack.close(), model.close(), redis.stop(), remote.close()]);
    },
  };
  return stage;
}
