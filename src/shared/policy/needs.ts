import { matchesTool } from "./glob.ts";
import { holdsBack, type Policy, type Rule, readsArgument } from "./policy.ts";

/** Finding what a call reaches takes time, and so does leaving things out. A policy with no use for them is spared both. */

const FILE_TOOLS = ["list_files", "read_file", "write_file", "delete_file"];
const CHANGE_TOOLS = ["update_db", "delete_db_record"];

/** For each tool that can show what is in other files or tables, the tools whose rules say what it may show. */
const SHOWS_LIKE = new Map([
  ["list_files", ["list_files"]],
  ["search_files", ["read_file", "search_files"]],
  ["write_file", ["read_file"]],
  ["delete_file", ["read_file"]],
  ["update_db", ["query_db"]],
  ["delete_db_record", ["query_db"]],
]);

/** Whether the ruling on a call of this bundled tool can depend on what it reaches. */
export function needsReach({ rules }: Policy, tool: string): boolean {
  const changesRows = CHANGE_TOOLS.includes(tool);
  return rules.some((rule) => {
    if (!isFor(rule, changesRows ? CHANGE_TOOLS : [tool])) return false;
    if (changesRows) return rule.targets !== undefined || readsArgument(rule, "table");
    return rule.targets !== undefined || (FILE_TOOLS.includes(tool) && holdsBack(rule) && readsArgument(rule, "path"));
  });
}

/** Whether the tool may have to leave something out of its result or its preview. */
export function needsPolicy({ rules }: Policy, tool: string): boolean {
  const readers = SHOWS_LIKE.get(tool) ?? [];
  return rules.some((rule) => holdsBack(rule) && isFor(rule, readers));
}

function isFor(rule: Rule, tools: string[]): boolean {
  return tools.some((tool) => matchesTool(rule.tools, tool));
}
