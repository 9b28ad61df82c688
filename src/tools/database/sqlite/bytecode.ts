import { sql } from "kysely";
import type { ReachedTable } from "../../../shared/rules/calls/reach.ts";
import type { Sql } from "../common/session.ts";
import type { SqliteConnection } from "./connection.ts";

/** What a compiled statement does, with the programs of its triggers and foreign keys. */
export interface BytecodeSummary {
  /** `root` is the first page of a table, or of one of its indexes. `nested` is set for triggers and foreign keys. */
  uses: { root: number; access: ReachedTable["access"]; nested: boolean }[];
  triggers: string[];
  functions: string[];
}

/** The bits by which SQLite marks the Insert of an UPDATE, and the Delete of a DELETE. */
const IS_UPDATE = 0x04;
const IS_COUNTED = 0x01;

/** Compiles the statement, and runs none of it. */
export async function summariseBytecode(connection: SqliteConnection, statement: Sql): Promise<BytecodeSummary> {
  const program: BytecodeSummary = { uses: [], triggers: [], functions: [] };
  let cursors = new Map<number, number>();
  let programs = 0;
  const use = (root: number | undefined, access: ReachedTable["access"]): void => {
    if (root !== undefined) program.uses.push({ root, access, nested: programs > 1 });
  };
  for (const step of await connection.rows(sql`EXPLAIN ${statement}`)) {
    const [address = 0, , p1 = 0, p2 = 0, p3 = 0, , p5 = 0] = step.map(Number);
    const [opcode, p4] = [String(step[1]), String(step[5])];
    if (address === 0) {
      cursors = new Map();
      programs++;
    }
    if (opcode === "Init" && p4.startsWith("-- TRIGGER ")) program.triggers.push(p4.slice("-- TRIGGER ".length));
    else if (/^(Function|PureFunc)$/.test(opcode)) program.functions.push(p4.replace(/\(.*/, ""));
    else if (/^(OpenRead|ReopenIdx)$/.test(opcode) && p3 === 0) use(p2, "read");
    else if (opcode === "OpenWrite" && p3 === 0) cursors.set(p1, p2);
    else if (opcode === "Clear" && p2 === 0) use(p1, "delete");
    else if (opcode === "Insert") use(cursors.get(p1), p5 & IS_UPDATE ? "update" : "insert");
    else if (opcode === "IdxInsert") use(cursors.get(p1), "insert");
    else if (opcode === "Delete") use(cursors.get(p1), p2 & IS_COUNTED ? "delete" : "update");
  }
  return program;
}
