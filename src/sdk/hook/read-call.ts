import { isUtf8 } from "node:buffer";
import { existsSync, readFileSync, statSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, resolve } from "node:path";
import type { Readable } from "node:stream";
import { isJsonObject, type Json, parseJson } from "../../shared/base/json.ts";
import type { ApprovalBody } from "../../shared/base/wire/api.ts";
import type { Agent } from "./agents.ts";

/** The server's limit on a request. */
const MAX_BYTES = 1024 * 1024;
/** Even if JSON escapes all of it, it fits beside a call of half the limit. */
const MAX_OLD_BYTES = 80_000;
const MAX_DESCRIPTION = 10_000;

/** Reads what an agent gives its hook, as a request for approval. */
export async function readCall(agent: Agent, input: Readable, signal: AbortSignal): Promise<ApprovalBody> {
  const bytes = await readInput(input, signal);
  const event = isUtf8(bytes) ? parseJson(bytes.toString().trim()) : undefined;
  const refuse = (fault: string): Error =>
    new Error(`The hook's input is not a tool call of ${agent.title}: ${fault}.`);
  if (!isJsonObject(event)) throw refuse(bytes.length === 0 ? "it is empty" : "it is not a JSON object");
  const { hook_event_name = agent.event, tool_name: tool, tool_input: given, cwd = process.cwd() } = event;
  if (hook_event_name !== agent.event) throw refuse(`its event is not ${agent.event}`);
  if (typeof tool !== "string" || !/^\S+$/.test(tool)) throw refuse("it has no tool_name");
  if (!isJsonObject(given)) throw refuse("its tool_input is not an object");
  if (typeof cwd !== "string") throw refuse("its cwd is not a path");

  const root = findRoot(agent, resolve(cwd));
  const placeIn = (resource: string): Pick<ApprovalBody, "resource" | "root"> =>
    resource === root ? { resource } : { resource, root };
  const call = { action: `${agent.name}__${tool}`, args: given, ...placeIn(resolve(cwd)), actor: agent.title };
  if (tool === agent.writeTool && typeof given.file_path === "string" && bytes.length <= MAX_BYTES / 2)
    return { ...call, replaces: readOldText(resolve(cwd, given.file_path)) };
  if (!agent.shellTools.includes(tool)) return call;

  const { description, ...args } = given;
  const command = toCommandLine(args.command);
  const folder = (agent.folderKey && args[agent.folderKey]) ?? "";
  if (command === undefined) throw refuse("it has no command");
  if (typeof folder !== "string") throw refuse(`its ${agent.folderKey} is not a path`);
  return {
    ...call,
    action: `${agent.name}__shell`,
    args: { ...args, command },
    ...placeIn(resolve(cwd, folder)),
    description: typeof description === "string" ? description.slice(0, MAX_DESCRIPTION) : undefined,
  };
}

/** An agent's `cwd` follows its `cd`, and the rules on paths must not. A home folder is nobody's project. */
function findRoot({ settings }: Agent, cwd: string): string {
  for (let folder = cwd; folder !== homedir() && folder !== dirname(folder); folder = dirname(folder))
    if ([".git", settings.folder].some((name) => existsSync(resolve(folder, name)))) return folder;
  return cwd;
}

/** For the card's diff. Without it, the card shows the new text alone. */
function readOldText(path: string): string | undefined {
  try {
    const stats = statSync(path);
    const bytes = stats.isFile() && stats.size <= MAX_OLD_BYTES ? readFileSync(path) : undefined;
    return bytes && isUtf8(bytes) ? bytes.toString() : undefined;
  } catch {
    return undefined;
  }
}

async function readInput(input: Readable, signal: AbortSignal): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let size = 0;
  await new Promise((ended, failed) => {
    signal.addEventListener("abort", () => failed(signal.reason));
    // All of it is read, since an agent may take a broken pipe for a hook that crashed.
    input.on("end", ended).on("error", failed);
    input.on("data", (chunk: Buffer) => {
      size += chunk.length;
      if (size <= MAX_BYTES) chunks.push(chunk);
    });
  });
  if (size > MAX_BYTES)
    throw new Error(`It has ${size} bytes, and the limit is ${MAX_BYTES}. Split it into smaller calls.`);
  return Buffer.concat(chunks);
}

/** A list of words becomes the line that a shell would read as those words. */
function toCommandLine(command: Json | undefined): string | undefined {
  if (typeof command === "string") return command;
  if (!Array.isArray(command) || command.length === 0 || !command.every((word) => typeof word === "string"))
    return undefined;
  return command.map(quoteWord).join(" ");
}

export function quoteWord(word: string): string {
  return /^[\w@%+:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}
