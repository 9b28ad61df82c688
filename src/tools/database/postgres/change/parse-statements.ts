import { hasSqlDetails, type Node, parse, type RawStmt } from "libpg-query";
import { HoldpointError } from "../../../../shared/base/errors.ts";
import { clip, oneLine } from "../../../../shared/base/text/clip.ts";
import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import type { Statement } from "../../common/change.ts";
import { findNodeReferences, isClockWord, type QualifiedName, type SqlReferences } from "../references.ts";
import { type Assignment, findAssignments } from "./assignments.ts";
import { listSchemaSteps, type SchemaStep, toName } from "./schema-statements.ts";

/** Exactly one statement, of a kind that is taken. */
export interface ParsedStatement extends Statement {
  references: SqlReferences;
  schemaSteps: SchemaStep[];
  assignments: Assignment[];
  /** Set for an INSERT, an UPDATE and a DELETE, which can say which rows they hit. */
  main?: {
    action: RowChange["action"];
    table: QualifiedName;
    /** How RETURNING must call the table. */
    alias: string;
    hasReturning: boolean;
    hasCondition: boolean;
    /** How many rows an INSERT spells out. */
    listedRows?: number;
  };
  /** It can be explained, and so estimated. */
  isQuery: boolean;
  /** Postgres runs it only outside a transaction. */
  isConcurrent: boolean;
}

const QUERIES = ["SelectStmt", "InsertStmt", "UpdateStmt", "DeleteStmt", "MergeStmt"];
const TAKEN =
  "It takes INSERT, UPDATE, DELETE, MERGE, TRUNCATE and SELECT, and CREATE, ALTER and DROP for tables, columns, " +
  "constraints, indexes, views and enums. Ask the operator to make any other change.";

/** Splits the statements with Postgres's own grammar, and refuses every kind that is not listed. */
export async function parseStatements(statements: Statement[]): Promise<ParsedStatement[]> {
  const parsed: ParsedStatement[] = [];
  for (const { text, parameters } of statements) {
    const bytes = Buffer.from(text);
    for (const { stmt, stmt_location: start = 0, stmt_len: length } of await split(text)) {
      const own = bytes.subarray(start, length ? start + length : undefined).toString();
      if (stmt) parsed.push(classify(stmt, { text: own, parameters }));
    }
  }
  if (parsed.length === 0) throw new HoldpointError("There is no statement to run. Give at least one.");
  if (parsed.length > 1 && parsed.some(({ isConcurrent }) => isConcurrent)) {
    throw new HoldpointError("A statement with CONCURRENTLY cannot share a transaction. Give it a call of its own.");
  }
  return parsed;
}

async function split(text: string): Promise<RawStmt[]> {
  if (text.trim() === "") return [];
  try {
    return (await parse(text)).stmts ?? [];
  } catch (error) {
    const cause = hasSqlDetails(error) ? clip(error.message, 500) : "it is nested too deeply";
    throw new HoldpointError(`The SQL is not valid: ${cause}. Correct it.`);
  }
}

function classify(node: Node, statement: Statement): ParsedStatement {
  const [[kind = "", body = {}] = []] = Object.entries(node);
  if (kind === "TransactionStmt") {
    throw new HoldpointError(
      "All the statements run in one transaction already. Leave out BEGIN, COMMIT and the like.",
    );
  }
  const isQuery = QUERIES.includes(kind);
  const changesRows = isQuery || kind === "TruncateStmt";
  const schemaSteps = isQuery ? [] : listSchemaSteps(node);
  if (!schemaSteps || (isQuery && JSON.stringify(node).includes('"intoClause":'))) {
    throw new HoldpointError(`change_db does not take this statement: ${oneLine(statement.text, 80)}. ${TAKEN}`);
  }
  const references = findNodeReferences(changesRows ? node : body);
  for (const { table, rows } of schemaSteps) {
    const access = rows === "may update" ? "update" : (rows ?? "read");
    if (table) references.relations.push({ ...table, access, by: "schema change" });
  }
  const readsClock = statement.parameters.some(isClockWord);
  references.readsClock ||= readsClock;
  const assignments = findAssignments(node).map(
    (each): Assignment => (readsClock ? { ...each, how: "computed" } : each),
  );
  const isConcurrent = "concurrent" in body && body.concurrent === true;
  return { ...statement, references, schemaSteps, assignments, main: findMainChange(node), isQuery, isConcurrent };
}

function findMainChange(node: Node): ParsedStatement["main"] {
  const [action, body] =
    "InsertStmt" in node
      ? (["insert", node.InsertStmt] as const)
      : "UpdateStmt" in node
        ? (["update", node.UpdateStmt] as const)
        : (["delete", "DeleteStmt" in node ? node.DeleteStmt : undefined] as const);
  if (!body) return undefined;
  const table = toName(body.relation);
  const alias = body.relation?.alias?.aliasname ?? table.name;
  const hasCondition = action === "insert" || "whereClause" in body;
  const source = "selectStmt" in body ? body.selectStmt : undefined;
  const listedRows = source && "SelectStmt" in source ? source.SelectStmt.valuesLists?.length : undefined;
  return { action, table, alias, listedRows, hasReturning: body.returningClause !== undefined, hasCondition };
}
