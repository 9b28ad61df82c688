import { PostgresQueryCompiler, sql } from "kysely";
import { formatCount } from "../../../../shared/base/text/wording.ts";
import type { RowChange } from "../../../../shared/rules/calls/effect.ts";
import { LIMITS } from "../../../common/limits.ts";
import { UnmeasuredError } from "../../common/change.ts";
import { compileStatement } from "../../common/compile.ts";
import type { Cell } from "../../common/session.ts";
import type { PostgresConnection } from "../connection.ts";
import type { Relation } from "../reach-catalog.ts";
import { RULE_EVENTS } from "../reach-search.ts";
import { estimateStatement } from "./estimate.ts";
import type { PostgresInspection } from "./inspect.ts";
import type { ParsedStatement } from "./parse-statements.ts";
import { placeOf, tooManyBytes } from "./read-versions.ts";

/** A statement that the planner expects to change this many rows is not even tried. */
const HOPELESS_ROWS = 5 * LIMITS.changedRows;

export interface StatementResults {
  /** Each row ends with the place of its version. Before that it has all its cells, if `wholeRowsOf` is its table's id. */
  returned: { action: RowChange["action"]; rows: Cell[][]; wholeRowsOf?: string }[];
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
  const results: StatementResults = { returned: [], untraced: [], hasTriggers: inspection.hazards.hasTriggers };
  let isSchemaChanged = false;
  for (const statement of inspection.statements) {
    const { unsafe, resolve, hazards } = isSchemaChanged ? await inspect([statement]) : inspection;
    if (unsafe) throw new UnmeasuredError(unsafe);
    results.hasTriggers ||= hazards.hasTriggers;
    isSchemaChanged ||= statement.schemaSteps.length > 0;

    const { main, text, parameters } = statement;
    const target = main && resolve(main.table);
    const inserts = statement.references.relations.some(({ access }) => access === "insert");
    const isLarge =
      (inserts && !main?.listedRows) || [...hazards.relations.values()].some(({ size }) => size > HOPELESS_ROWS);
    if (main && isLarge && (await estimateStatement(writer, statement)) > HOPELESS_ROWS) throw tooManyRows();
    const isTraced = main && target && canReturn(target, main);
    // After a lone statement the rows need not be read again, unless something else has written to the table too.
    const isWhole = isTraced && inspection.statements.length === 1 && !main.hasReturning && hasOwnColumns(target);
    const { rows, cut } = await writer.execute(
      { text: isTraced ? withReturning(text, main, Boolean(isWhole)) : text, parameters },
      LIMITS.changedRows,
    );
    if (cut) throw rows.length > LIMITS.changedRows ? tooManyRows() : tooManyBytes();
    if (isTraced) results.returned.push({ action: main.action, rows, wholeRowsOf: isWhole ? target.id : undefined });
    const writes = statement.references.relations.filter(({ access }) => access !== "read");
    if (!isTraced || writes.length > 1) results.untraced.push(statement);
  }
  // Deferred constraints and triggers would otherwise act only at COMMIT.
  await writer.fetch(sql`SET CONSTRAINTS ALL IMMEDIATE`);
  return results;
}

/** RETURNING must not change what the statement does. Under row security it would, unless it reads the table anyway. */
function canReturn(target: Relation, { action, hasCondition }: NonNullable<ParsedStatement["main"]>): boolean {
  const hasRule = target.rules.some(({ event }) => event === RULE_EVENTS[action]);
  const isPlain = ["r", "p"].includes(target.kind) && !hasRule && target.isReadable;
  return isPlain && (!target.isFiltered || (action !== "insert" && hasCondition));
}

function hasOwnColumns({ kind, isPartition, children }: Relation): boolean {
  return !isPartition && (kind === "p" || children.length === 0);
}

function withReturning(
  text: string,
  { alias, hasReturning }: NonNullable<ParsedStatement["main"]>,
  isWhole: boolean,
): string {
  const list = isWhole ? sql`${sql.id(alias)}.*, ${placeOf(alias)}` : placeOf(alias);
  // On a line of its own, as the statement may end in a comment.
  return `${text}\n${hasReturning ? "," : "RETURNING"} ${compileStatement(new PostgresQueryCompiler(), list).sql}`;
}
