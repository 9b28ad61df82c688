import { qualifiedTableName, type ReachedTable, type TableName } from "../../calls/reach.ts";
import { matchesGlob } from "./glob.ts";

/** SQLite calls its schema `main`. A rule that was written for Postgres calls it `public`. */
const DEFAULT_SCHEMAS = ["main", "public"];

/** One form for the ways in which SQL writes a name: `"Public" . [Users]` is `public.users`. */
export function normalizeTableName(written: string): string {
  return written
    .replace(/["`[\]]/g, "")
    .split(".")
    .map((part) => part.trim())
    .join(".")
    .normalize()
    .toLowerCase();
}

/** A table as a caller wrote it, with no database to ask. */
export function parseTableName(written: string): TableName {
  const [name = "", schema] = normalizeTableName(written).split(".").reverse();
  return { schema, name };
}

/** Every normalised name by which a rule may refer to the table, or to a table that it is part of. */
export function listTableSpellings(table: TableName & Pick<ReachedTable, "parents">): string[] {
  return [table, ...(table.parents ?? [])].flatMap(({ schema, name }) => {
    const schemas = schema === undefined ? DEFAULT_SCHEMAS : [schema];
    return [name, ...schemas.map((each) => `${each}.${name}`)].map(normalizeTableName);
  });
}

/**
 * The broad match, for a rule that restricts calls: a name with no schema means the table of that name in any schema.
 */
export function mayMatchTable(pattern: string, table: ReachedTable): boolean {
  return listTableSpellings(table).some((name) => matchesName(pattern, name));
}

/**
 * The narrow match, for a rule that waives approval: a name with no schema means only the table that SQL would find by
 * it.
 */
export function surelyMatchesTable(pattern: string, table: ReachedTable): boolean {
  return [table, ...(table.parents ?? [])].some((each) => {
    const qualified = qualifiedTableName({ schema: "main", ...each });
    const names = each.needsSchema && pattern !== "*" ? [qualified] : [each.name, qualified];
    return names.some((name) => matchesName(pattern, normalizeTableName(name)));
  });
}

/** Part by part, so that `pub*` is about the names of tables, and does not match all of `public`. */
function matchesName(pattern: string, name: string): boolean {
  const [wanted, parts] = [pattern.split("."), name.split(".")];
  return wanted.length === parts.length && wanted.every((part, at) => matchesGlob(part, parts[at] ?? ""));
}
