import type { JsonObject } from "../../base/json.ts";
import { ASK_HUMAN, FREE_TOOLS, GATED_TOOLS } from "../calls/bundled-tools.ts";
import type { Reach } from "../calls/reach.ts";
import { listBasicTools } from "./basic-calls.ts";
import { matchCommands, readsWordsAsPaths } from "./match-commands.ts";
import { matchesTool } from "./patterns/glob.ts";
import { mayMatchAnyPath, parseWrittenPath, surelyMatchesPath } from "./patterns/paths.ts";
import { mayMatchTable, parseTableName, surelyMatchesTable } from "./patterns/tables.ts";
import { type PolicyRule, type RuleTargets, waivesApproval } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** The other bundled tools always come with their reach, so a call of that name without one is an API action. */
const MAY_LACK_REACH = [...FREE_TOOLS, ...GATED_TOOLS, ASK_HUMAN].filter((tool) => listBasicTools(tool).length === 0);

/** Whether a call runs a rule's `commands`, and reaches its `tables` or `paths`. If that cannot be told, `doubt` says why. */
export function matchTargets(rule: PolicyRule, input: PolicyInput): boolean | { doubt: string } {
  const { targets } = rule;
  if (!targets) return true;
  if (!targets.commands && !readsWordsAsPaths(targets, input)) return matchReach(rule, targets, input);
  const runs = matchCommands(rule, targets, input);
  if (readsWordsAsPaths(targets, input)) {
    // A tool other than the shell can have both a command and a path.
    if (targets.commands || waivesApproval(rule) || runs === true) return runs;
    return reachesAny(targets, input.reach ?? {}) || runs;
  }
  if (!runs || targets.tables.length + targets.paths.length === 0) return runs;
  const reaches = matchReach(rule, targets, input);
  return reaches === true ? runs : reaches;
}

function matchReach(rule: PolicyRule, targets: RuleTargets, input: PolicyInput): boolean | { doubt: string } {
  const { reach } = input;
  if (!reach || (reach.commands && reach.folder === undefined)) return matchByArguments(rule, targets, input);
  if (reach.folder !== undefined && !waivesApproval(rule))
    return reachesAny(targets, { ...reach, tables: reachFromArguments(input.args).tables });
  const doubt = (targets.tables.length > 0 && reach.unknownTables) || (targets.paths.length > 0 && reach.unknownPaths);
  if (!waivesApproval(rule)) return reachesAny(targets, reach) || (doubt ? { doubt } : false);
  if (!coversAll(targets, reach)) return false;
  return doubt ? { doubt } : reachesAny(targets, reach);
}

/** A pattern that is meant for other servers' tools or for API actions alone, whose reach Holdpoint cannot see. */
function isForOtherTools(pattern: string): boolean {
  return !MAY_LACK_REACH.some((tool) => matchesTool([pattern], tool));
}

/**
 * Matches a call whose reach is unknown by its arguments. Such a match can restrict the call, but never waive its
 * approval.
 */
function matchByArguments(
  rule: PolicyRule,
  targets: RuleTargets,
  { tool, args }: PolicyInput,
): boolean | { doubt: string } {
  const written = reachFromArguments(args);
  if (reachesAny(targets, written)) return waivesApproval(rule) ? { doubt: "only its arguments can be seen" } : true;
  if (tool === "query_db" && targets.tables.length > 0) return { doubt: "its statement has not been examined" };
  const hasArgument =
    (targets.tables.length > 0 && written.tables.length > 0) || (targets.paths.length > 0 && written.paths.length > 0);
  if (hasArgument || !matchesTool(rule.tools.filter(isForOtherTools), tool)) return false;
  return { doubt: "it is not a bundled tool, and has no table or path argument" };
}

function reachFromArguments(args: JsonObject): Required<Pick<Reach, "tables" | "paths">> {
  const texts = (...names: string[]): string[] =>
    names.flatMap((name) => args[name]).filter((value) => typeof value === "string");
  return {
    tables: texts("table", "tables").map((text) => ({ ...parseTableName(text), access: "read" })),
    paths: texts("path", "paths").map((text) => ({ ...parseWrittenPath(text), access: "read" })),
  };
}

function reachesAny(targets: RuleTargets, { tables = [], paths = [] }: Reach): boolean {
  return (
    tables.some((table) => targets.tables.some((pattern) => mayMatchTable(pattern, table))) ||
    (paths.length > 0 && targets.paths.some((pattern) => mayMatchAnyPath(pattern, paths)))
  );
}

function coversAll(targets: RuleTargets, { tables = [], paths = [] }: Reach): boolean {
  return (
    tables.every((table) => targets.tables.some((pattern) => surelyMatchesTable(pattern, table))) &&
    paths.every((path) => targets.paths.some((pattern) => surelyMatchesPath(pattern, path)))
  );
}
