import { readFileSync, realpathSync, rmdirSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import { parse, stripComments } from "jsonc-parser";
import { parseJson } from "../../shared/base/json.ts";
import { ApiError } from "../errors.ts";
import { type Agent, MARGIN_SECONDS } from "./agents.ts";
import { type CodexHook, listCodexHooks, moveCodexTrust, trustCodexHook } from "./codex-trust.ts";
import { connect } from "./connect.ts";
import { quoteWord } from "./read-call.ts";
import { editFile } from "./settings-file.ts";
import { addHook, type HookPlace, removeHook } from "./settings-text.ts";

const SERVER_TIMEOUT_MS = 5_000;

/** Adds the hook to the agent's settings. Gives what to tell the user. */
export async function install(agent: Agent, user: boolean, waitSeconds: number): Promise<string> {
  if (process.platform === "win32")
    throw new Error("The hook's command needs a POSIX shell. On Windows, install it and run the agent in WSL.");
  const path = settingsPath(agent, user);
  const command = hookCommand(agent, waitSeconds);
  const handler = agent.handler(command, waitSeconds + MARGIN_SECONDS);
  const changed = editSettings(path, (text) => addHook(text, placeOf(agent), handler));
  const fault = checkSettings(agent, path);
  const notes = await Promise.all([
    fault,
    agent.name === "codex" && !fault ? trustInCodex(command, path) : undefined,
    agent.name === "gemini"
      ? "Gemini CLI runs hooks only in a folder that you trust. Say yes when it asks."
      : undefined,
    checkServer(),
    'Every call asks, unless the server\'s policy allows it. "holdpoint init --coding-agents" writes a starter policy.',
    user ? undefined : "The file names paths on this machine. If others share it, use --user instead.",
    `Restart ${agent.title} if it is running.`,
  ]);
  const done = changed ? `Installed the hook for ${agent.title} in` : `The hook for ${agent.title} is already in`;
  return [`${done} ${path}.`, "", ...notes.filter(Boolean).map((note) => `- ${note}`)].join("\n");
}

export async function uninstall(agent: Agent, user: boolean): Promise<string> {
  const path = settingsPath(agent, user);
  const before = agent.name === "codex" ? await listCodexHooks() : undefined;
  if (!editSettings(path, (text) => text && removeHook(text, placeOf(agent))))
    return `There is no Holdpoint hook in ${path}.${user ? "" : " For one in your own settings, add --user."}`;
  const after = before && (await listCodexHooks());
  if (before && after) await moveCodexTrust(before, after);
  try {
    if (!user) rmdirSync(dirname(path));
  } catch {
    // It holds other files.
  }
  return `Removed the hook for ${agent.title} from ${path}.`;
}

function settingsPath({ settings }: Agent, user: boolean): string {
  const { folder, file, userFolderVariable = "", homeVariable = "" } = settings;
  if (!user) return resolve(folder, file);
  return resolve(process.env[userFolderVariable] || resolve(process.env[homeVariable] || homedir(), folder), file);
}

/**
 * Names Node and the program that is running now by their paths, since an agent's PATH may have neither. If either is
 * gone, or crashes, the shell exits with the code that blocks, after the error's text.
 */
function hookCommand({ name }: Agent, waitSeconds: number): string {
  const program = [process.execPath, realpathSync(process.argv[1] as string)].map(quoteWord).join(" ");
  // The agents fill in $NAME themselves, even between quotes.
  return `${program.replaceAll("$", () => "$''")} hook ${name} --wait ${waitSeconds} || exit 2`;
}

function placeOf({ name, event }: Agent): HookPlace {
  const runsHook = new RegExp(` hook ${name}( |$)`);
  return {
    event,
    isOurs: (handler) => runsHook.test(String(handler.command)) && /holdpoint/i.test(JSON.stringify(handler)),
  };
}

function editSettings(path: string, edit: (text: string | undefined) => string | undefined): boolean {
  try {
    return editFile(path, edit);
  } catch (error) {
    throw new Error(`${path} was left as it is (${(error as Error).message}). Put that right, and try again.`);
  }
}

/** Says what in the file would keep the agent from running any hook. */
function checkSettings({ title, reads }: Agent, path: string): string | undefined {
  const text = readFileSync(path, "utf8");
  const { disableAllHooks, hooksConfig } = parse(text) ?? {};
  if (disableAllHooks === true) return "NOT ACTIVE YET: that file sets disableAllHooks. Remove it.";
  if (hooksConfig?.enabled === false || hooksConfig?.disabled?.includes?.("holdpoint"))
    return "NOT ACTIVE YET: hooksConfig in that file turns the hook off. Remove that.";
  const unmarked = reads.byteOrderMark ? text.replace(/^\ufeff/, "") : text;
  if (parseJson(reads.comments ? stripComments(unmarked) : unmarked) !== undefined) return undefined;
  return `NOT ACTIVE YET: ${title} cannot read that file. Save it in UTF-8, with no byte-order mark${reads.comments ? "" : ", comments"} or trailing commas.`;
}

async function trustInCodex(command: string, path: string): Promise<string> {
  const isOurs = (hook: CodexHook): boolean =>
    hook.command === command && realpathSync(hook.sourcePath) === realpathSync(path);
  const isActive = (hook: CodexHook | undefined): boolean => hook?.trustStatus === "trusted" && hook.enabled;
  const byHand =
    "NOT ACTIVE YET: Codex silently skips a hook until you trust it. Start codex, and do that under /hooks.";
  const hooks = await listCodexHooks();
  if (!hooks) return byHand;
  let ours = hooks.find(isOurs);
  if (!ours)
    return "NOT ACTIVE YET: Codex does not load that file. It skips a folder's hooks until you trust the folder: start codex here, say yes, and run this again. Or use --user.";
  if (!isActive(ours)) {
    await trustCodexHook(ours);
    ours = (await listCodexHooks())?.find(isOurs);
  }
  return isActive(ours) ? "Codex trusts the hook, as its config.toml now says." : byHand;
}

async function checkServer(): Promise<string> {
  try {
    await connect().read("apr_none", AbortSignal.timeout(SERVER_TIMEOUT_MS));
  } catch (error) {
    const isSilent = (error as Error).name === "TimeoutError";
    const cause = isSilent ? "Holdpoint does not answer. Check HOLDPOINT_URL." : (error as Error).message;
    if (!(error instanceof ApiError && error.code === "not_found")) return `Every call is blocked for now. ${cause}`;
  }
  return "Holdpoint answers, and accepts the key. Start the agent with the same HOLDPOINT_URL and HOLDPOINT_API_KEY.";
}
