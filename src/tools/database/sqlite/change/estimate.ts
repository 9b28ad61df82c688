import { HoldpointError } from "../../../../shared/base/errors.ts";
import type { Inspection } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import { findWord, textOf } from "../phrases.ts";
import { quoteName } from "../quoting.ts";
import { changesRows, type ParsedStatement, selectMatched } from "./statements.ts";

/**
 * SQLite's planner gives no number of rows, so they are counted, on a connection that can only read. What cannot be
 * counted, in the connection's time or before the earlier statements have run, adds nothing.
 */
export async function estimateRows(
  connection: SqliteConnection,
  statements: ParsedStatement[],
  targets: Inspection["targets"],
): Promise<number[]> {
  const estimates = targets.map(() => 0);
  for (const statement of statements) {
    if (statement.kind === "select") continue;
    const action =
      statement.kind === "drop table" ? "delete" : statement.kind === "drop column" ? "update" : statement.kind;
    const at = targets.findIndex(
      (target) => target.action === action && lowerAscii(target.table.name) === lowerAscii(statement.name),
    );
    if (at >= 0) estimates[at] = (estimates[at] ?? 0) + (await countRows(connection, statement));
  }
  return estimates;
}

async function countRows(
  connection: SqliteConnection,
  statement: Exclude<ParsedStatement, { kind: "select" }>,
): Promise<number> {
  let query: string | undefined = `SELECT count(*) FROM main.${quoteName(statement.name)}`;
  let { parameters } = statement;
  if (changesRows(statement)) {
    const { source, phrases, verbAt, restAt, kind } = statement;
    const start = findWord(phrases, /^(with|select|values)$/, restAt);
    const end = phrases.findIndex(({ word }, at) => word === "on" && phrases[at + 1]?.word === "conflict");
    const rows = phrases.slice(start, end < 0 ? undefined : end);
    if (rows[0]?.word === "values" && kind === "insert") return Math.max(1, Math.floor(rows.length / 2));
    query =
      kind === "insert"
        ? `${textOf(source, phrases.slice(0, verbAt))} SELECT count(*) FROM (${textOf(source, rows)})`
        : selectMatched(statement, "count(*)");
    // Those of a SET come first.
    parameters = parameters.slice(parameters.length - (query?.match(/\?/g)?.length ?? 0));
  }
  try {
    return query ? Number((await connection.send("fetch", query, parameters)).rows[0]?.[0]) : 0;
  } catch (error) {
    if (error instanceof HoldpointError) return 0;
    throw error;
  }
}
