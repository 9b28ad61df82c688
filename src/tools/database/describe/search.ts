import pluralize from "pluralize";
import type { ListedTable } from "../common/session.ts";

/** The tables that hold every word: first the one of that name, then those with them in the name, then the rest. */
export function searchTables(tables: ListedTable[], texts: Map<string, string>, search: string): ListedTable[] {
  const matches = createMatcher(search);
  const wanted = simplify(search);
  const rank = ({ id, name, qualifiedName }: ListedTable): number => {
    if ([name, qualifiedName, name.replace(/^.*?\./, "")].some((each) => simplify(each) === wanted)) return 0;
    if (matches(name)) return 1;
    return matches(`${name} ${texts.get(id) ?? ""}`) ? 2 : Infinity;
  };
  return tables
    .map((table) => ({ table, rank: rank(table) }))
    .filter(({ rank }) => rank < Infinity)
    .sort((a, b) => a.rank - b.rank || a.table.name.length - b.table.name.length)
    .map(({ table }) => table);
}

/** Tests for every word, in any case, and singular or plural. */
export function createMatcher(search: string): (text: string) => boolean {
  const words = search.toLowerCase().match(/[^\s,"*%]+/g) ?? [];
  const forms = words.map((word) => [word, pluralize.singular(word) || word, pluralize.plural(word)]);
  return (text) => {
    const lower = text.toLowerCase();
    return forms.every((each) => each.some((form) => lower.includes(form)));
  };
}

/** `Order items` and `order_item` are the same. */
function simplify(name: string): string {
  return pluralize.singular(name.toLowerCase().replace(/[\s_"-]/g, ""));
}
