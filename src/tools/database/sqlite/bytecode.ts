import type { RowChange } from "../../../shared/rules/calls/effect.ts";
import type { ReachedTable } from "../../../shared/rules/calls/reach.ts";
import { tooMuchDataError } from "../common/errors.ts";
import type { SqliteConnection } from "./connection.ts";
import { tokenizeSql } from "./tokens.ts";

/** What a compiled statement does, with the programs of its triggers and foreign keys. */
export interface BytecodeSummary {
  /** `root` is the first page of a table, or of one of its indexes. */
  uses: { root: number; access: ReachedTable["access"]; cause: RowChange["cause"] }[];
  triggers: string[];
  functions: string[];
  /** The addresses of the virtual tables that it reads. Each stays the same on one connection. */
  virtualTables: string[];
}

/** The bits by which SQLite marks the Insert of an UPDATE, and the Delete of a DELETE. */
const IS_UPDATE = 0x04;
const IS_COUNTED = 0x01;
/** SQLite's mark on functions that have side effects or reveal more than the data. */
const DIRECT_ONLY = 0x80000;
const BARRED_TABLES = ["fsdir", "sqlite_dbpage"];

/** Compiles the statement, and runs none of it. */
export async function summariseBytecode(
  connection: SqliteConnection,
  statement: string,
  parameters: readonly unknown[] = [],
): Promise<BytecodeSummary> {
  const program: BytecodeSummary = { uses: [], triggers: [], functions: [], virtualTables: [] };
  let cursors = new Map<number, number>();
  let cause: RowChange["cause"] = "statement";
  const use = (root: number | undefined, access: ReachedTable["access"]): void => {
    if (root !== undefined) program.uses.push({ root, access, cause });
  };
  const { rows: steps, cut } = await connection.send("explain", `EXPLAIN ${withEmptyBlobs(statement)}`, parameters);
  if (cut) throw tooMuchDataError();
  for (const step of steps) {
    const [address = 0, , p1 = 0, p2 = 0, p3 = 0, , p5 = 0] = step.map(Number);
    const [opcode, p4] = [String(step[1]), String(step[5])];
    if (address === 0 && step !== steps[0]) {
      cursors = new Map();
      // The action of a foreign key is compiled as a trigger without a name.
      cause = p4.startsWith("-- TRIGGER ") ? "trigger" : "cascade";
      if (cause === "trigger") program.triggers.push(p4.slice("-- TRIGGER ".length));
    }
    if (/^(Function|PureFunc|Agg.*)$/.test(opcode)) program.functions.push(p4.replace(/\(.*/, ""));
    else if (opcode === "VOpen") program.virtualTables.push(p4);
    else if (/^(OpenRead|ReopenIdx)$/.test(opcode) && p3 === 0) use(p2, "read");
    else if (opcode === "OpenWrite" && p3 === 0) cursors.set(p1, p2);
    else if (opcode === "Clear" && p2 === 0) use(p1, "delete");
    else if (opcode === "Insert") use(cursors.get(p1), p5 & IS_UPDATE ? "update" : "insert");
    else if (opcode === "IdxInsert") use(cursors.get(p1), "insert");
    else if (opcode === "Delete") use(cursors.get(p1), p2 & IS_COUNTED ? "delete" : "update");
  }
  return program;
}

/** EXPLAIN gives the bytes of a blob as text, and libsql aborts on text that is not UTF-8. */
function withEmptyBlobs(statement: string): string {
  let [text, from] = ["", 0];
  const tokens = /x'/i.test(statement) ? tokenizeSql(statement) : [];
  for (const [at, { 0: token, index }] of tokens.entries()) {
    const previous = tokens[at - 1];
    if (previous?.index !== index - 1 || !/^x'([\da-f]{2})+'$/i.test(previous[0] + token)) continue;
    text += `${statement.slice(from, index)}''`;
    from = index + token.length;
  }
  return text + statement.slice(from);
}

/**
 * libsql builds in `readfile`, `writefile` and `fsdir`, which neither `query_only` nor a rollback stops, and its
 * authorizer cannot tell one function from another. So we read the compiled program, where no spelling disguises them.
 */
export async function findBarredFunction(
  connection: SqliteConnection,
  { functions, virtualTables }: Pick<BytecodeSummary, "functions" | "virtualTables">,
): Promise<string | undefined> {
  if (functions.length > 0) {
    const barred = `SELECT name FROM pragma_function_list() WHERE flags & ${DIRECT_ONLY} OR name GLOB 'sqlite3mc_*'`;
    const found = (await connection.send("fetch", barred)).rows.find(([name]) => functions.includes(String(name)));
    if (found) return String(found[0]);
  }
  for (const name of virtualTables.length > 0 ? BARRED_TABLES : []) {
    const [address] = (await summariseBytecode(connection, `SELECT * FROM main.${name}('main')`)).virtualTables;
    if (!address || virtualTables.includes(address)) return name;
  }
  return undefined;
}
