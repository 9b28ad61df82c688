import pg from "pg";
import { LIMITS } from "../../../common/limits.ts";
import { urlError } from "./parameters.ts";

/** Holdpoint's own transactions decide these. */
const OURS = /^(lock_timeout|idle_in_transaction_session_timeout|client_encoding|(default_)?transaction_isolation)$/;
/** Postgres takes these only as a connection starts. `cluster` is for a proxy. */
const AT_START = /^(log_(dis)?connections|ignore_system_indexes|post_auth_delay|\w+_preload_libraries|cluster)$/;
const UNIT_MS: Readonly<Record<string, number>> = { "": 1, ms: 1, s: 1000 };

export interface ServerSettings {
  /** `SET LOCAL` statements. PgBouncer refuses or drops `options`, and would hand a plain `SET` to other clients. */
  statements: string;
  /** What is left of `options`, such as the `endpoint=…` by which a proxy finds the database. */
  startupOptions: string;
  ignored: string[];
}

export function readServerSettings(parameters: Map<string, string>): ServerSettings {
  const settings = new Map<string, string>();
  for (const name of ["timezone", "statement_timeout"]) {
    const value = parameters.get(name);
    if (value) settings.set(name, value);
  }
  const left: string[] = [];
  // Words end at spaces, unless a backslash escapes them.
  for (const [word] of (parameters.get("options") ?? "").matchAll(/(?:-c\s+)?(?:\\.|\S)+/gs)) {
    const [, written, value] = /^(?:-c\s*|--)([\w.-]+)=(.*)$/s.exec(word) ?? [];
    const name = written?.toLowerCase().replaceAll("-", "_");
    if (name && value !== undefined && !AT_START.test(name)) settings.set(name, value.replace(/\\(.)/gs, "$1"));
    else if (!name && word.startsWith("-c")) throw urlError("options has a -c without a value. Write -c name=value.");
    else left.push(word);
  }
  const schema = parameters.get("schema");
  if (schema) settings.set("search_path", pg.escapeIdentifier(schema));
  const ignored = [...settings]
    .filter(([name, value]) => OURS.test(name) || (name === "statement_timeout" && !isShorterThanOurs(value)))
    .map(([name]) => name);
  const statements = [...settings].filter(([name]) => !ignored.includes(name)).map(toStatement);
  return { statements: statements.join(""), startupOptions: left.join(" "), ignored };
}

function isShorterThanOurs(timeout: string): boolean {
  const [, amount, unit = ""] = /^(\d+)\s*(ms|s)?$/.exec(timeout) ?? [];
  const ms = Number(amount) * (UNIT_MS[unit] ?? 1);
  return ms > 0 && ms <= LIMITS.databaseMs;
}

function toStatement([name, value]: [string, string]): string {
  // The transaction has begun, so its default no longer counts. `off` must not open one that is READ ONLY.
  if (/^(default_)?transaction_read_only$/.test(name)) {
    return /^(off?|f|n|0)/i.test(value) ? "" : "SET LOCAL transaction_read_only = on;";
  }
  const values = name === "search_path" || name === "temp_tablespaces" ? splitNames(value) : [value];
  const setting = name.split(".").map(pg.escapeIdentifier).join(".");
  return `SET LOCAL ${setting} = ${values.map(pg.escapeLiteral).join(", ") || "''"};`;
}

function splitNames(list: string): string[] {
  return [...list.matchAll(/"((?:[^"]|"")*)"|[^\s,]+/g)].map(
    ([bare, quoted]) => quoted?.replaceAll('""', '"') ?? bare.replace(/[A-Z]/g, (letter) => letter.toLowerCase()),
  );
}
