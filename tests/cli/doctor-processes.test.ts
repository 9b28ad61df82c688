import { describe, expect, test } from "vitest";
import { failure, ok } from "../../src/cli/doctor/finding.ts";
import { fingerprint, PARTS } from "../../src/cli/doctor/parts.ts";
import { judgeProcesses } from "../../src/cli/doctor/processes.ts";
import { buildSections } from "../../src/cli/doctor/sections.ts";
import { readConfig } from "../../src/cli/settings/config.ts";
import { scratchFolder } from "../support/scratch.ts";
import { lines } from "./doctor.setup.ts";

const named = (role, host, { uses = {}, parts = [], version = "0.1.0" } = {}) => ({
  ...{ id: host, host, pid: 7, version, bot: role === "bot", worker: role === "worker" },
  report: { parts, uses },
});
const [bot, worker] = [named("bot", "b"), named("worker", "w")];
const surveyOf = (answered, { silent = [], others = [], ...more } = {}) => ({
  ...{ answered, silent, wereAsked: true, hasWorkerHeartbeat: false },
  connected: [...[...answered, ...silent].map(() => ({ host: "10.0.0.1", sealerId: "1/a" })), ...others],
  ...more,
});

describe("the processes", () => {
  const two = (a, b) => surveyOf([bot, named("worker", "w1", a), named("worker", "w2", b)]);
  const old = { others: [{ host: "10.0.0.9" }], hasWorkerHeartbeat: true };

  test("pass when a bot and a worker answer", () =>
    expect(lines(judgeProcesses(surveyOf([bot, worker])))).toMatch(/^ok: The bot on b \(pid 7\).*\nok: The worker.*$/));

  test.each([
    ["none", surveyOf([]), /^warning: No bot or worker is running/],
    ["no worker", surveyOf([bot], { hasWorkerHeartbeat: true }), /failure: No worker is running.*logs worker/],
    ["no bot", surveyOf([worker]), /warning: No bot is running/],
    ["a frozen worker", surveyOf([bot], { silent: [worker] }), /failure: The worker on w .* not checked.*restart it.$/],
    ["one frozen of two", surveyOf([bot, worker], { silent: [named("worker", "x")] }), /warning: The worker on x/],
    ["another secret", surveyOf([], { silent: [bot, worker], wereAsked: false }), /warning: .*needs the secret/],
    ["the first release", surveyOf([bot], old), /warning: .*10.0.0.9 was not checked.*\nwarning: No worker answered/],
    ["the same, unlisted", surveyOf([bot], { ...old, connected: undefined }), /warning: A worker that gives no name/],
    ["a run", surveyOf([bot, worker], { others: [{ sealerId: "1/a" }] }), /warning: A process that gives no name/],
    [
      "two policies",
      two({ uses: { policy: "a" } }, { uses: { policy: "b" } }),
      /failure: The policies differ: a for .*w1.*; b for .*w2/,
    ],
    ["two databases", two({ uses: { database: "a" } }, { uses: { database: "b" } }), /warning: The databases differ/],
    [
      "two workspaces",
      two({ uses: { workspace: "a" } }, { uses: { workspace: "b" } }),
      /warning: The workspaces differ/,
    ],
    ["two versions", two({}, { version: "0.2.0" }), /warning: The versions differ/],
  ])("with %s", (_, survey, finding) => expect(lines(judgeProcesses(survey))).toMatch(finding));
});

describe("whose settings are checked", () => {
  const part = PARTS.find(({ name }) => name === "Model");
  const [HOSTED, KEY] = [{ REDIS_URL: "redis://redis" }, { OPENAI_API_KEY: "sk-one" }];
  const CONTAINER = { ...HOSTED, HOLDPOINT_CONTAINER: "true" };
  const configOf = (env) => readConfig({ env, cwd: scratchFolder() }, {}).config;
  const reporting = (host, findings) =>
    named("worker", host, { parts: [{ name: "Model", settings: fingerprint(part, configOf(KEY)), findings }] });
  const show = async (env, answered) =>
    (await buildSections(part, configOf(env), surveyOf(answered), async () => [ok("Local.")]))
      .map(({ whose = "", findings }) => `${whose} > ${lines(findings)}`)
      .join(" | ");

  test.each([
    ["before the first start", HOSTED, "nobody", /^the settings here > ok: Local.$/],
    ["in the bot's container, before it", CONTAINER, "nobody", /^ > warning: Not checked: no worker answered/],
    ["in a worker's, before it", { ...CONTAINER, OPENAI_API_KEY: "" }, "nobody", /^the settings here > ok: Local.$/],
    ["beside a bot alone", HOSTED, "bot", /^ > warning: Not checked/],
    ["where a worker has exited", { ...HOSTED, ...KEY }, "bot", /^the settings here > ok: Local.$/],
    ["in the bot's container", CONTAINER, "both", /^the worker on w \(pid 7\) > ok: Theirs.$/],
    ["with the worker's settings", KEY, "both", /^the worker on w \(pid 7\) > ok: Theirs.$/],
    [
      "after an edit",
      { OPENAI_API_KEY: "sk-two" },
      "both",
      /Theirs. \| the settings here, which no running process has > ok: Local.$/,
    ],
  ])("%s", async (_, env, running, shown) => {
    const answered = { nobody: [], bot: [bot], both: [bot, reporting("w", [ok("Theirs.")])] }[running];
    expect(await show(env, answered)).toMatch(shown);
  });

  test("equal findings are shown once", async () => {
    const workers = [
      reporting("a", [failure("Own."), ok("Same.")]),
      ...["b", "c"].map((host) => reporting(host, [ok("Same.")])),
    ];
    expect(await show(CONTAINER, workers)).toBe(
      "all 3 workers that answered > ok: Same. | the worker on a (pid 7) > failure: Own.",
    );
  });
});
