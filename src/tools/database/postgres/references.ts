import { parse } from "libpg-query";
import { isJsonObject, type Json, type JsonObject } from "../../../shared/base/json.ts";
import type { ReachedTable } from "../../../shared/rules/calls/reach.ts";

export interface QualifiedName {
  schema?: string;
  name: string;
}

/** The tables and functions that some SQL refers to, by name. The catalog resolves the names later. */
export interface SqlReferences {
  /** `columns` are those that an update sets. */
  relations: (QualifiedName & { access: ReachedTable["access"]; columns?: string[]; by?: WholeTableChange })[];
  /** What may run a function. Postgres reads the field in `row.total` as `total(row)` if there is no such column. */
  routines: (QualifiedName & { as: "function" | "field" | "operator" | "type" })[];
  /** What it does that cannot be followed, such as "runs SQL from a string". */
  opaque?: string;
  /** It reads the clock without a function, as CURRENT_DATE and 'now' do. */
  readsClock?: boolean;
  notifies?: boolean;
}

/** These change a table without the triggers and the foreign keys' actions that a change of rows sets off. */
export type WholeTableChange = "truncate" | "truncate cascade" | "schema change";

const CLOCK_WORDS = /^\s*(now|today|tomorrow|yesterday)\b[\s\d:]*$/i;

export function isClockWord(value: unknown): boolean {
  return typeof value === "string" && CLOCK_WORDS.test(value);
}

const MERGE_ACCESS: Readonly<Record<string, ReachedTable["access"]>> = {
  CMD_INSERT: "insert",
  CMD_UPDATE: "update",
  CMD_DELETE: "delete",
};
const FOLLOWED = new Set([
  ...["Select", "Insert", "Update", "Delete", "Merge", "Truncate", "RefreshMatView"],
  ...["Call", "Return", "Rule", "Notify", "Lock", "ConstraintsSet"],
]);

/** Finds the references in statements with Postgres's own parser. It throws if one of them does not parse. */
export async function findSqlReferences(statements: string[]): Promise<SqlReferences> {
  const found: SqlReferences = { relations: [], routines: [] };
  for (const statement of statements) visit((await parse(statement)).stmts, [], found);
  return found;
}

/** The same for a part of a statement that is already parsed. */
export function findNodeReferences(node: unknown): SqlReferences {
  const found: SqlReferences = { relations: [], routines: [] };
  visit(node, [], found);
  return found;
}

/** The same for a function in the language SQL, whose body is either a string or part of its definition. */
export async function findSqlFunctionReferences(definition: string, source: string): Promise<SqlReferences> {
  const found = await findSqlReferences(source.trim() ? [source] : []);
  const node = (await parse(definition)).stmts?.[0]?.stmt;
  if (node && "CreateFunctionStmt" in node) visit(node.CreateFunctionStmt.sql_body, [], found);
  return found;
}

/** `ctes` are the names that a WITH around this node has taken. */
function visit(node: unknown, ctes: string[], found: SqlReferences): void {
  if (Array.isArray(node)) for (const item of node) visit(item, ctes, found);
  if (!isJsonObject(node)) return;
  const { withClause, lockingClause: _, ...fields } = node;
  const inScope = isJsonObject(withClause) ? visitWith(withClause, ctes, found) : ctes;
  for (const [type, child] of Object.entries(fields)) {
    if (isJsonObject(child)) recordNode(type, child, inScope, found);
    visit(child, inScope, found);
  }
}

/** Without RECURSIVE, a query sees only those before it: `WITH users AS (TABLE users)` reads the table. */
function visitWith(clause: JsonObject, outer: string[], found: SqlReferences): string[] {
  const queries = children(clause.ctes, "CommonTableExpr");
  const names = queries.map(({ ctename }) => String(ctename));
  for (const [at, query] of queries.entries()) {
    visit(query, [...outer, ...(clause.recursive ? names : names.slice(0, at))], found);
  }
  return [...outer, ...names];
}

function recordNode(type: string, node: JsonObject, ctes: string[], found: SqlReferences): void {
  if (/^[A-Z]\w*Stmt$/.test(type) && !FOLLOWED.has(type.slice(0, -4))) {
    found.opaque = "runs a statement that is neither a query nor a change of rows";
  }
  if (type === "NotifyStmt") found.notifies = true;
  if (type === "SQLValueFunction" ? /TIME|DATE/.test(String(node.op)) : type === "sval" && isClockWord(node.sval)) {
    found.readsClock = true;
  }
  found.relations.push(...findNodeRelations(type, node, ctes));
  found.routines.push(...findNodeRoutines(type, node));
}

function findNodeRelations(type: string, node: JsonObject, ctes: string[]): SqlReferences["relations"] {
  const use = (relation: Json | undefined, access: ReachedTable["access"], set?: Json): SqlReferences["relations"] => {
    const columns = set ? children(set, "ResTarget").map(({ name }) => String(name)) : undefined;
    return isJsonObject(relation) ? [{ ...relationName(relation), access, columns }] : [];
  };
  switch (type) {
    case "RangeVar":
      return node.schemaname || !ctes.includes(String(node.relname)) ? use(node, "read") : [];
    case "InsertStmt": {
      const set = isJsonObject(node.onConflictClause) ? node.onConflictClause.targetList : undefined;
      return [...use(node.relation, "insert"), ...(set ? use(node.relation, "update", set) : [])];
    }
    case "UpdateStmt":
      return use(node.relation, "update", node.targetList);
    case "RefreshMatViewStmt":
      return use(node.relation, "update").map((each) => ({ ...each, by: "schema change" }));
    case "DeleteStmt":
      return use(node.relation, "delete");
    case "MergeStmt":
      return children(node.mergeWhenClauses, "MergeWhenClause").flatMap(({ commandType, targetList }) => {
        const access = MERGE_ACCESS[String(commandType)] ?? "read";
        return use(node.relation, access, access === "update" ? targetList : undefined);
      });
    case "TruncateStmt": {
      const by = node.behavior === "DROP_CASCADE" ? "truncate cascade" : "truncate";
      return children(node.relations, "RangeVar").flatMap((table) =>
        use(table, "delete").map((each) => ({ ...each, by })),
      );
    }
    default:
      return [];
  }
}

function findNodeRoutines(type: string, node: JsonObject): SqlReferences["routines"] {
  const named = (as: SqlReferences["routines"][number]["as"], parts: string[]): SqlReferences["routines"] => {
    const [name, schema] = parts.toReversed();
    return name ? [{ schema, name, as }] : [];
  };
  switch (type) {
    case "FuncCall":
    case "funccall":
      return named("function", words(node.funcname));
    case "ColumnRef":
    case "A_Indirection":
      return [...words(node.fields).slice(1), ...words(node.indirection)].flatMap((word) => named("field", [word]));
    case "A_Expr":
    case "SubLink":
    case "SortBy":
      return named("operator", words(node.name ?? node.operName ?? node.useOp));
    case "typeName":
      return named("type", words(node.names));
    default:
      return [];
  }
}

function relationName({ schemaname, relname }: JsonObject): QualifiedName {
  return { schema: typeof schemaname === "string" ? schemaname : undefined, name: String(relname) };
}

/** The nodes of one type in a list. */
function children(list: Json | undefined, type: string): JsonObject[] {
  return (Array.isArray(list) ? list : []).map((item) => isJsonObject(item) && item[type]).filter(isJsonObject);
}

function words(list: Json | undefined): string[] {
  return children(list, "String").map(({ sval }) => String(sval));
}
