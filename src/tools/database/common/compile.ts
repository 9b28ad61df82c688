import { type CompiledQuery, createQueryId, type QueryCompiler } from "kysely";
import type { Statement } from "./change.ts";
import type { Sql } from "./session.ts";

/** Kysely quotes the names and binds the values. The statement runs on a connection of ours, which can be cut off. */
export function compileStatement(compiler: QueryCompiler, statement: Sql): CompiledQuery {
  return compiler.compileQuery(statement.toOperationNode(), createQueryId());
}

/** The same, for a `ChangeSession`. */
export function toStatement(compiler: QueryCompiler, statement: Sql): Statement {
  const { sql: text, parameters } = compileStatement(compiler, statement);
  return { text, parameters };
}
