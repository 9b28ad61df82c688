import type { Reach, ReachedTable } from "../../../shared/rules/calls/reach.ts";
import { type BytecodeSummary, summariseBytecode } from "./bytecode.ts";
import { lowerAscii } from "./catalog.ts";
import type { SqliteConnection } from "./connection.ts";
import { unquote } from "./quoting.ts";
import { readSchema, type Schema, type SchemaEntry } from "./schema.ts";
import { requireSingleSelect } from "./select.ts";
import { tokenizeSql } from "./tokens.ts";

/** Modules whose tables hold only their own rows, or those of a table that their definition names. */
const KNOWN_MODULES = /^(fts[345]|fts4aux|fts5vocab|fts3tokenize|rtree|rtree_i32|geopoly)$/;
/** These show values from other tables, or run SQL from a string. */
const OPAQUE = /^(sqlite_stat[34]|sqlite_dbpage|vector_top_k|libsql_vector_meta_shadow|sha3_query)$/;
/** What can stand before the name of a table. */
const BEFORE_TABLE = /^(from|join|in|into|update|rollback|abort|replace|fail|ignore|[,(.])$/;

/** What a statement's text says that it changes. */
interface NamedWrite {
  name: string;
  access: ReachedTable["access"];
  direct?: true;
}

export async function findSqliteQueryReach(connection: SqliteConnection, text: string): Promise<Reach> {
  const statement = requireSingleSelect(text);
  return findReach(await readSchema(connection), await summariseBytecode(connection, statement), statement);
}

/**
 * The compiled program says which stored tables are read and changed. Views and virtual tables leave no name in it, so
 * they are found in the text, where a column that is called like one can count as it. A query has no `writes`.
 */
export function findReach(schema: Schema, program: BytecodeSummary, text: string, writes?: NamedWrite[]): Reach {
  const { entries, byName } = schema;
  const fired = findFiredTriggers(schema, program);
  const named = namesThroughViews([text, ...fired.map(({ definition }) => definition)], byName);

  const tables = new Map<string, ReachedTable>();
  let unknownTables: string | undefined;
  const add = (entry: SchemaEntry | undefined, access: ReachedTable["access"], direct?: true): void => {
    const key = JSON.stringify([entry?.name, access, direct]);
    if (!entry || tables.has(key)) return;
    const owner = entry.type === "shadow" ? byName.get(lowerAscii(entry.name.replace(/_[^_]*$/, ""))) : undefined;
    tables.set(key, { name: entry.name, access, direct, parents: owner && [{ name: owner.name }] });
    // A full-text index holds the words of the table that it is made from.
    const virtual = owner ?? (entry.type === "virtual" ? entry : undefined);
    if (!virtual) return;
    const { module, sources } = parseVirtualTable(virtual);
    if (!KNOWN_MODULES.test(module)) unknownTables ??= `${virtual.name} is a virtual table of the module ${module}`;
    for (const name of namesThroughViews(sources, byName)) add(byName.get(name), "read");
    if (owner) return;
    for (const shadow of entries.filter(({ type, name }) => type === "shadow" && name.startsWith(`${entry.name}_`))) {
      add(shadow, access);
    }
  };

  for (const { name, access, direct } of writes ?? []) add(byName.get(lowerAscii(name)), access, direct);
  const replaces = fired.some(({ definition }) => /\b(or\s+replace|replace\s+into)\b/i.test(definition));
  for (const { entry, access, cause } of listStoredAccesses(program, schema, replaces)) {
    // A change also reads the tables against which it checks its foreign keys, and shows nothing of them.
    if (!writes || (access === "read" ? named.has(lowerAscii(entry.name)) : cause !== "statement")) add(entry, access);
  }
  for (const entry of [...named].map((name) => byName.get(name))) {
    if (entry?.type === "view" || entry?.type === "virtual") add(entry, "read");
  }
  const opaque = [...named, ...program.functions].find((name) => OPAQUE.test(name));
  return { tables: [...tables.values()], unknownTables: opaque ? `${opaque} can show any table` : unknownTables };
}

export function findFiredTriggers({ triggers }: Schema, program: BytecodeSummary): SchemaEntry[] {
  return [...new Set(program.triggers)].flatMap((name) => triggers.get(name) ?? []);
}

function listStoredAccesses(
  program: BytecodeSummary,
  { byName, byRoot }: Schema,
  replaces: boolean,
): StoredTableAccess[] {
  return program.uses.flatMap(({ root, access, cause }): StoredTableAccess[] => {
    const stored = byRoot.get(root);
    const entry = stored && byName.get(lowerAscii(stored.table));
    if (!entry || (stored.type === "index" && access !== "read")) return [];
    // The program writes over a row as it would insert one, under REPLACE and in a table without a rowid.
    const mayUpdate = access === "insert" && (replaces || entry.withoutRowid);
    return [{ entry, access, cause }, ...(mayUpdate ? [{ entry, access: "update" as const, cause }] : [])];
  });
}

type StoredTableAccess = Omit<BytecodeSummary["uses"][number], "root"> & { entry: SchemaEntry };

/** The words in these texts that stand where a table can, and those in the views among them. */
export function namesThroughViews(texts: string[], byName: Map<string, SchemaEntry>): Set<string> {
  const names = new Set(texts.flatMap(findTableNames));
  for (const name of names) {
    const entry = byName.get(name);
    if (entry?.type === "view") for (const inner of findTableNames(entry.definition)) names.add(inner);
  }
  return names;
}

function findTableNames(text: string): string[] {
  const words = tokenizeSql(text).map(([token]) => lowerAscii(token));
  return words.filter((_, at) => BEFORE_TABLE.test(words[at - 1] ?? "")).map(unquote);
}

/** `sources` name the tables from which it takes its rows, each as a FROM clause. */
export function parseVirtualTable({ definition }: SchemaEntry): { module: string; sources: string[] } {
  const words = tokenizeSql(definition).map(([token]) => lowerAscii(token));
  const [module = "", ...rest] = words.slice(words.indexOf("using") + 1);
  const isVocabulary = /^(fts5vocab|fts4aux)$/.test(unquote(module));
  const sources = rest.filter((_, at) => isVocabulary || (rest[at - 2] === "content" && rest[at - 1] === "="));
  return { module: unquote(module), sources: sources.map((name) => `FROM ${name}`) };
}
