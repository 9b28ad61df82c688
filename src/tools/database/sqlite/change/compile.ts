import { HoldpointError } from "../../../../shared/base/errors.ts";
import { type BytecodeSummary, findBarredFunction, summariseBytecode } from "../bytecode.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import { somePhrase } from "../phrases.ts";
import { findFiredTriggers } from "../reach.ts";
import { readSchema, type Schema, type SchemaEntry } from "../schema.ts";
import { changesRows, changesSchema, type ParsedStatement, parseTriggerBody, type RowStatement } from "./statements.ts";

export interface CompiledStatement {
  program: BytecodeSummary;
  /** The triggers that it may fire, each with the statements by which it changes rows. */
  triggers: { entry: SchemaEntry; body: RowStatement[] }[];
}

/** Compiles statements against one state of a schema, each text once, and refuses those that must not run. */
export interface Compiler {
  connection: SqliteConnection;
  schema: Schema;
  compile(statement: ParsedStatement): Promise<CompiledStatement>;
}

export async function createCompiler(connection: SqliteConnection): Promise<Compiler> {
  const schema = await readSchema(connection);
  const known = new Map<string, CompiledStatement>();
  return {
    connection,
    schema,
    async compile(statement) {
      const compiled = known.get(statement.text) ?? (await compile(connection, schema, statement));
      known.set(statement.text, compiled);
      return compiled;
    },
  };
}

async function compile(
  connection: SqliteConnection,
  schema: Schema,
  statement: ParsedStatement,
): Promise<CompiledStatement> {
  if (statement.kind !== "select") refuseSpecialTable(statement, schema.byName.get(lowerAscii(statement.name)));
  const program = await summariseBytecode(connection, statement.text, statement.parameters);
  // What a view, a default or a check calls is not in the program that creates it.
  const functions = [...program.functions, ...(changesSchema(statement) ? listCalledNames(statement) : [])];
  const barred = await findBarredFunction(connection, { ...program, functions });
  if (barred) throw new HoldpointError(`${barred} is not allowed, because it reaches beyond the tables. Leave it out.`);
  const triggers = findFiredTriggers(schema, program).map((entry) => ({ entry, body: parseTriggerBody(entry) }));
  return { program, triggers };
}

function refuseSpecialTable(statement: ParsedStatement, table: SchemaEntry | undefined): void {
  if (table?.type === "shadow") {
    throw new HoldpointError(`${table.name} holds the inner data of a virtual table. Change that table instead.`);
  }
  if (table?.type === "virtual" && !changesRows(statement)) {
    throw new HoldpointError(
      `${table.name} is a virtual table, so only its rows can be changed. Ask the operator to do this by hand.`,
    );
  }
}

function listCalledNames({ phrases }: ParsedStatement): string[] {
  const names: string[] = [];
  somePhrase(phrases, ({ name }, next) => {
    if (next?.word === "(") names.push(lowerAscii(name));
    return false;
  });
  return names;
}
