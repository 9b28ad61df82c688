import { findCommandPaths } from "../calls/agent-paths.ts";
import { findAgentTool } from "../calls/coding-agents.ts";
import { type Command, unknownCommand } from "../calls/command.ts";
import type { ReachedPath } from "../calls/reach.ts";
import { mayMatchCommand, surelyMatchesCommand } from "./patterns/commands.ts";
import { mayExpandTo, mayMatchAnyPath, surelyMatchesPath } from "./patterns/paths.ts";
import { type PolicyRule, type RuleTargets, waivesApproval } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** One part is matched against every rule, and may have thousands of words. */
const rememberedPaths = new WeakMap<Command, ReachedPath[]>();

/** The parts of the call's script. Undefined if it has none. */
export function listCommands({ tool, args, reach }: PolicyInput): Command[] | undefined {
  if (reach?.commands) return reach.commands;
  // As in a call that an older version stored.
  return hasScript(tool, args) ? [unknownCommand("", "it was not read when it came in")] : undefined;
}

export function hasScript(tool: string, { command }: PolicyInput["args"]): boolean {
  return command !== undefined && command !== null && findAgentTool(tool)?.kind !== "patch";
}

/** Whether the rule's `paths` are held against the words of the call's commands. */
export function readsWordsAsPaths({ paths }: RuleTargets, { reach }: PolicyInput): boolean {
  return paths.length > 0 && reach?.commands !== undefined && reach.folder !== undefined;
}

/** Whether the call's commands match the rule's `commands`, and their words its `paths`. */
export function matchCommands(rule: PolicyRule, targets: RuleTargets, input: PolicyInput): boolean | { doubt: string } {
  const commands = listCommands(input) ?? [];
  const { commands: patterns, paths } = targets;
  const pathsOf = (command: Command): ReachedPath[] => {
    const found = rememberedPaths.get(command) ?? findCommandPaths(command, input.reach ?? {});
    rememberedPaths.set(command, found);
    return found;
  };
  const hasPaths = readsWordsAsPaths(targets, input);
  if (waivesApproval(rule)) {
    const isListed = (path: ReachedPath): boolean => paths.some((pattern) => surelyMatchesPath(pattern, path));
    const isCovered = (command: Command): boolean =>
      (patterns ?? []).some(({ words }) => surelyMatchesCommand(words, command)) &&
      (!hasPaths || pathsOf(command).every(isListed));
    const needed = commands.filter(({ kind }) => kind !== "harmless");
    return needed.length > 0 && needed.every(isCovered);
  }
  const namesPath = (command: Command): boolean => paths.some((pattern) => mayMatchAnyPath(pattern, pathsOf(command)));
  let doubt: string | undefined;
  for (const command of commands) {
    const results = patterns?.map(({ words }) => mayMatchCommand(words, command)) ?? [true];
    if (command.unknown) doubt ??= command.unknown;
    else if (results.some(Boolean)) {
      const isNamed = !hasPaths || namesPath(command);
      if (isNamed && results.includes(true)) return true;
      // A rule that only asks is not held against every variable, or most loops would ask.
      if (isNamed || (rule.effect === "deny" && mayNamePath(paths, command, input)))
        doubt ??= "some of its words are worked out when it runs";
    }
  }
  return doubt ? { doubt } : false;
}

/** Whether a variable or a wildcard among the command's arguments may become one of the paths. */
function mayNamePath(patterns: string[], command: Command, { reach = {} }: PolicyInput): boolean {
  const unknown = command.words.slice(1).filter((word) => typeof word !== "string");
  if (unknown.length === 0) return false;
  if (unknown.some(({ glob }) => !glob)) return true;
  const paths = findCommandPaths({ ...command, words: ["", ...unknown] }, reach);
  return patterns.some((pattern) => mayMatchAnyPath(pattern, paths, mayExpandTo));
}
