import type { JsonObject } from "../../base/json.ts";
import type { Reach, ReachedTable } from "../calls/reach.ts";
import { judgeCall } from "./judge-call.ts";
import { namesTargets, type Policy } from "./policy.ts";

/**
 * What a search, a listing or a preview must leave out, because the policy would not let it be read directly. A file
 * is given as what a read of it would reach.
 */
export interface ReadFilter {
  hidesFromSearch(file: Reach, query: string): boolean;
  /**
   * Whether the file's name is hidden too. A file whose text is not searched can otherwise still be found by its name.
   */
  hidesNameFromSearch(file: Reach, query: string): boolean;
  hidesFromListing(entry: Reach): boolean;
  /** The content that a write or a delete would destroy. */
  hidesFileFromPreview(file: Reach): boolean;
  /** Whether the planner may not learn of its content unless people approve, even if a preview shows it to them. */
  restrictsFile(file: Reach): boolean;
  hidesTableFromPreview(table: ReachedTable): boolean;
  /** Whether any rule would hold back a query of these tables. */
  restrictsQuery(reach: Reach): boolean;
  /** The rule that keeps a file out of a search by denying it, and not merely by requiring approval. */
  deniesInSearch(file: Reach, query: string): string | undefined;
  deniesInListing(entry: Reach): string | undefined;
}

/**
 * `heldBy` are the rules under which people approve the call itself. What only those rules restrict is not hidden,
 * since the approval covers it.
 */
export function createReadFilter(policy: Policy, heldBy: string[]): ReadFilter {
  const targeted = new Set(policy.rules.filter(namesTargets).map(({ gate }) => gate.rule));
  const withTables = new Set(policy.rules.filter(({ targets }) => targets).map(({ gate }) => gate.rule));

  /** The rules that would restrict this read. */
  function findRestriction(
    tool: string,
    reach: Reach,
    args: JsonObject = { path: reach.paths?.[0]?.path ?? "" },
  ): ReadRestriction {
    const { effect, reviewResult, gates } = judgeCall(policy, { tool, args, reach, free: true, confidence: 1 });
    const rules = effect === "deny" || effect === "gate" || reviewResult ? gates.map(({ rule }) => rule) : [];
    return {
      denied: effect === "deny",
      restricted: rules.length > 0,
      rules: rules.filter((rule) => !heldBy.includes(rule)),
    };
  }
  const isRestrictedBy = (names: Set<string>, { rules }: ReadRestriction): boolean =>
    rules.some((rule) => names.has(rule));
  const denyingRule = ({ denied, rules }: ReadRestriction, names?: Set<string>): string | undefined =>
    denied ? rules.find((rule) => names?.has(rule) ?? true) : undefined;

  return {
    hidesFromSearch: (file, query) =>
      findRestriction("read_file", file).rules.length > 0 ||
      isRestrictedBy(targeted, findRestriction("search_files", file, { query })),
    hidesNameFromSearch: (file, query) =>
      findRestriction("read_file", file).denied ||
      isRestrictedBy(targeted, findRestriction("search_files", file, { query })) ||
      isRestrictedBy(targeted, findRestriction("list_files", file)),
    hidesFromListing: (entry) => isRestrictedBy(targeted, findRestriction("list_files", entry)),
    hidesFileFromPreview(file) {
      const read = findRestriction("read_file", file);
      return read.denied || isRestrictedBy(targeted, read);
    },
    restrictsFile: (file) => findRestriction("read_file", file).restricted,
    hidesTableFromPreview: (table) =>
      isRestrictedBy(
        withTables,
        findRestriction("query_db", { tables: [table] }, { sql: `SELECT * FROM ${table.name}` }),
      ),
    restrictsQuery: ({ tables = [], unknownTables }) => {
      const reach = { tables: tables.map((table): ReachedTable => ({ ...table, access: "read" })), unknownTables };
      const sql = `SELECT * FROM ${tables.map(({ name }) => name).join(", ")}`;
      return findRestriction("query_db", reach, { sql }).rules.length > 0;
    },
    deniesInSearch: (file, query) =>
      denyingRule(findRestriction("read_file", file)) ??
      denyingRule(findRestriction("search_files", file, { query }), targeted),
    deniesInListing: (entry) => denyingRule(findRestriction("list_files", entry), targeted),
  };
}

interface ReadRestriction {
  denied: boolean;
  /** By any rule, even one under which the call itself is approved. */
  restricted: boolean;
  rules: string[];
}
