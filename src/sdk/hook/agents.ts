import type { JsonObject } from "../../shared/base/json.ts";

/** What a hook's process leaves behind, which is all that an agent sees of it. */
export interface Answer {
  code: number;
  stdout?: string;
  stderr?: string;
}

/** How one coding agent talks to a hook, and where it keeps them. */
export interface Agent {
  name: string;
  title: string;
  /** The event that comes before a tool is used. */
  event: string;
  shellTools: string[];
  /** The key of a shell tool's input that names its folder. */
  folderKey?: string;
  /** The tool that replaces a whole file. */
  writeTool?: string;
  /** How long it waits for a hook whose settings name no time-out. */
  defaultTimeoutSeconds: number;
  deny(reason: string): Answer;
  /** `approval` names the people who approved this very call, if any did. */
  allow(approval: string | undefined): Answer;
  settings: { folder: string; file: string; userFolderVariable?: string; homeVariable?: string };
  /** What it can read in that file, beyond plain JSON. */
  reads: { comments?: true; byteOrderMark?: true };
  /** The hook's entry in those settings. */
  handler(command: string, timeoutSeconds: number): JsonObject;
}

const printed = (value: object): Answer => ({ code: 0, stdout: `${JSON.stringify(value)}\n` });

function claudeDecision(permissionDecision: "allow" | "deny", permissionDecisionReason: string): Answer {
  return printed({ hookSpecificOutput: { hookEventName: "PreToolUse", permissionDecision, permissionDecisionReason } });
}

function blockingHandler(command: string, timeout: number): JsonObject {
  return { type: "command", command, timeout, onFailure: "block", statusMessage: "Asking Holdpoint" };
}

export const AGENTS: Agent[] = [
  {
    name: "claude",
    title: "Claude Code",
    event: "PreToolUse",
    shellTools: ["Bash"],
    writeTool: "Write",
    defaultTimeoutSeconds: 600,
    deny: (reason) => claudeDecision("deny", reason),
    // "allow" skips Claude Code's own prompt, so it is only for a call that a person has seen.
    allow: (approval) => (approval ? claudeDecision("allow", approval) : { code: 0 }),
    settings: { folder: ".claude", file: "settings.json", userFolderVariable: "CLAUDE_CONFIG_DIR" },
    reads: { byteOrderMark: true },
    handler: blockingHandler,
  },
  {
    name: "codex",
    title: "Codex",
    event: "PreToolUse",
    shellTools: ["Bash", "shell", "shell_command", "local_shell"],
    folderKey: "workdir",
    defaultTimeoutSeconds: 600,
    deny: (reason) => ({ code: 2, stderr: `${reason}\n` }),
    allow: () => ({ code: 0 }),
    settings: { folder: ".codex", file: "hooks.json", userFolderVariable: "CODEX_HOME" },
    reads: {},
    handler: blockingHandler,
  },
  {
    name: "gemini",
    title: "Gemini CLI",
    event: "BeforeTool",
    shellTools: ["run_shell_command"],
    folderKey: "dir_path",
    writeTool: "write_file",
    defaultTimeoutSeconds: 60,
    deny: (reason) => printed({ decision: "deny", reason }),
    allow: () => ({ code: 0 }),
    settings: { folder: ".gemini", file: "settings.json", homeVariable: "GEMINI_CLI_HOME" },
    reads: { comments: true },
    handler: (command, timeoutSeconds) => ({
      name: "holdpoint",
      type: "command",
      command,
      timeout: timeoutSeconds * 1000,
      // Gemini CLI may keep variables from a hook. It fills in these references as it reads its settings.
      env: Object.fromEntries(["HOLDPOINT_URL", "HOLDPOINT_API_KEY"].map((name) => [name, `\${${name}:-}`])),
    }),
  },
];

/** The hook answers this long before the agent would stop waiting, which leaves time to start and to withdraw a card. */
export const MARGIN_SECONDS = 15;
