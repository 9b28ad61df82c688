import type { JsonObject } from "../../base/json.ts";
import type { Reach, ReachedTable } from "../calls/reach.ts";
import { judge } from "./judge-call.ts";
import { namesTargets, type Policy } from "./policy.ts";

/**
 * What a search, a listing or a preview must leave out, because the policy would not let it be read directly. A file
 * is given as what a read of it would reach.
 */
export interface Withheld {
  fromSearch(file: Reach, query: string): boolean;
  /** A file whose text is not searched can still be found by its name, unless this is so too. */
  nameFromSearch(file: Reach, query: string): boolean;
  fromListing(entry: Reach): boolean;
  /** The content that a write or a delete would destroy. */
  fileFromPreview(file: Reach): boolean;
  tableFromPreview(table: ReachedTable): boolean;
}

/** `heldBy` are the rules under which people decide on the call itself. What only those hold back, they may let through. */
export function withheldBy(policy: Policy, heldBy: string[]): Withheld {
  const targeted = new Set(policy.rules.filter(namesTargets).map(({ gate }) => gate.rule));
  const withTables = new Set(policy.rules.filter(({ targets }) => targets).map(({ gate }) => gate.rule));

  /** The rules that would hold back this read. */
  function holding(tool: string, reach: Reach, args: JsonObject = { path: reach.paths?.[0]?.path ?? "" }): Holding {
    const { effect, reviewResult, gates } = judge(policy, { tool, args, reach, free: true, confidence: 1 });
    const rules = effect === "deny" || effect === "gate" || reviewResult ? gates.map(({ rule }) => rule) : [];
    return { denied: effect === "deny", rules: rules.filter((rule) => !heldBy.includes(rule)) };
  }
  const anyOf = (names: Set<string>, { rules }: Holding): boolean => rules.some((rule) => names.has(rule));

  return {
    fromSearch: (file, query) =>
      holding("read_file", file).rules.length > 0 || anyOf(targeted, holding("search_files", file, { query })),
    nameFromSearch: (file, query) =>
      holding("read_file", file).denied ||
      anyOf(targeted, holding("search_files", file, { query })) ||
      anyOf(targeted, holding("list_files", file)),
    fromListing: (entry) => anyOf(targeted, holding("list_files", entry)),
    fileFromPreview(file) {
      const read = holding("read_file", file);
      return read.denied || anyOf(targeted, read);
    },
    tableFromPreview: (table) =>
      anyOf(withTables, holding("query_db", { tables: [table] }, { sql: `SELECT * FROM ${table.name}` })),
  };
}

interface Holding {
  denied: boolean;
  rules: string[];
}
