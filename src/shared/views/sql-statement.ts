import { isJsonNumber } from "../base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, writeJson } from "../base/json.ts";

/**
 * The SQL of a call, from its masked arguments, and the arguments that it stands for. For the tools that take none, it
 * is the statement that they amount to.
 */
export function findStatement(tool: string, args: JsonObject): { sql: string; covers: string[] } | undefined {
  const { sql, table, where, set } = args;
  if (typeof sql === "string") return { sql: sql.trim(), covers: ["sql"] };
  if (typeof table !== "string" || !isJsonObject(where)) return undefined;
  const name = /^[\w.]+$/.test(table) ? table : quoteName(table);
  const conditions = Object.entries(where).map(
    ([column, value]) => `${quoteName(column)} ${value === null ? "IS" : "="} ${formatLiteral(value)}`,
  );
  const filter = conditions.length > 0 ? `\nWHERE ${conditions.join(" AND ")}` : "";
  if (tool === "delete_db_record") return { sql: `DELETE FROM ${name}${filter}`, covers: ["table", "where"] };
  if (tool !== "update_db" || !isJsonObject(set)) return undefined;
  const values = Object.entries(set).map(([column, value]) => `${quoteName(column)} = ${formatLiteral(value)}`);
  return { sql: `UPDATE ${name}\nSET ${values.join(", ")}${filter}`, covers: ["table", "where", "set"] };
}

function quoteName(name: string): string {
  return /^[a-z_][a-z\d_]*$/.test(name) ? name : `"${name.replaceAll('"', '""')}"`;
}

function formatLiteral(value: Json): string {
  if (value === null || typeof value === "boolean") return String(value).toUpperCase();
  if (isJsonNumber(value)) return String(value);
  const text = typeof value === "string" ? value : writeJson(value);
  return `'${text.replaceAll("'", "''").replaceAll("\r", "⟨U+000D⟩")}'`;
}
