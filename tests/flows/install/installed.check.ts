import {
  chmodSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { expect, onTestFinished, test } from "vitest";
import { launch, ROOT, readyUrl } from "../../support/cli.ts";
import { startRedis } from "../../support/redis.ts";
import { scratchFolder } from "../../support/scratch.ts";

const POLICY = `rules:
  - { tool: restart, auto_approve: true }
  - { tool: drop, deny: true }
  - { tool: claude__shell, commands: ["git status"], auto_approve: true }
  - { tool: claude__shell, deny: true }`;
const TSC = [join(ROOT, "node_modules/.bin/tsc"), "--strict", "--module", "nodenext"];
const LIGHT_LIMIT_BYTES = 1_000_000;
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

  await run(project, [holdpoint, "init", "--coding-agents"]);
  expect(readFileSync(join(project, "config/policy.yaml"), "utf8")).toContain("git status");
  const server = await serve(holdpoint, project);
  await expectPages(server.url);
  await expectSdk(project, "holdpoint", server);
  expect((await server.service.kill("SIGTERM")).code).toBe(0);
});

test("holdpoint-sdk packs in a fresh clone, installs under 1 MB, and its client, adapters and hook work", async () => {
  const folder = join(await repository(), "packages/holdpoint-sdk");
  const packed = join(folder, (await run(folder, ["npm", "pack", "--silent"], NPM)).trim());
  const project = scratchFolder();
  writeFileSync(join(project, "package.json"), '{ "type": "module" }');
  await run(project, ["npm", "install", packed], NPM);

  const modules = join(project, "node_modules");
  const installed = readdirSync(join(modules, "holdpoint-sdk"));
  expect(installed.sort()).toEqual(["LICENSE", "README.md", "bin.cjs", "dist", "package.json"]);
  const sizes = readdirSync(modules, { recursive: true }).map((path) => statSync(join(modules, path)).size);
  expect(sizes.reduce((sum, size) => sum + size)).toBeLessThan(LIGHT_LIMIT_BYTES);
  // As `du` counts on a disk with the usual blocks.
  expect(sizes.reduce((sum, size) => sum + Math.ceil(size / 4096) * 4096, 0)).toBeLessThan(LIGHT_LIMIT_BYTES);

  const clone = join(folder, "../..");
  const holdpoint = join(clone, "dist/cli/main.js");
  await run(clone, ["npm", "run", "build"], NPM);
  chmodSync(holdpoint, 0o755);
  await run(clone, [holdpoint, "init"]);
  await expectSdk(project, "holdpoint-sdk", await serve(holdpoint, clone));
});

/** Starts the server in a folder where `init` has run, and makes a key. */
async function serve(holdpoint: string, cwd: string) {
  writeFileSync(join(cwd, "config/policy.yaml"), POLICY);
  const redis = await startRedis();
  onTestFinished(redis.stop);
  const env = { PORT: "0", REDIS_URL: redis.url };
  const service = launch(holdpoint, ["start"], { cwd, env });
  const url = await readyUrl(service);
  return { service, url, key: (await run(cwd, [holdpoint, "keys", "create", "consumer"], env)).trim() };
}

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

/** The client, the hook and the adapters, from the package of that name. */
async function expectSdk(project: string, name: string, { url, key }) {
  const copy = (file: string) => {
    const source = readFileSync(join(import.meta.dirname, file), "utf8")
      .replace("<url>", url)
      .replace("<key>", key);
    writeFileSync(
      join(project, file),
      name === "holdpoint" ? source : source.replace(/"holdpoint(\/sdk)?/g, `"${name}`),
    );
    return file;
  };
  // With no skipLibCheck, so that the package's own declarations are checked too.
  await run(project, [...TSC, copy("consumer.ts")]);
  expect(await run(project, ["node", "consumer.js"])).toBe("approved\nApprovalDenied\n");
  await expectHook(project, name, { HOLDPOINT_URL: url, HOLDPOINT_API_KEY: key, HOME: project });

  expect(["ai", "@openai"].filter((framework) => existsSync(join(project, "node_modules", framework)))).toEqual([]);
  for (const framework of ["ai", "@openai", "@langchain", "zod"])
    if (!existsSync(join(project, "node_modules", framework)))
      symlinkSync(join(ROOT, "node_modules", framework), join(project, "node_modules", framework));
  await run(project, [...TSC, "--skipLibCheck", copy("adapters.ts")]);
  expect(await run(project, ["node", "adapters.js"])).toBe("Restarted a\nRestarted b\nwithApproval\n");
  expect(await run(project, ["node", "adapters.js"])).toBe("Not run again\nNot run again\nwithApproval\n");
}

/** Runs the command that `hook install` wrote, as the agent would. */
async function expectHook(cwd: string, name: string, env) {
  await run(cwd, [join(cwd, "node_modules/.bin", name), "hook", "install", "claude"], env);
  const [file] = readdirSync(join(cwd, ".claude"));
  const [{ command: hook }] = JSON.parse(readFileSync(join(cwd, ".claude", file), "utf8")).hooks.PreToolUse[0].hooks;
  const judge = (command: string) => {
    const call = { hook_event_name: "PreToolUse", tool_name: "Bash", tool_input: { command }, cwd };
    return run(cwd, ["/bin/sh", "-c", hook], env, JSON.stringify(call));
  };
  expect(await judge("git status")).not.toContain('"deny"');
  expect(await judge("git status && touch a")).toContain("was denied");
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
