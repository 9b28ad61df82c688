import { sql } from "kysely";
import { HoldpointError } from "../../../shared/base/errors.ts";
import type { Reach } from "../../../shared/rules/calls/reach.ts";
import type { FetchedRows, SelectLimits } from "../common/session.ts";
import type { SqliteConnection } from "./connection.ts";
import { findSqliteQueryReach } from "./reach.ts";
import { requireSingleSelect, runSqliteSelect, wrapSelect } from "./select.ts";
import { tokenizeSql } from "./tokens.ts";

/** These read the rows of tables. */
const CHECKS = /^(foreign_key_check|integrity_check|quick_check)$/;
/** These take a name. To any other pragma, an argument is a new value. */
const ABOUT_SCHEMA = /^(table_(x?info|list)|index_(x?info|list)|foreign_key_list)$/;
const VALUES = new Set([
  ...["application_id", "auto_vacuum", "automatic_index", "busy_timeout", "cache_size", "collation_list"],
  ...["compile_options", "data_version", "database_list", "defer_foreign_keys", "encoding", "foreign_keys"],
  ...["freelist_count", "function_list", "journal_mode", "journal_size_limit", "locking_mode", "max_page_count"],
  ...["mmap_size", "module_list", "page_count", "page_size", "pragma_list", "query_only", "recursive_triggers"],
  ...["schema_version", "secure_delete", "synchronous", "temp_store", "user_version", "wal_autocheckpoint"],
]);

type Reading =
  | { type: "select"; query: string }
  | { type: "explain"; words: string; query: string }
  | { type: "pragma"; name: string; argument: string | undefined };

export async function runSqliteRead(
  connection: SqliteConnection,
  text: string,
  limits?: SelectLimits,
): Promise<FetchedRows> {
  const reading = parseReading(text);
  if (reading.type === "select") return runSqliteSelect(connection, reading.query, limits);
  if (reading.type === "pragma") {
    const argument = reading.argument === undefined ? "" : `(${reading.argument})`;
    return connection.fetch(sql.raw(`PRAGMA ${reading.name}${argument}`));
  }
  // It is held to the same rules as if it were run.
  await wrapSelect(connection, reading.query);
  return connection.fetch(sql.raw(`${reading.words} ${reading.query}`));
}

export async function findSqliteReadReach(connection: SqliteConnection, text: string): Promise<Reach> {
  const reading = parseReading(text);
  if (reading.type !== "pragma") return findSqliteQueryReach(connection, reading.query);
  return { tables: [], ...(CHECKS.test(reading.name) && { unknownTables: `${reading.name} can read any table` }) };
}

function parseReading(text: string): Reading {
  const tokens = tokenizeSql(text);
  const words = tokens.map(([token]) => token);
  if (/^pragma$/i.test(words[0] ?? "")) return parsePragma(words.slice(1));
  const [explain] = /^explain(?: query plan)?(?= )/i.exec(words.slice(0, 4).join(" ")) ?? [];
  if (!explain) return { type: "select", query: text };
  const query = requireSingleSelect(text.slice(tokens[explain.split(" ").length]?.index));
  return { type: "explain", words: explain, query };
}

/** Some pragmas act as soon as they are compiled, so SQLite sees only a statement that is put together here. */
function parsePragma(words: string[]): Reading {
  while (words.at(-1) === ";") words.pop();
  const [written = "", ...rest] = words[1] === "." && /^\W?main\W?$/i.test(words[0] ?? "") ? words.slice(2) : words;
  const name = written.toLowerCase();
  const [open, argument, close] = rest;
  const takesName = CHECKS.test(name) || ABOUT_SCHEMA.test(name);
  const hasName = (rest.length === 3 && open === "(" && close === ")") || (rest.length === 2 && open === "=");
  if (rest.length === 0 ? takesName || VALUES.has(name) : takesName && hasName)
    return { type: "pragma", name, argument };
  throw new HoldpointError(
    "query_db is read-only. It takes one SELECT, or one PRAGMA that only reads, such as PRAGMA table_info(users).",
  );
}
