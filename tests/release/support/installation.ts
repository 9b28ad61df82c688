import { mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { startOpenAi } from "../../support/openai-stand-in.ts";
import { startSlack } from "../../support/slack/index.ts";
import { type Env, holdpoint, launch, MAIN, until } from "./program.ts";
import { startRedis } from "./redis.ts";

export type Installation = Awaited<ReturnType<typeof install>>;

/** Speed is no part of what is pinned. */
const PATIENT = { ackTimeoutMs: 30_000, triggerTtlMs: 30_000 };

/** A folder, a Redis and the stand-ins for Slack and the model, with no Holdpoint running yet. */
export async function install(policy: string, more: Env = {}) {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), "holdpoint-release-")));
  const [slack, model, redis] = await Promise.all([startSlack(PATIENT), startOpenAi(), startRedis(folder)]);
  writeFileSync(join(folder, "policy.yaml"), policy);
  const env: Env = {
    REDIS_URL: redis.url,
    PORT: "0",
    HOLDPOINT_SECRET: "a secret that only the tests use",
    HOLDPOINT_POLICY: "policy.yaml",
    HOLDPOINT_APPROVERS: "U0ANA,U0BEN",
    SLACK_API_URL: slack.apiUrl,
    SLACK_BOT_TOKEN: slack.botToken,
    SLACK_APP_TOKEN: slack.appToken,
    OPENAI_BASE_URL: model.url,
    OPENAI_API_KEY: model.apiKey,
    ...more,
  };
  const services: ReturnType<typeof launch>[] = [];

  return {
    ...{ folder, slack, model, env },
    redis: redis.client,
    cli: (...args: string[]) => holdpoint(args, folder, env),
    logs: () => services.map(({ output }) => output.stdout + output.stderr).join(""),

    /** Starts `start`, `bot` or `worker`, and resolves when it is ready. */
    async serve(args: string[], own: Env = {}) {
      const service = launch([MAIN, ...args], folder, { ...env, ...own });
      services.push(service);
      const line = await until(() => {
        if (service.child.exitCode !== null) throw new Error(service.output.stdout + service.output.stderr);
        return /^.*"Holdpoint is ready\.".*\n/m.exec(service.output.stdout)?.[0];
      }, `holdpoint ${args[0]} to be ready`);
      const kill = (signal: NodeJS.Signals = "SIGKILL") => {
        service.child.kill(signal);
        return service.ended;
      };
      return { url: JSON.parse(line).url as string, kill };
    },

    async close() {
      for (const { child } of services) child.kill("SIGKILL");
      await Promise.all(services.map(({ ended }) => ended));
      await Promise.all([slack.close(), model.close(), redis.stop()]);
      rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
    },
  };
}
