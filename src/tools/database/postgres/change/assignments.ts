import type { InsertStmt, Node } from "libpg-query";
import { isJsonObject } from "../../../../shared/base/json.ts";
import type { ChangedColumn } from "../../common/change.ts";

/** A column that a statement sets. A number is its place in the table, and `*` any column. */
export interface Assignment {
  table: string;
  column: string | number;
  how: NonNullable<ChangedColumn["stated"]>;
}

const COMPUTING = /"(FuncCall|SubLink|SQLValueFunction|SetToDefault|MultiAssignRef)"|"sval":"\s*(now|to(day|morrow))/i;

/** Finds them in a statement, and in the queries of its WITH. */
export function findAssignments(node: unknown): Assignment[] {
  if (Array.isArray(node)) return node.flatMap(findAssignments);
  if (!isJsonObject(node)) return [];
  const statement = node as unknown as Node;
  const inner = Object.values(node).flatMap((child) =>
    isJsonObject(child) && isJsonObject(child.withClause) ? findAssignments(child.withClause.ctes) : [],
  );
  if ("CommonTableExpr" in statement) return findAssignments(statement.CommonTableExpr.ctequery);
  if ("InsertStmt" in statement) return [...inner, ...assignedByInsert(statement.InsertStmt)];
  if ("UpdateStmt" in statement) {
    const { relation, targetList, fromClause } = statement.UpdateStmt;
    return [...inner, ...assignedBySet(relation?.relname, targetList, fromClause !== undefined)];
  }
  if (!("MergeStmt" in statement)) return inner;
  const { relation, mergeWhenClauses = [] } = statement.MergeStmt;
  const targets = mergeWhenClauses.flatMap(
    (when) => ("MergeWhenClause" in when && when.MergeWhenClause.targetList) || [],
  );
  return [...inner, ...assignedBySet(relation?.relname, targets, true)];
}

function assignedByInsert({ relation, cols, selectStmt, onConflictClause }: InsertStmt): Assignment[] {
  const table = relation?.relname ?? "";
  const lists = (selectStmt && "SelectStmt" in selectStmt && selectStmt.SelectStmt.valuesLists) || [];
  const rows = lists.map((list) => ("List" in list && list.List.items) || []);
  const columns =
    cols?.map((each) => ("ResTarget" in each && each.ResTarget.name) || "") ?? rows[0]?.map((_, at) => at);
  const own = (columns ?? (selectStmt ? ["*"] : [])).map((column, at): Assignment => {
    const isPlain = rows.length > 0 && rows.every((row) => isPlainValue(row[at]));
    return { table, column, how: isPlain ? "plain" : "computed" };
  });
  return [...own, ...assignedBySet(table, onConflictClause?.targetList, true)];
}

function assignedBySet(table = "", targets: Node[] = [], seesOtherRows: boolean): Assignment[] {
  return targets.map((target) => {
    const { name = "", val } = "ResTarget" in target ? target.ResTarget : {};
    return { table, column: name, how: !seesOtherRows && isPlainValue(val) ? "plain" : "computed" };
  });
}

function isPlainValue(value: Node | undefined): boolean {
  return value !== undefined && ("ParamRef" in value || !COMPUTING.test(JSON.stringify(value)));
}
