import { qualifiedTableName, type Reach, type ReachedTable, tableNameForTools } from "../calls/reach.ts";
import { matchesTool } from "./patterns/glob.ts";
import { listTableSpellings, parseTableName } from "./patterns/tables.ts";
import { isFallback, type Policy, type PolicyRule, readsArgument } from "./policy.ts";
import type { PolicyInput } from "./ruling.ts";

/** A call that another call amounts to. It is judged as well, and can only make the ruling stricter. */
export interface ImpliedCall {
  input: PolicyInput;
  /** The rules that it is matched against, in order. */
  rules: PolicyRule[];
  /** Which results count: those of rules with `tables` or `paths`, those of any rule, or the default as well. */
  counts: "targeted rules" | "rules" | "all";
  /** The table or path that implies this call. Undefined for the part of the reach that is not known. */
  through?: string;
  /** It stands for what a cascade or a trigger does, so some of its arguments are missing. */
  isSideEffect?: true;
}

/** The basic tool that would make such a change. None inserts, so a trigger's insert is only for `tables` to judge. */
const CHANGED_BY = { update: "update_db", delete: "delete_db_record" } as const;

export function findImpliedCalls(policy: Policy, input: PolicyInput): ImpliedCall[] {
  const rules = policy.rules.filter((rule) => matchesTool(rule.tools, input.tool));
  return [
    ...callsUnderOtherNames(rules, input),
    ...callsOnEachTarget(rules, input),
    ...callsOnOtherTables(policy, input),
  ];
}

/** The same call, with conditions on `args.table` and `args.path` tested against every name of its target. */
function callsUnderOtherNames(rules: PolicyRule[], input: PolicyInput): ImpliedCall[] {
  const { args, reach } = input;
  const calls: ImpliedCall[] = [];
  if (typeof args.table === "string" && rules.some((rule) => readsArgument(rule, "table"))) {
    for (const table of reach?.tables?.filter(({ direct }) => direct) ?? [parseTableName(args.table)]) {
      const spellings = { table: listTableSpellings(table) };
      calls.push({ input: { ...input, spellings }, rules, counts: "all", through: qualifiedTableName(table) });
    }
  }
  if (reach?.folder === undefined && rules.some((rule) => readsArgument(rule, "path"))) {
    for (const { path, access, links = [] } of reach?.paths ?? []) {
      const isOwn = path === args.path;
      // A change leaves a file's other hard links as they are.
      if (isOwn ? links.length === 0 : access === "read" && !input.free) continue;
      const named = { ...input, args: isOwn ? args : { ...args, path }, spellings: { path: links } };
      calls.push({ input: named, rules, counts: isOwn ? "all" : "rules", through: path });
    }
  }
  return calls;
}

/**
 * One call for each table and path. The first matching rule decides, so without these a join with a gated table would
 * get past a later rule that denies.
 */
function callsOnEachTarget(rules: PolicyRule[], input: PolicyInput): ImpliedCall[] {
  if (!input.reach || input.reach.commands || !rules.some(({ targets }) => targets)) return [];
  const { tables = [], paths = [], unknownTables, unknownPaths, folder } = input.reach;
  const parts: { reach: Reach; through?: string }[] = [
    ...tables.map((table) => ({ reach: { tables: [table] }, through: qualifiedTableName(table) })),
    ...paths.map((path) => ({ reach: { paths: [path], folder }, through: path.path })),
    ...(unknownTables || unknownPaths ? [{ reach: { unknownTables, unknownPaths } }] : []),
  ];
  if (parts.length < 2) return [];
  return parts.map(({ reach, through }) => ({
    input: { ...input, reach },
    rules,
    counts: "targeted rules",
    through,
  }));
}

/** What cascades and triggers do, as the calls that would do the same. Their `where` and `set` are not known. */
function callsOnOtherTables(policy: Policy, { reach, effect, confidence = 1 }: PolicyInput): ImpliedCall[] {
  if (!reach?.tables?.some(({ access }) => access !== "read")) return [];
  const { tables, unknownTables } = reach;
  // A trigger that stamps the time on the updated table is part of that update, whose `where` and `set` are known.
  const updated = new Set(tables.filter(({ direct, access }) => direct && access === "update").map(qualifiedTableName));
  const isOwn = (table: ReachedTable): boolean =>
    table.direct ?? (table.access === "update" && updated.has(qualifiedTableName(table)));
  return Object.entries(CHANGED_BY).flatMap(([access, tool]) => {
    const rules = policy.rules.filter((rule) => matchesTool(rule.tools, tool) && isAboutOtherTables(rule));
    const counts = rules.some((rule) => readsArgument(rule, "table")) ? "rules" : "targeted rules";
    // It is marked `free` so that only a rule can restrict it, and the default cannot.
    const call = { tool, free: true, confidence, effect };
    const on = (table: ReachedTable): ImpliedCall => {
      const spellings = { table: listTableSpellings(table) };
      const input = { ...call, args: { table: tableNameForTools(table) }, spellings, reach: { tables: [table] } };
      return { input, rules, counts, through: qualifiedTableName(table), isSideEffect: true };
    };
    const known = tables.filter((table) => table.access === access && !isOwn(table)).map(on);
    if (!unknownTables) return known;
    return [...known, { input: { ...call, args: {}, reach: { unknownTables } }, rules, counts, isSideEffect: true }];
  });
}

/**
 * Whether a rule applies to cascades and triggers. The fallback does not, nor does a rule that only tests `where` or
 * `set`.
 */
function isAboutOtherTables(rule: PolicyRule): boolean {
  return !isFallback(rule) && (!rule.when || rule.targets !== undefined || readsArgument(rule, "table"));
}
