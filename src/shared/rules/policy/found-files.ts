import { parseJson } from "../../base/json.ts";
import type { LinkedFile, Reach } from "../calls/reach.ts";
import type { Policy } from "./policy.ts";
import { createReadFilter } from "./read-filter.ts";
import type { PolicyInput } from "./ruling.ts";

/** The paths in the result of a search or a listing. It is not parsed whole, because a long one is clipped. */
export function listFoundPaths(tool: string, output: string): string[] {
  if (tool !== "search_files" && tool !== "list_files") return [];
  return [...output.matchAll(/"path":("(?:[^"\\]|\\.)*")/g)]
    .map(([, quoted = ""]) => parseJson(quoted))
    .filter((path) => typeof path === "string");
}

interface HeldResult {
  call: Pick<PolicyInput, "tool" | "args">;
  output: string;
  linkedFiles?: LinkedFile[];
}

/** The rule, if any, that denies a file which a search or a listing has returned. */
export function findRuleDenyingFoundFile(
  policy: Policy,
  { call, output, linkedFiles = [] }: HeldResult,
): string | undefined {
  if (!policy.rules.some(({ effect }) => effect === "deny")) return undefined;
  const filter = createReadFilter(policy, []);
  const linked = new Map(linkedFiles.map(({ path, reach }) => [path, reach]));
  for (const path of listFoundPaths(call.tool, output)) {
    const file: Reach = linked.get(path) ?? { paths: [{ path, access: "read" }] };
    const rule =
      call.tool === "search_files"
        ? filter.deniesInSearch(file, String(call.args.query))
        : filter.deniesInListing(file);
    if (rule) return rule;
  }
  return undefined;
}
