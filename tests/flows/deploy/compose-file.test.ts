import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { VARIABLES } from "../../../src/cli/settings/variables.ts";
import { parseDuration } from "../../../src/shared/base/text/duration.ts";
import { DEFAULT_TIMING } from "../../../src/worker/mcp/common/limits.ts";
import { launch, ROOT } from "../../support/cli.ts";
import { services } from "./compose.ts";
import { buildContext } from "./image.ts";

const [bot, worker] = [services.bot, services.worker].map(({ environment = {} }) => Object.keys(environment));

test("dclint finds nothing in docker-compose.yml, which fits the Compose schema", async () => {
  const dclint = join(ROOT, "node_modules/dclint/bin/dclint.cjs");
  const args = [dclint, "docker-compose.yml", "--formatter", "json"];
  const { code, stdout } = await launch(process.execPath, args, { cwd: ROOT }).ended;
  expect(JSON.parse(stdout)).toMatchObject([{ messages: [] }]);
  expect(code).toBe(0);
});

test("the workers get nothing of Slack's, and the bot neither the model's key nor the database", () => {
  expect(worker.filter((name) => name.startsWith("SLACK_"))).toEqual([]);
  expect(bot.filter((name) => /^OPENAI_|DATABASE/.test(name))).toEqual([]);
  expect(services.bot.volumes).toEqual(["./config:/app/config:ro", "backups:/backups"]);
  expect(readFileSync(join(ROOT, "docker-compose.yml"), "utf8")).not.toContain("env_file");
});

test("every setting of a service reaches one, under its own name", () => {
  const inTheImage = ["HOST", "HOLDPOINT_DATA_DIR", "HOLDPOINT_CONTAINER"];
  const forClients = /^HITL_|^HOLDPOINT_(URL|API_KEY|EMAIL)$/;
  const settings = Object.keys(VARIABLES).filter((name) => !forClients.test(name));
  expect([...new Set([...bot, ...worker, ...inTheImage])].sort()).toEqual(settings.sort());
  for (const [name, value] of Object.entries({ ...services.bot.environment, ...services.worker.environment })) {
    if (value.startsWith("$")) expect(value).toMatch(new RegExp(`^\\$\\{${name}:[-?]`));
  }
});

test("only the bot is published, on loopback, and nothing keeps the workers from scaling", () => {
  expect(services.bot.ports).toEqual([expect.stringMatching(/^127\.0\.0\.1:/)]);
  expect(services.redis).not.toHaveProperty("ports");
  expect(services.worker).not.toHaveProperty("ports");
  expect(services.worker).not.toHaveProperty("container_name");
});

test("the bot listens on the port that is published, which its links name", () => {
  const port = services.bot.environment.PORT;
  expect(services.bot.ports).toEqual([`127.0.0.1:${port}:${port}`]);
  expect(port).toMatch(/^\$\{PORT:-3000\}$/);
});

test("a worker that is told to stop has time for the longest call", () => {
  expect(parseDuration(services.worker.stop_grace_period)).toBeGreaterThan(DEFAULT_TIMING.longestCallMs);
});

test("no secret and no data can reach a build", () => {
  expect(buildContext()).toEqual([
    ".env.example",
    "examples/policies",
    "package.json",
    "package-lock.json",
    "src",
    "tsconfig.json",
  ]);
});
