import { isUtf8 } from "node:buffer";
import type { StoredValue } from "../common/change.ts";
import { tooMuchDataError } from "../common/errors.ts";
import type { Cell } from "../common/session.ts";
import { decodeText, type SqliteConnection } from "./connection.ts";

// libsql takes microseconds for each value that it hands over, and cannot hand over every text. So SQLite writes many
// rows as one JSON text, in which each value keeps its storage class and its bytes.

/** A function takes at most 127 arguments. */
const ARGUMENTS = 100;

/** SQL for the JSON text of a `StoredValue`. */
function valueAsJson(value: string): string {
  const digits = `printf('%!.20g', ${value})`;
  return `CASE typeof(${value}) WHEN 'text' THEN json_quote(${value} || '')
    WHEN 'integer' THEN iif(${value} BETWEEN -9007199254740991 AND 9007199254740991, ${value}, '["integer","' || ${value} || '"]')
    WHEN 'null' THEN 'null'
    WHEN 'real' THEN iif(${value} = round(${value}), '["real","' || ${digits} || '"]', ${digits})
    ELSE '["blob","' || lower(hex(${value})) || '"]' END`;
}

/** SQL for the JSON text of a list of these expressions' values. */
export function valuesAsJson(values: string[]): string {
  return listAsJson(values.map(valueAsJson));
}

/** SQL for the JSON text of a list, from expressions that each give a JSON text. */
export function listAsJson(items: string[]): string {
  const parts: string[] = [];
  for (let at = 0; at < items.length; at += ARGUMENTS) {
    parts.push(`concat_ws(',', ${items.slice(at, at + ARGUMENTS).join(", ")})`);
  }
  return `('[' || ${parts.join(" || ',' || ")} || ']')`;
}

/** Reads the JSON text `item` of each row of `source`, which is a FROM clause with its conditions. */
export async function fetchJson<T>(
  connection: SqliteConnection,
  item: string,
  source: string,
  parameters: readonly unknown[] = [],
): Promise<T[]> {
  const query = `SELECT CAST(group_concat(${item}) AS BLOB) FROM ${source}`;
  const { rows, cut } = await connection.send("fetch", query, parameters);
  if (cut) throw tooMuchDataError();
  return parseJsonList(rows[0]?.[0], connection.encoding);
}

/** `bytes` are JSON texts with commas between them. */
export function parseJsonList<T>(bytes: unknown, encoding: string): T[] {
  if (!Buffer.isBuffer(bytes)) return [];
  if (encoding !== "UTF-8" || isUtf8(bytes)) return JSON.parse(`[${decodeText(bytes, encoding)}]`);
  return JSON.parse(`[${bytes.toString("latin1")}]`, (_, value: unknown) => {
    if (typeof value !== "string") return value;
    const text = Buffer.from(value, "latin1");
    return isUtf8(text) ? text.toString() : ["text", text.toString("hex")];
  });
}

/** As `query_db` shows it. */
export function toCell(value: StoredValue): Cell {
  if (!Array.isArray(value)) return value;
  const [type, text] = value;
  if (type === "blob") return `\\x${text}`;
  if (type === "text") return decodeText(Buffer.from(text, "hex"), "UTF-8");
  if (type === "integer") return text;
  return Number.isFinite(toReal(text)) ? toReal(text) : String(toReal(text));
}

/** SQL that gives exactly this value. It adds what must be bound to `parameters`. */
export function bindValue(value: StoredValue, parameters: unknown[]): string {
  if (!Array.isArray(value)) {
    parameters.push(Number.isInteger(value) ? BigInt(value as number) : value);
    return "?";
  }
  const [type, text] = value;
  if (type === "blob") return `x'${Buffer.from(text, "hex").toString("hex")}'`;
  if (type === "text") return `(x'${Buffer.from(text, "hex").toString("hex")}' || '')`;
  parameters.push(type === "integer" ? BigInt(text) : toReal(text));
  return "?";
}

function toReal(text: string): number {
  return Number(text.replace(/Inf$/, "Infinity"));
}
