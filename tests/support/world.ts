import { existsSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFailed, onTestFinished, vi } from "vitest";
import { loadConfig } from "../../src/cli/settings/config.ts";
import { CleanupStack } from "../../src/cli/wiring/cleanup-stack.ts";
import { openCoreServices } from "../../src/cli/wiring/core-services.ts";
import { startService } from "../../src/cli/wiring/service.ts";
import { APPROVALS, RUNS, TRACES } from "../../src/shared/operations/tables.ts";
import { hasEnded } from "../../src/shared/rules/runs/run.ts";
import { ensureSampleDatabase, ensureSampleWorkspace } from "../../src/tools/samples.ts";
import { type CliOptions, holdpoint, launchHoldpoint, readyUrl } from "./cli.ts";
import { startOpenAi } from "./openai-stand-in.ts";
import { startRedis } from "./redis.ts";
import { scratchFolder } from "./scratch.ts";
import { shareToolServer } from "./shared-tool-server.ts";
import { type Message, startSlack } from "./slack/index.ts";
import { auditOf } from "./store.ts";

type Env = Record<string, string | undefined>;
type Role = "start" | "bot" | "worker";

export interface WorldOptions {
  /** Default: Socket Mode, with Ana and Ben as the approvers. */
  slack?: "socket" | "http" | "off";
  /** Uses the OpenAI stand-in, and not the offline planner. */
  model?: boolean;
  policy?: string;
  mcpServers?: Record<string, object>;
  env?: Env;
}

export type World = Awaited<ReturnType<typeof createWorld>>;

/** Waits until `look` gives something other than undefined, null or false, and gives that. */
export function until<T>(look: () => T | Promise<T>, what = String(look)) {
  return vi.waitFor(
    async () => {
      const found = await look();
      if (found === undefined || found === null || found === false) throw new Error(`Still waiting for ${what}`);
      return found as Exclude<NonNullable<T>, false>;
    },
    { timeout: 40_000, interval: 15 },
  );
}

/** A world with the bot and a worker already running, inside the test's own process. */
export async function startWorld(options: WorldOptions = {}) {
  const world = await createWorld(options);
  return { ...world, ...(await world.start()) };
}

/**
 * Redis, the stand-ins, the samples and the settings for one test, with no Holdpoint running yet. The test fails if
 * Slack or the model was sent anything that the real one would refuse.
 */
export async function createWorld(options: WorldOptions = {}) {
  const { slack: transport = "socket" } = options;
  const folder = scratchFolder();
  const [workspace, database] = [join(folder, "workspace"), join(folder, "app.db")];
  const closers = new CleanupStack();
  const logs: string[] = [];
  const stream = { write: (line: string) => void logs.push(line) };
  const [slack, model, redis] = await Promise.all([
    startSlack(),
    startOpenAi(),
    options.env?.REDIS_URL ? { url: options.env.REDIS_URL, async stop() {} } : startRedis(),
    ensureSampleWorkspace(workspace),
    ensureSampleDatabase(database),
  ]);
  closers.defer(redis.stop);
  onTestFailed(() =>
    console.log(
      logs
        .filter((line) => !line.includes('"level":"debug"'))
        .slice(-30)
        .join(""),
    ),
  );
  onTestFinished(async () => {
    const faults = [...slack.violations, ...model.rejections];
    // The stand-ins go first, so that nothing that they were told to hang holds up the stop.
    await Promise.all([slack.close(), model.close()]);
    await closers.close();
    expect(faults).toEqual([]);
  });

  /** In one step, so that no process reads half of it. */
  const write = (name: string, text: string) => {
    writeFileSync(join(folder, `${name}.new`), text);
    renameSync(join(folder, `${name}.new`), join(folder, name));
    return name;
  };
  const env: Env = {
    REDIS_URL: redis.url,
    PORT: "0",
    LOG_LEVEL: "debug",
    HOLDPOINT_SECRET: "a secret that only the tests use",
    HOLDPOINT_WORKSPACE: workspace,
    HOLDPOINT_DATABASE_URL: database,
    HOLDPOINT_POLICY: write("policy.yaml", options.policy ?? "rules: []"),
    HOLDPOINT_MCP_CONFIG: options.mcpServers && write("mcp.json", JSON.stringify({ mcpServers: options.mcpServers })),
    SLACK_API_URL: slack.apiUrl,
    ...(transport !== "off" && { SLACK_BOT_TOKEN: slack.botToken, HOLDPOINT_APPROVERS: "U0ANA,U0BEN" }),
    ...(transport === "socket" && { SLACK_APP_TOKEN: slack.appToken }),
    ...(transport === "http" && { SLACK_SIGNING_SECRET: slack.signingSecret }),
    ...(options.model && { OPENAI_BASE_URL: model.url, OPENAI_API_KEY: model.apiKey }),
    ...options.env,
  };
  const core = await openCoreServices(loadConfig({ env, cwd: folder }), { log: { stream }, memory: "refuse" }, closers);
  const { store } = core;
  const deliverTo = (role: Role, url?: string) =>
    transport === "http" && role !== "worker" && slack.useHttp(`${url}/slack/events`);
  const run = (id: string) => store.getOrThrow(RUNS, id);
  const markedAs = (prefix: string) => slack.messages().filter(({ blocks }) => blocks[0]?.block_id?.startsWith(prefix));
  /** The approval that the run waits for, once it waits for one other than `after`. */
  const approval = (runId: string, after?: { id: string }) =>
    until(async () => {
      const { state } = await run(runId);
      return (
        state.status === "waiting" && state.approvalId !== after?.id && store.getOrThrow(APPROVALS, state.approvalId)
      );
    }, `an approval in ${runId}`);

  return {
    ...{ folder, workspace, database, env, slack, model, core, store, logs, run, approval },
    setPolicy: (text: string) => void write("policy.yaml", text),
    /** A workspace file's text, or undefined if it is not there. */
    file: (path: string) =>
      existsSync(join(workspace, path)) ? readFileSync(join(workspace, path), "utf8") : undefined,

    /** Runs the bot, a worker or both inside the test's process, which is quicker than `spawn`. */
    async start(role: Role = "start", more: Env = {}) {
      const roles = { bot: role !== "worker", worker: role !== "bot", log: { stream } };
      shareToolServer(folder);
      const service = closers.add(await startService({ env: { ...env, ...more }, cwd: folder }, roles));
      deliverTo(role, service.url);
      return { url: service.url as string, stop: service.close };
    },

    /** Runs the built program as a process of its own, which can be killed. Resolves when it is ready. */
    async spawn(role: Role, more: Env = {}) {
      const service = launchHoldpoint([role], { cwd: folder, env: { ...env, ...more } });
      service.child.stdout.on("data", stream.write);
      const url = await readyUrl(service);
      deliverTo(role, url);
      return { ...service, url };
    },

    cli: (args: string[], more: Partial<CliOptions> = {}) =>
      holdpoint(args, { cwd: folder, ...more, env: { ...env, LOG_LEVEL: undefined, ...more.env } }),

    /** Types `/agent <text>`, and gives the id of the run. */
    async task(text: string, { user = "U0ASKER", channel = "C0GENERAL" } = {}) {
      const { body } = await slack.command({ user, channel, text });
      const id = /run_\w+/.exec(body?.text ?? "")?.[0];
      if (!id) throw new Error(`The command started no run: ${JSON.stringify(body)}`);
      return id;
    },

    ended: (runId: string) =>
      until(async () => {
        const { state } = await run(runId);
        return hasEnded(state) && state;
      }, `the end of ${runId}`),
    trace: async (runId: string) => store.entries(TRACES, runId, (await run(runId)).traceLength),

    /** Every card of an approval, as it is now. */
    cards: ({ id }: { id: string }) => markedAs(`${id}/card`),
    /** The approval's first card, once it has one that reads like `pattern`. */
    card: ({ id }: { id: string }, pattern = /./): Promise<Message> =>
      until(() => markedAs(`${id}/card`).find((card) => pattern.test(slack.textOf(card))), `a card like ${pattern}`),
    /** The run's own message, once it reads like `pattern`. */
    status: (runId: string, pattern = /./): Promise<Message> =>
      until(
        () => markedAs(`${runId}/status`).find((status) => pattern.test(slack.textOf(status))),
        `a status like ${pattern}`,
      ),
    /** The messages of the run's answer so far, once there is one. */
    answer: (runId: string): Promise<Message[]> =>
      until(() => markedAs(`${runId}/answer`).length > 0 && markedAs(`${runId}/answer`), `the answer of ${runId}`),

    audit: () => auditOf(store),
  };
}
