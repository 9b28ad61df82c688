import { type CompiledQuery, createQueryId, type QueryCompiler } from "kysely";
import type { Sql } from "./session.ts";

/** Kysely quotes the names and binds the values. The statement runs on a connection of ours, which can be cut off. */
export function compileStatement(compiler: QueryCompiler, statement: Sql): CompiledQuery {
  return compiler.compileQuery(statement.toOperationNode(), createQueryId());
}
