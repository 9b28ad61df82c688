import { barredFunctionError, notASelectError } from "../common/errors.ts";

/** What a READ ONLY transaction allows, although it is more than reading. */
const BARRED = [
  // These would take back dropped privileges, or run SQL from a string, which this list cannot see into.
  "set_config",
  "query_to_xml\\w*",
  "ts_stat",
  "ts_rewrite",
  "dblink\\w*",
  "crosstab\\d?",
  "connectby",
  "xpath_table",
  // These reach the server's files, for a role that has been granted them.
  "pg_read_(?:binary_)?file\\w*",
  "pg_ls_\\w+",
  "pg_stat_file",
  "pg_file_(?:write|rename|unlink|sync)\\w*",
  "lo_(?:im|ex)port",
  // These have effects that a rollback does not undo.
  "pg_(?:terminate|cancel)_backend",
  "pg_(?:try_)?advisory_\\w+",
  "pg_logical_\\w+",
  "pg_(?:create|copy|drop)_\\w*replication_slot",
  "pg_replication_slot_advance",
  "pg_stat_(?:statements_)?reset\\w*",
];
/** Wherever it stands, in a string too. `U&"…"` is the only way to write a name without spelling it out. */
const BARRED_NAME = new RegExp(`(?<![a-z_])(?:(?:${BARRED.join("|")})(?!\\w)|U&")`, "i");
const COMMENT = String.raw`--[^\n]*(?:\n|$)|/\*(?:[^*]|\*(?!/))*\*/`;
const GAP = String.raw`(?:\s|${COMMENT})*`;
const QUERY_START = new RegExp(String.raw`^(?:\s|\(|${COMMENT})*(?:select|with|values|table)\b`, "i");
const OPTION_LIST = String.raw`\((?!\s*(?:select|with|values|table)\b)(?:[\w\s,]|'\w+')+\)`;
const EXPLAIN = new RegExp(
  String.raw`^${GAP}explain\b${GAP}(${OPTION_LIST}|(?:analy[sz]e\b\s*)?(?:verbose\b)?)(.*)$`,
  "is",
);
const SHOW = new RegExp(String.raw`^${GAP}show\b${GAP}([\w."]+(?:\s+\w+){0,2})(?:\s|;|${COMMENT})*$`, "i");

/** A statement of query_db, in parts from which it is put together again, so that nothing else gets through. */
export type Reading =
  | { type: "select"; query: string }
  | { type: "explain"; options: string; query: string }
  | { type: "show"; setting: string };

export function parseReading(statement: string): Reading {
  const [, setting] = SHOW.exec(statement) ?? [];
  if (setting) return { type: "show", setting };
  const [, options, query = statement] = EXPLAIN.exec(statement) ?? [];
  requireQuery(query);
  return options === undefined ? { type: "select", query } : { type: "explain", options, query };
}

/** The look at its first word only serves to give a clearer error. */
export function requireQuery(statement: string): void {
  if (!QUERY_START.test(statement)) throw notASelectError();
  const barred = BARRED_NAME.exec(statement);
  if (barred) throw barredFunctionError(barred[0]);
}
