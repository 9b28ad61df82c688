import { HoldpointError } from "../../../shared/base/errors.ts";
import type { ToolCallContext } from "../../common/tool.ts";
import type { Database } from "../../database/database.ts";
import { findKeyProblems } from "./check-keys.ts";
import { buildInserts } from "./insert-rows.ts";
import { type Problem, problemsError } from "./problems.ts";
import type { ImportRow, ImportRows } from "./read-rows.ts";

const REFUSAL = /^The database refused: (.+)\. /s;
/** The search for a row starts no rehearsal after this long, so that the caller still hears the database's reason. */
const SEARCH_MS = 15_000;

/** The database does not say which row it refused. This gives an error that does, or else the same error. */
export async function explainRefusal(
  database: Database,
  imported: ImportRows,
  error: unknown,
  call: ToolCallContext,
): Promise<unknown> {
  const reason = readRefusal(error);
  if (reason === undefined) return error;
  const keyError = await findKeyError(database, imported, call);
  if (keyError) return keyError;
  const row = await findRefusedRow(database, imported, reason, call);
  return row ? problemsError(imported.file, [describeRefusal(imported, row, reason)]) : error;
}

export async function findKeyError(
  database: Database,
  imported: ImportRows,
  call: ToolCallContext,
): Promise<HoldpointError | undefined> {
  // The check itself fails on a key of the wrong form, and on a table that this role may not read.
  const found = await database.read(call, (session) => findKeyProblems(session, imported)).catch(() => undefined);
  return found?.total ? problemsError(imported.file, found.problems, found.total) : undefined;
}

/** The database's own words, if it refused a statement. */
export function readRefusal(error: unknown): string | undefined {
  return error instanceof HoldpointError ? REFUSAL.exec(error.message)?.[1] : undefined;
}

/** Halves the rows until one is left that is refused for the same reason. Together that costs about one rehearsal. */
async function findRefusedRow(
  database: Database,
  imported: ImportRows,
  reason: string,
  { signal }: ToolCallContext,
): Promise<ImportRow | undefined> {
  const isRefused = (rows: ImportRow[]): Promise<boolean> =>
    database.previewChange({ statements: buildInserts({ ...imported, rows }) }, { signal }).then(
      () => false,
      (error: unknown) => readRefusal(error) === reason,
    );
  // A fault of the table or the role, such as a missing privilege, is no row's.
  if (await isRefused([])) return undefined;
  const deadline = performance.now() + SEARCH_MS;
  let { rows } = imported;
  while (rows.length > 1) {
    if (performance.now() > deadline) return undefined;
    const half = rows.slice(0, rows.length / 2);
    rows = (await isRefused(half)) ? half : rows.slice(half.length);
  }
  return (await isRefused(rows)) ? rows[0] : undefined;
}

function describeRefusal({ file, table, columns }: ImportRows, { number, values }: ImportRow, reason: string): Problem {
  const named = table.constraints.find(({ name }) => reason.includes(`constraint "${name}"`))?.columns ?? [];
  const words = reason.split(/[^\p{L}\p{N}_]+/u);
  const clues: ((column: (typeof columns)[number], at: number) => boolean)[] = [
    ({ name }) => named.includes(name),
    ({ name }) => reason.includes(`column "${name}"`),
    (_, at) => reason.includes(`: "${values[at]}"`),
    ({ typeName }, at) =>
      Boolean(values[at]) && ["type", "domain"].some((word) => reason.includes(`${word} ${typeName}`)),
    ({ name }) => words.slice(words.indexOf("failed")).includes(name),
  ];
  const blamed = clues.map((clue) => columns.filter(clue)).find((found) => found.length > 0) ?? [];
  const message = file.isWithheld ? "the database refused it" : `the database refused it: ${reason}`;
  return { row: number, columns: blamed.map(({ heading }) => heading), message };
}
