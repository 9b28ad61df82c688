import { qualifiedTableName, type Reach, type ReachedTable, tableNameForTools } from "../calls/reach.ts";
import { matchesTool } from "./patterns/glob.ts";
import type { PolicyRule } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

// A rule for a basic tool must not be got round by another tool that does the same. So a call of such a tool is also
// judged as the basic calls that it amounts to, which can only make the ruling stricter.

export const BASIC_ROW_TOOLS = ["update_db", "delete_db_record"];
export const BASIC_FILE_TOOLS = ["write_file", "delete_file"];

/** For each tool that is not basic, the basic tools whose work it can do. */
const BASIC_TOOLS_OF = new Map([
  ["change_db", [...BASIC_ROW_TOOLS, "query_db"]],
  ["import_csv", [...BASIC_ROW_TOOLS, "query_db", "read_file"]],
  ["export_csv", ["query_db", "write_file"]],
  ["edit_file", ["write_file"]],
  ["send_file", ["read_file"]],
  ["move_file", [...BASIC_FILE_TOOLS, "read_file"]],
  ["delete_folder", ["delete_file"]],
  ["undo", [...BASIC_ROW_TOOLS, ...BASIC_FILE_TOOLS]],
]);

const BASIC_TOOLS = [...new Set([...BASIC_TOOLS_OF.values()].flat())];

export interface BasicCall {
  input: PolicyInput;
  /** A clause, such as "it deletes from orders". */
  because: string;
}

export function listBasicTools(tool: string): string[] {
  return BASIC_TOOLS_OF.get(tool) ?? [];
}

/** Whether a rule is for the tool, or for a basic tool whose work it can do. */
export function mayApplyToTool(rule: PolicyRule, tool: string): boolean {
  return [tool, ...listBasicTools(tool)].some((name) => matchesTool(rule.tools, name));
}

/** Whether a rule was written with this tool in mind, and does not merely catch it in a glob for a basic one. */
export function singlesOutTool({ tools }: PolicyRule, tool: string): boolean {
  return tools.some((each) => matchesTool([each], tool) && !BASIC_TOOLS.some((basic) => matchesTool([each], basic)));
}

/** A call with no reach is not a bundled tool's, though an API action may have the same name. */
export function findBasicCalls(input: PolicyInput): BasicCall[] {
  const tools = listBasicTools(input.tool);
  if (!input.reach || tools.length === 0) return [];
  return [...callsOnTables(input, input.reach), ...callsOnFiles(input, input.reach)].filter((call) =>
    tools.includes(call.input.tool),
  );
}

const ROW_VERBS = { insert: "inserts into", update: "updates", delete: "deletes from", read: "reads" };

function callsOnTables({ tool, args, confidence, effect }: PolicyInput, reach: Reach): BasicCall[] {
  const { tables = [], unknownTables } = reach;
  // No basic tool inserts. A statement's own insert counts as an update, and a trigger's is only for `tables` to judge.
  // So does a change of schema that leaves the rows alone, which is a direct read.
  const changed = tables
    .map((table): ReachedTable => (table.direct && table.access === "read" ? { ...table, access: "update" } : table))
    .filter(({ access, direct }) => access !== "read" && (direct || access !== "insert"));
  const passive = tables.filter(({ access, direct }) => access === "read" || (access === "insert" && !direct));
  const change = { free: false, confidence, effect, unknownArgs: ["where", "set"] };

  const calls = groupWithParts(changed).map(([table, ...parts]): BasicCall => {
    const own = [table, ...parts].map((each) => ({ ...each, direct: true as const }));
    return {
      input: {
        ...change,
        tool: table.access === "delete" ? "delete_db_record" : "update_db",
        args: { table: tableNameForTools(table) },
        reach: { tables: [...own, ...passive], unknownTables },
      },
      because: `it ${ROW_VERBS[table.access]} ${qualifiedTableName(table)}`,
    };
  });
  // A rule for every update also holds for a change that is in no table, such as a new type.
  if (calls.length === 0 && tool === "change_db" && effect !== "pending") {
    const input = { ...change, tool: "update_db", args: { table: "" }, reach: { tables: passive, unknownTables } };
    calls.push({ input, because: "it changes the database" });
  }

  const read = tables.filter(({ access }) => access === "read");
  if (read.length > 0 || unknownTables || tool === "export_csv") {
    const sql = args.sql ?? `SELECT * FROM ${read.map(tableNameForTools).join(", ")}`;
    const input = { tool: "query_db", args: { sql }, free: true, confidence, reach: { tables: read, unknownTables } };
    calls.push({ input, because: "it reads from the database" });
  }
  return calls;
}

/** Each table with those of its partitions that change in the same way. */
function groupWithParts(tables: ReachedTable[]): [ReachedTable, ...ReachedTable[]][] {
  const keyOf = (table: ReachedTable): string => `${table.access} ${qualifiedTableName(table)}`;
  const keys = new Set(tables.map(keyOf));
  const parentKeys = ({ parents = [], access }: ReachedTable): string[] =>
    parents.map((parent) => keyOf({ ...parent, access })).filter((key) => keys.has(key));
  const groups = new Map<string, [ReachedTable, ...ReachedTable[]]>();
  for (const table of tables) if (parentKeys(table).length === 0) groups.set(keyOf(table), [table]);
  for (const table of tables) for (const key of parentKeys(table)) groups.get(key)?.push(table);
  return [...groups.values()];
}

const FILE_CALLS = {
  read: { tool: "read_file", verb: "reads" },
  write: { tool: "write_file", verb: "writes" },
  delete: { tool: "delete_file", verb: "deletes" },
};

function callsOnFiles({ tool, confidence, effect }: PolicyInput, { paths = [], unknownPaths }: Reach): BasicCall[] {
  const changed = new Set(paths.flatMap(({ path, access }) => (access === "read" ? [] : path)));
  // The other hard links to a changed file are among these.
  const onlyRead = paths.filter(({ path }) => !changed.has(path));
  const read = new Set(paths.flatMap(({ path, access }) => (access === "read" ? path : [])));
  const moved = tool === "move_file" ? paths.filter(({ path, access }) => access === "delete" && !read.has(path)) : [];
  return [...paths, ...moved.map((each) => ({ ...each, access: "read" as const }))].map((reached) => {
    const { path, access } = reached;
    const free = access === "read";
    return {
      input: {
        tool: FILE_CALLS[access].tool,
        args: { path },
        free,
        confidence,
        reach: { paths: free ? [reached] : [reached, ...onlyRead], unknownPaths },
        ...(!free && { effect, unknownArgs: ["content"] }),
      },
      because: `it ${FILE_CALLS[access].verb} ${path}`,
    };
  });
}
