import type { Json, JsonObject } from "../../base/json.ts";
import { findOtherFolders, findToolPaths, isAbsoluteFolder } from "../../rules/calls/agent-paths.ts";
import { findAgentTool } from "../../rules/calls/coding-agents.ts";
import { type Command, unknownCommand } from "../../rules/calls/command.ts";
import type { Reach } from "../../rules/calls/reach.ts";
import { hasScript } from "../../rules/policy/match-commands.ts";
import { readCommands } from "./read-commands.ts";

/** The commands of any tool that has a `command` argument. */
export async function findCommandReach(tool: string, args: JsonObject): Promise<Reach | undefined> {
  return hasScript(tool, args) ? { commands: await readCommandArguments(args) } : undefined;
}

/**
 * As `findCommandReach`, and for a coding agent's action also its files. Its `resource` is the folder that it runs in,
 * and `root` is that of its project.
 */
export async function findActionReach(
  action: string,
  args: JsonObject,
  resource = "",
  root = resource,
): Promise<Reach | undefined> {
  const reach = await findCommandReach(action, args);
  const tool = findAgentTool(action);
  if (!tool) return reach;
  const folder = isAbsoluteFolder(resource) && isAbsoluteFolder(root) ? root : "";
  const place = { folder, ...(folder !== "" && folder !== resource && { workingFolder: resource }) };
  const otherFolders = findOtherFolders(reach?.commands ?? []);
  const paths = tool.kind === "shell" ? [] : findToolPaths(tool, args, place);
  return { ...reach, ...place, ...(otherFolders.length > 0 && { otherFolders }), ...(paths.length > 0 && { paths }) };
}

/** Some tools take a list of words, and some take the program in `command` and its words in `args`. */
async function readCommandArguments({ command, args }: JsonObject): Promise<Command[]> {
  const script = typeof command === "string" ? command : quoteWords(command);
  const more = Array.isArray(args) ? quoteWords(args) : typeof args === "string" ? args : "";
  if (script === undefined || more === undefined) return [unknownCommand("", "it is neither text nor a list of words")];
  return readCommands(more ? `${script} ${more}` : script);
}

function quoteWords(words: Json | undefined): string | undefined {
  if (!Array.isArray(words) || !words.every((word) => typeof word === "string")) return undefined;
  return words.map((word) => (/^[\w./:@%+,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`)).join(" ");
}
