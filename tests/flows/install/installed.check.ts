import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT, readyUrl } from "../../support/cli.ts";
import { startRedis } from "../../support/redis.ts";
import { scratchFolder } from "../../support/scratch.ts";

const POLICY = "rules: [{ tool: restart, auto_approve: true }, { tool: drop, deny: true }]";
/** npm keeps the developer's registry and cache, which holds nearly every package since their own install. */
const NPM = { ...process.env, NODE_ENV: undefined, npm_config_prefer_offline: "true", npm_config_audit: "false" };

/** What a command prints, provided that it succeeds. */
async function run(cwd: string, [command, ...args]: string[], env = {}, input = "") {
  const { code, stdout, stderr } = await launch(command, args, { cwd, env, input }).ended;
  expect(code, `${command} ${args.join(" ")}\n${stdout}${stderr}`).toBe(0);
  return stdout;
}

/** A repository of the checkout as it is now, committed or not, without what git ignores. */
async function repository() {
  const folder = scratchFolder();
  await run(folder, ["git", "init"]);
  await run(ROOT, ["git", `--git-dir=${folder}/.git`, `--work-tree=${ROOT}`, "add", "--all"]);
  await run(folder, ["git", "rm", "--cached", "--ignore-unmatch", "node_modules"]);
  await run(folder, ["git", "-c", "user.name=Test", "-c", "user.email=test@example.com", "commit", "-m", "Test"]);
  await run(folder, ["git", "reset", "--hard"]);
  return folder;
}

/** A clone that has its dependencies, and an outdated build. */
async function clone() {
  const folder = await repository();
  symlinkSync(join(ROOT, "node_modules"), join(folder, "node_modules"));
  mkdirSync(join(folder, "dist/cli"), { recursive: true });
  writeFileSync(join(folder, "dist/cli/main.js"), '#!/usr/bin/env node\nconsole.log("outdated");');
  writeFileSync(join(folder, "dist/outdated.js"), "");
  return folder;
}

async function tarball() {
  const folder = await clone();
  return join(folder, (await run(folder, ["npm", "pack", "--silent"], NPM)).trim());
}

test.each([
  ["a tarball", tarball],
  ["a git URL", async () => `git+${pathToFileURL(await repository())}`],
])("installed from %s in an empty folder, the commands, the pages and the SDK work", async (_, source) => {
  const project = scratchFolder();
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await run(project, ["npm", "install", await source()], NPM);
  const installed = readdirSync(join(project, "node_modules/holdpoint"), { recursive: true });
  expect(installed.filter((path) => /^(src|tests|\.env$|dist\/outdated)/.test(path))).toEqual([]);
  const holdpoint = join(project, "node_modules/.bin/holdpoint");

  const task = JSON.parse(await run(project, [holdpoint, "run", "delete the q1 sales file", "--json"], {}, "y\n"));
  expect(task.status).toBe("completed");
  const reports = readdirSync(join(project, ".holdpoint/workspace/reports"));
  expect([reports.includes("q1_sales.csv"), reports.includes("q2_sales.csv")]).toEqual([false, true]);
  expect(await run(project, [holdpoint, "run", "show me all users in the database"])).toContain("@example.com");

  await run(project, [holdpoint, "init"]);
  writeFileSync(join(project, "config/policy.yaml"), POLICY);
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const env = { PORT: "0", REDIS_URL: redis.url };
  const service = launch(holdpoint, ["start"], { cwd: project, env });
  const url = await readyUrl(service);
  await expectPages(url);
  await expectSdk(project, url, (await run(project, [holdpoint, "keys", "create", "consumer"], env)).trim());
  expect((await service.kill("SIGTERM")).code).toBe(0);
});

/** The page that asks to sign in, with all that it loads. */
async function expectPages(url: string) {
  const page = await (await fetch(url)).text();
  expect(page).toMatch(/<h1[^>]*>Sign in/);
  const load = async (address: URL, type: string) => {
    const reply = await fetch(address);
    expect([reply.status, reply.headers.get("content-type")], address.href).toEqual([
      200,
      expect.stringContaining(type),
    ]);
    return reply.text();
  };
  const [style, script] = [/"stylesheet" href="(.+?)"/, /<script [^>]*src="(.+?)"/].map(
    (link) => new URL(link.exec(page)[1], url),
  );
  expect(await load(style, "text/css")).toContain("font");
  const imports = [...(await load(script, "text/javascript")).matchAll(/ from "(.+?)"/g)];
  expect(imports).not.toEqual([]);
  for (const [, name] of imports) await load(new URL(name, script), "text/javascript");
}

async function expectSdk(project: string, url: string, key: string) {
  const source = readFileSync(join(import.meta.dirname, "consumer.ts"), "utf8");
  writeFileSync(join(project, "app.ts"), source.replace("<url>", url).replace("<key>", key));
  // With no skipLibCheck, so that the package's own declarations are checked too.
  await run(project, [join(ROOT, "node_modules/.bin/tsc"), "app.ts", "--strict", "--module", "nodenext"]);
  expect(await run(project, ["node", "app.js"])).toBe("approved\nApprovalDenied\n");
  const adapters = 'import("holdpoint/langchain").then(({ withApproval }) => console.log(withApproval.name))';
  expect(await run(project, ["node", "-e", adapters])).toBe("withApproval\n");
}

test("in a clone, neither npx nor an install without the compiler builds again, and the latter cannot pack", async () => {
  const folder = await clone();
  const env = { ...NPM, npm_config_cache: scratchFolder() };
  expect(await run(folder, ["npx", "holdpoint"], env)).toBe("outdated\n");

  rmSync(join(folder, "node_modules"));
  await run(folder, ["npm", "run", "prepare"], env);
  expect(existsSync(join(folder, "dist/outdated.js"))).toBe(true);
  const { code, stderr } = await launch("npm", ["pack"], { cwd: folder, env }).ended;
  expect([code, stderr]).toEqual([1, expect.stringContaining("without its development dependencies")]);
});

test("in a fresh clone, the README's first commands install, build, start Holdpoint and run tests", async () => {
  const folder = await repository();
  const [, block] = /```sh\n(.*?)\n```/s.exec(readFileSync(join(folder, "README.md"), "utf8"));
  const [start, suite] = block.split("\n").map((line) => line.replace(/ *#.*/, "").split(" "));
  const ownSettings = /^(HOLDPOINT_|SLACK_|OPENAI_|HITL_|REDIS_URL$|HOST$|LOG_LEVEL$|VITEST)/;
  const env = Object.fromEntries(Object.entries(NPM).filter(([name]) => !ownSettings.test(name)));

  const service = launch(start[0], start.slice(1), { cwd: folder, env: { ...env, PORT: "0" } });
  await expectPages(await readyUrl(service));
  await service.kill("SIGTERM");
  // One file shows that the command works. The whole suite has its own step in CI.
  expect(await run(folder, [...suite, "--", "doc-links"], { ...env, NO_COLOR: "1" })).toMatch(/Files +1 passed/);
});
