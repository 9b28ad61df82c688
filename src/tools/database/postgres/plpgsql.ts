import { parsePlPgSQL, scan } from "libpg-query";
import { isJsonObject } from "../../../shared/base/json.ts";
import { findSqlReferences, type SqlReferences } from "./references.ts";

const DYNAMIC = ["PLpgSQL_stmt_dynexecute", "PLpgSQL_stmt_dynfors", "dynquery"];
const ROW_TYPE = /(?:(?:\w+|"\w+")\.){0,2}(?:\w+|"\w+")%rowtype\b/gi;
const SEVERAL_TARGETS = /(\binto\s+(?:strict\s+)?[\w.]+)(?:\s*,\s*[\w.]+)+/gi;
/** What stands before the sign in `total[1] := …`. */
const ASSIGNED = /^((?:[^=["]|"[^"]*"|\[[^\]]*\])*?):?=/;

/** Finds the references in a PL/pgSQL function. It throws if the function does not parse. */
export async function findPlpgsqlReferences(definition: string, source: string): Promise<SqlReferences> {
  // The parser has no catalog. It knows no table's fields, and takes an enum for a row, which cannot be one of several
  // targets. Neither matters to what the function reaches.
  const simplified = definition.replace(ROW_TYPE, "record").replace(SEVERAL_TARGETS, "$1");
  const statements = await initialValues(source);
  const types: SqlReferences["routines"] = [];
  let dynamic = false;
  const visit = (node: unknown): void => {
    if (Array.isArray(node)) node.forEach(visit);
    if (!isJsonObject(node)) return;
    dynamic ||= DYNAMIC.some((key) => key in node);
    if (typeof node.query === "string") statements.push(asStatement(node.query, Number(node.parseMode ?? 0)));
    if (typeof node.typname === "string") types.push({ name: bareTypeName(node.typname), as: "type" });
    Object.values(node).forEach(visit);
  };
  visit(await parsePlPgSQL(simplified));
  const found = await findSqlReferences(statements);
  return {
    ...found,
    routines: [...found.routines, ...types],
    opaque: dynamic ? "runs SQL from a string" : found.opaque,
  };
}

/** A variable's type matters if it is a domain, whose checks may call functions. */
function bareTypeName(text: string): string {
  const [, quoted, plain = ""] = /(?:"([^"]+)"|([^\s."([]+))\s*(?:[([].*)?$/.exec(text.trim()) ?? [];
  return quoted ?? plain.toLowerCase();
}

/** The modes are Postgres's `RawParseMode`: 0 is a statement, 2 an expression, and from 3 on an assignment. */
function asStatement(text: string, mode: number): string {
  return mode === 0 ? text : `SELECT ${mode > 2 ? text.replace(ASSIGNED, "$1,") : text}`;
}

/** The parser's tree leaves out the initial value of a variable that holds a row, so these come from the tokens. */
async function initialValues(source: string): Promise<string[]> {
  const bytes = Buffer.from(source);
  const values: string[] = [];
  let state: "code" | "declaration" | "cursor" | { valueAt: number } = "code";
  let previous = ";";
  for (const { text, start, end, tokenName } of (await scan(source)).tokens) {
    if (tokenName.endsWith("COMMENT")) continue;
    const word = text.toLowerCase();
    if (state === "code") {
      if (word === "declare" && [";", ">>", "begin", "then", "else", "loop"].includes(previous)) state = "declaration";
    } else if (word === ";") {
      if (typeof state === "object") values.push(`SELECT ${bytes.subarray(state.valueAt, start)}`);
      state = "declaration";
    } else if (state === "declaration") {
      if (word === "begin") state = "code";
      else if (word === "cursor") state = "cursor";
      else if ([":=", "=", "default"].includes(word)) state = { valueAt: end };
    }
    previous = word;
  }
  return values;
}
