import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { launch, MAIN } from "../../support/cli.ts";
import type { AgentName } from "../../support/hook.ts";
import { scratchFolder } from "../../support/scratch.ts";
import { startScriptedModel } from "./scripted-model.ts";

const VERSIONS = { "@anthropic-ai/claude-code": "2.1.356", "@openai/codex": "0.177.3", "@google/gemini-cli": "0.72.0" };
const CACHE = join(tmpdir(), `holdpoint-coding-agents-${Object.values(VERSIONS).join("-")}`);

export function installAgents() {
  if (existsSync(join(CACHE, "complete"))) return;
  mkdirSync(CACHE, { recursive: true });
  writeFileSync(join(CACHE, "package.json"), JSON.stringify({ private: true, dependencies: VERSIONS }));
  execFileSync("npm", ["install", "--no-audit", "--no-fund"], { cwd: CACHE, stdio: "inherit" });
  writeFileSync(join(CACHE, "complete"), "");
}

/** The calls that each agent's model would make to run a command, and to change the line "old" in notes.txt. */
export const CALLS = {
  claude: {
    shell: (command: string) => ({ name: "Bash", input: { command } }),
    edit: [
      { name: "Read", input: { file_path: "notes.txt" } },
      { name: "Edit", input: { file_path: "notes.txt", old_string: "old", new_string: "new" } },
    ],
  },
  codex: {
    shell: (cmd: string) => ({ name: "exec_command", input: { cmd } }),
    edit: [
      { name: "apply_patch", input: "*** Begin Patch\n*** Update File: notes.txt\n@@\n-old\n+new\n*** End Patch\n" },
    ],
  },
  gemini: {
    shell: (command: string) => ({ name: "run_shell_command", input: { command } }),
    edit: [
      {
        name: "replace",
        input: { file_path: "notes.txt", old_string: "old", new_string: "new", instruction: "Renew" },
      },
    ],
  },
};

/** Each agent's own prompts are off, so that only the hook can stop a call. */
const ARGUMENTS = {
  claude: ["-p", "Go", "--allowedTools", "Bash,Edit,Write"],
  codex: ["exec", "--sandbox", "danger-full-access", "Go"],
  gemini: ["-p", "Go", "--yolo", "--model", "gemini-2.5-pro"],
};

/** A home and a trusted project for one agent, in which it can reach nothing but loopback. */
export async function prepareAgent(agent: AgentName) {
  const root = scratchFolder();
  const [home, project] = [join(root, "home"), join(root, "Ana's project")];
  const model = await startScriptedModel();
  onTestFinished(model.close);
  const write = (path: string, text: string) => {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, text);
  };
  write(join(project, "notes.txt"), "old\n");
  mkdirSync(join(root, "tmp"));
  execFileSync("git", ["init", "--quiet"], { cwd: project });
  write(
    join(home, ".codex/config.toml"),
    `# The user's own comment.
model = "gpt-5.5"
model_provider = "scripted"
check_for_update_on_startup = false
analytics.enabled = false
features.plugins = false

[model_providers.scripted]
name = "scripted"
base_url = "${model.url}/v1"
wire_api = "responses"

[projects."${project}"]
trust_level = "trusted"
`,
  );
  write(join(home, ".gemini/trustedFolders.json"), JSON.stringify({ [project]: "TRUST_FOLDER" }));
  write(
    join(home, ".gemini/settings.json"),
    JSON.stringify({
      // With this on, Gemini CLI keeps every variable that is named like a key from its hooks.
      security: { auth: { selectedType: "gemini-api-key" }, environmentVariableRedaction: { enabled: true } },
      general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
    }),
  );
  const env = {
    ...{
      HOME: home,
      TMPDIR: join(root, "tmp"),
      PATH: [join(CACHE, "node_modules/.bin"), process.env.PATH].join(delimiter),
    },
    ...{ HTTPS_PROXY: model.url, HTTP_PROXY: model.url, NO_PROXY: "127.0.0.1" },
    ...{ ANTHROPIC_BASE_URL: model.url, ANTHROPIC_API_KEY: "dummy" },
    ...{ CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: "1", DISABLE_AUTOUPDATER: "1" },
    ...{ GOOGLE_GEMINI_BASE_URL: model.url, GEMINI_API_KEY: "dummy" },
  };
  const run = (command: string, args: string[], more = {}) =>
    launch(command, args, { cwd: project, env: { ...env, ...more }, input: "" }).ended;

  return {
    ...{ root, home, project, write, run },
    has: (name: string) => existsSync(join(project, name)),
    hook: (args: string[], more = {}, main = MAIN) => run(process.execPath, [main, "hook", ...args], more),
    /** Runs the agent until its model has made `calls`. Gives all that the model was told. */
    async session(calls: object[], more: object, args = ARGUMENTS[agent]) {
      const requests = model.script(calls);
      const { stdout, stderr } = await run(agent, args, more);
      if (requests.length <= calls.length) throw new Error(`${agent} stopped early:\n${stdout}${stderr}`);
      return JSON.stringify(requests.at(-1));
    },
  };
}
