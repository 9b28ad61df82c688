import { PostgresQueryCompiler, sql } from "kysely";
import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import { LIMITS } from "../../../common/limits.ts";
import { formatCount } from "../../../common/wording.ts";
import { UnmeasuredError } from "../../common/change.ts";
import { compileStatement } from "../../common/compile.ts";
import type { PostgresConnection } from "../connection.ts";
import type { Relation } from "../reach-catalog.ts";
import { estimateStatement } from "./estimate.ts";
import type { PostgresInspection } from "./inspect.ts";
import type { ParsedStatement } from "./parse-statements.ts";
import { placeOf } from "./read-versions.ts";

/** A statement that the planner expects to change this many rows is not even tried. */
const HOPELESS_ROWS = 5 * LIMITS.changedRows;

export interface StatementResults {
  /** The places of the versions that they returned, with what they did there. */
  returned: Map<string, RowChange["action"]>;
  /** Those that could not say which rows they hit. */
  untraced: ParsedStatement[];
  hasTriggers: boolean;
}

export function tooManyRows(count?: number): UnmeasuredError {
  const limit = formatCount(LIMITS.changedRows, "row");
  return new UnmeasuredError(
    count
      ? `it changes about ${formatCount(count, "row")} in all, over the limit of ${limit}`
      : `it changes more than ${limit}`,
  );
}

/** Runs the statements in order. Once the schema has changed, each is inspected again before it runs. */
export async function runStatements(
  writer: PostgresConnection,
  inspection: PostgresInspection,
  inspect: (statements: ParsedStatement[]) => Promise<PostgresInspection>,
): Promise<StatementResults> {
  const results: StatementResults = { returned: new Map(), untraced: [], hasTriggers: inspection.hazards.hasTriggers };
  let isSchemaChanged = false;
  for (const statement of inspection.statements) {
    const { unsafe, resolve, hazards } = isSchemaChanged ? await inspect([statement]) : inspection;
    if (unsafe) throw new UnmeasuredError(unsafe);
    results.hasTriggers ||= hazards.hasTriggers;
    isSchemaChanged ||= statement.schemaSteps.length > 0;

    const { main, text, parameters } = statement;
    const target = main && resolve(main.table);
    const isLarge = [...hazards.relations.values()].some(({ size }) => size > HOPELESS_ROWS);
    if (main && isLarge && (await estimateStatement(writer, statement)) > HOPELESS_ROWS) throw tooManyRows();
    const isTraced = main && target && canReturn(target, main);
    const { rows, cut } = await writer.execute(
      { text: isTraced ? withReturning(text, main) : text, parameters },
      LIMITS.changedRows,
    );
    if (cut) throw tooManyRows();
    if (isTraced) for (const row of rows) results.returned.set(String(row.at(-1)), main.action);
    const writes = statement.references.relations.filter(({ access }) => access !== "read");
    if (!isTraced || writes.length > 1) results.untraced.push(statement);
  }
  // Deferred constraints and triggers would otherwise act only at COMMIT.
  await writer.fetch(sql`SET CONSTRAINTS ALL IMMEDIATE`);
  return results;
}

/** RETURNING must not change what the statement does. Under row security it would, unless it reads the table anyway. */
function canReturn(target: Relation, { action, hasCondition }: NonNullable<ParsedStatement["main"]>): boolean {
  const isPlain = ["r", "p"].includes(target.kind) && target.rules.length === 0 && target.isReadable;
  return isPlain && (!target.isFiltered || (action !== "insert" && hasCondition));
}

function withReturning(text: string, { alias, hasReturning }: NonNullable<ParsedStatement["main"]>): string {
  const place = compileStatement(new PostgresQueryCompiler(), placeOf(alias)).sql;
  // On a line of its own, as the statement may end in a comment.
  return `${text}\n${hasReturning ? "," : "RETURNING"} ${place}`;
}
