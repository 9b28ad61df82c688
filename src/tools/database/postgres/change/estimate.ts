import { sql } from "kysely";
import { z } from "zod";
import { HoldpointError } from "../../../../shared/base/errors.ts";
import { UnmeasuredError } from "../../common/change.ts";
import type { PostgresConnection } from "../connection.ts";
import type { PostgresInspection } from "./inspect.ts";
import type { ParsedStatement } from "./parse-statements.ts";

interface PlanNode {
  Operation?: string;
  "Relation Name"?: string;
  "Parent Relationship"?: string;
  "Plan Rows": number;
  Plans?: PlanNode[];
}

/** For each target, the planner's estimate. Where the planner cannot be asked, it is the size of the table. */
export async function estimateRows(connection: PostgresConnection, inspection: PostgresInspection): Promise<number[]> {
  const { statements, hazards, targets, schemaChanges } = inspection;
  const writes: PlanNode[] = [];
  // With this, a function that the planner calls could change nothing, whatever the search has missed.
  await connection.fetch(sql`SET TRANSACTION READ ONLY`);
  await connection.fetch(sql`SET LOCAL lock_timeout = 100`);
  await connection.fetch(sql`SAVEPOINT estimate`);
  for (const statement of hazards.isUnsafeToPlan ? [] : statements.filter(({ isQuery }) => isQuery)) {
    try {
      writes.push(...(await explainWrites(connection, statement)));
    } catch (error) {
      // It has met a lock, or needs what an earlier statement would have made. Any other fault would recur when it runs.
      const isExcused =
        error instanceof UnmeasuredError || (error instanceof HoldpointError && schemaChanges.length > 0);
      if (!isExcused) throw error;
      await connection.fetch(sql`ROLLBACK TO SAVEPOINT estimate`);
      break;
    }
  }
  const estimates: number[] = [];
  for (const { table, action } of targets) {
    const own = writes.filter(
      (node) => node["Relation Name"] === table.name && [action, "merge"].includes(node.Operation?.toLowerCase() ?? ""),
    );
    const isPlanned = own.length > 0 || action === "insert";
    estimates.push(isPlanned ? countInput(own) : await estimateSize(connection, table));
  }
  return estimates;
}

/** For a statement that is about to be rehearsed, and so is safe to plan. */
export async function estimateStatement(connection: PostgresConnection, statement: ParsedStatement): Promise<number> {
  return countInput(await explainWrites(connection, statement));
}

function countInput(writes: PlanNode[]): number {
  const inputs = writes
    .flatMap((node) => node.Plans ?? [])
    .filter((node) => !node["Parent Relationship"]?.endsWith("Plan"));
  return inputs.reduce((sum, node) => sum + node["Plan Rows"], 0);
}

async function explainWrites(
  connection: PostgresConnection,
  { text, parameters }: ParsedStatement,
): Promise<PlanNode[]> {
  const { rows } = await connection.execute({ text: `EXPLAIN (FORMAT JSON) ${text}`, parameters });
  const plans = JSON.parse(String(rows[0]?.[0])) as { Plan: PlanNode }[];
  return plans.flatMap(({ Plan }) => listNodes(Plan)).filter((node) => node.Operation);
}

function listNodes(node: PlanNode): PlanNode[] {
  return [node, ...(node.Plans ?? []).flatMap(listNodes)];
}

/** From the statistics, which takes no lock. */
async function estimateSize(connection: PostgresConnection, table: { schema?: string; name: string }): Promise<number> {
  const [[size] = []] = await connection.rows(sql`
    WITH RECURSIVE parts (id) AS (
      SELECT c.oid FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
      WHERE c.relname = ${table.name} AND n.nspname = ${table.schema ?? ""}
      UNION SELECT inhrelid FROM pg_inherits JOIN parts ON inhparent = id)
    SELECT coalesce(sum(greatest(reltuples, pg_stat_get_live_tuples(oid))), 0)::int8
    FROM pg_class JOIN parts ON id = oid WHERE relkind = 'r'`);
  return z.number().parse(size);
}
