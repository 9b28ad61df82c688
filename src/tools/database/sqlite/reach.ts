import { sql } from "kysely";
import { z } from "zod";
import type { Reach, ReachedTable } from "../../../shared/rules/calls/reach.ts";
import type { Sql, TableChange } from "../common/session.ts";
import { type BytecodeSummary, summariseBytecode } from "./bytecode.ts";
import { lowerAscii } from "./catalog.ts";
import type { SqliteConnection } from "./connection.ts";
import { requireSingleSelect, tokenizeSql } from "./select.ts";

/** Modules whose tables hold only their own rows, or those of a table that their definition names. */
const KNOWN_MODULES = /^(fts[345]|fts4aux|fts5vocab|fts3tokenize|rtree|rtree_i32|geopoly)$/;
/** These show values from other tables, or run SQL from a string. */
const OPAQUE = /^(sqlite_stat[34]|sqlite_dbpage|vector_top_k|libsql_vector_meta_shadow|sha3_query)$/;
/** What can stand before the name of a table. */
const BEFORE_TABLE = /^(from|join|in|into|update|rollback|abort|replace|fail|ignore|[,(.])$/;

const entryRow = z.tuple([z.string(), z.string(), z.string(), z.number(), z.string(), z.number()]);

interface SchemaEntry {
  /** `table`, `view`, `virtual`, `shadow`, `index` or `trigger`. */
  type: string;
  name: string;
  /** The table that an index or a trigger belongs to. */
  table: string;
  root: number;
  definition: string;
  withoutRowid: boolean;
}

export async function findSqliteQueryReach(connection: SqliteConnection, text: string): Promise<Reach> {
  const statement = requireSingleSelect(text);
  return findReach(connection, sql.raw(statement), { query: statement });
}

export function findSqliteChangeReach(connection: SqliteConnection, change: TableChange): Promise<Reach> {
  const { table } = change;
  // Without a WHERE, SQLite may empty the table in one step.
  if (change.type === "delete") return findReach(connection, sql`DELETE FROM ${table.sql} WHERE random()`, { change });
  const set = [...change.set.keys()].map(({ name }) => sql`${sql.id(name)} = ${sql.id(name)}`);
  return findReach(connection, sql`${table.update} SET ${sql.join(set)} WHERE random()`, { change });
}

/**
 * The compiled program says which stored tables are read and changed. Views and virtual tables leave no name in it, so
 * they are found in the text, where a column that is called like one can count as it.
 */
async function findReach(
  connection: SqliteConnection,
  statement: Sql,
  call: { query?: string; change?: TableChange },
): Promise<Reach> {
  const entries = await readEntries(connection);
  const program = await summariseBytecode(connection, statement);
  const fired = entries.filter(({ type, name }) => type === "trigger" && program.triggers.includes(name));
  const byName = new Map(
    entries.filter(({ type }) => !/index|trigger/.test(type)).map((each) => [lowerAscii(each.name), each]),
  );
  const texts = [call.query ?? "", ...fired.map(({ definition }) => definition)];
  const named = namesThroughViews(texts, byName);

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

  const { change } = call;
  if (change) add(byName.get(lowerAscii(change.table.name)), change.type, true);
  const replaces = fired.some(({ definition }) => /\b(or\s+replace|replace\s+into)\b/i.test(definition));
  for (const { entry, access, nested } of listStoredAccesses(program, entries, byName, replaces)) {
    // A change also reads the tables against which it checks its foreign keys, and shows nothing of them.
    if (!change || (nested && (access !== "read" || named.has(lowerAscii(entry.name))))) add(entry, access);
  }
  for (const entry of [...named].map((name) => byName.get(name))) {
    if (entry?.type === "view" || entry?.type === "virtual") add(entry, "read");
  }
  const opaque = [...named, ...program.functions].find((name) => OPAQUE.test(name));
  return { tables: [...tables.values()], unknownTables: opaque ? `${opaque} can show any table` : unknownTables };
}

function listStoredAccesses(
  program: BytecodeSummary,
  entries: SchemaEntry[],
  byName: Map<string, SchemaEntry>,
  replaces: boolean,
): StoredTableAccess[] {
  const byRoot = new Map(entries.map((entry) => [entry.root, entry]));
  return program.uses.flatMap(({ root, access, nested }): StoredTableAccess[] => {
    const stored = byRoot.get(root);
    const entry = stored && byName.get(lowerAscii(stored.table));
    if (!entry || (stored.type === "index" && access !== "read")) return [];
    // The program writes over a row as it would insert one, under REPLACE and in a table without a rowid.
    const mayUpdate = access === "insert" && (replaces || entry.withoutRowid);
    return [{ entry, access, nested }, ...(mayUpdate ? [{ entry, access: "update" as const, nested }] : [])];
  });
}

type StoredTableAccess = Omit<BytecodeSummary["uses"][number], "root"> & { entry: SchemaEntry };

/** The words in these texts that stand where a table can, and those in the views among them. */
function namesThroughViews(texts: string[], byName: Map<string, SchemaEntry>): Set<string> {
  const names = new Set(texts.flatMap(findTableNames));
  for (const name of names) {
    const entry = byName.get(name);
    if (entry?.type === "view") for (const inner of findTableNames(entry.definition)) names.add(inner);
  }
  return names;
}

function findTableNames(text: string): string[] {
  const words = tokenizeSql(text).map(([token]) => lowerAscii(token));
  return words.filter((_, at) => BEFORE_TABLE.test(words[at - 1] ?? "")).map(unquoted);
}

/** `sources` name the tables from which it takes its rows, each as a FROM clause. */
function parseVirtualTable({ definition }: SchemaEntry): { module: string; sources: string[] } {
  const words = tokenizeSql(definition).map(([token]) => lowerAscii(token));
  const [module = "", ...rest] = words.slice(words.indexOf("using") + 1);
  const isVocabulary = /^(fts5vocab|fts4aux)$/.test(unquoted(module));
  const sources = rest.filter((_, at) => isVocabulary || (rest[at - 2] === "content" && rest[at - 1] === "="));
  return { module: unquoted(module), sources: sources.map((name) => `FROM ${name}`) };
}

function unquoted(token: string): string {
  const [quote = ""] = token;
  if (quote === "[") return token.slice(1, -1);
  return "\"'`".includes(quote) ? token.slice(1, -1).replaceAll(quote + quote, quote) : token;
}

async function readEntries(connection: SqliteConnection): Promise<SchemaEntry[]> {
  const rows = await connection.rows(sql`
    WITH l AS MATERIALIZED (SELECT * FROM pragma_table_list WHERE schema = 'main')
    SELECT coalesce(l.type, s.type), s.name, s.tbl_name, coalesce(s.rootpage, 0), coalesce(s.sql, ''), coalesce(l.wr, 0)
    FROM sqlite_schema AS s LEFT JOIN l ON l.name = s.name AND s.type <> 'trigger'`);
  return z
    .array(entryRow)
    .parse(rows)
    .map(([type, name, table, root, definition, wr]) => ({
      type,
      name,
      table,
      root,
      definition,
      withoutRowid: wr === 1,
    }));
}
