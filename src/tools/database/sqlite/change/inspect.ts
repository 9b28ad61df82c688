import type { ReachedTable } from "../../../../shared/rules/calls/reach.ts";
import type { Inspection } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import { findWord, readPhrases, textOf } from "../phrases.ts";
import { quoteName } from "../quoting.ts";
import { findReach, namesThroughViews } from "../reach.ts";
import { mayVary } from "./assignments.ts";
import { type CompiledStatement, type Compiler, createCompiler } from "./compile.ts";
import { describeSchemaChange, findFillingQuery } from "./schema-changes.ts";
import { copySchema } from "./schema-copy.ts";
import { changesRows, changesSchema, listActions, type ParsedStatement, type SchemaStatement } from "./statements.ts";

/** Runs nothing on the database. Changes of schema are made on an empty copy of it. */
export async function inspectStatements(real: Compiler, statements: ParsedStatement[]): Promise<Inspection> {
  const texts = [...new Set(statements.map(({ text }) => text))];
  let compiler = statements.some(changesSchema)
    ? await createCompiler(await copySchema(real.connection, real.schema, texts))
    : real;
  const findings = new Findings();
  const seen = new Set<CompiledStatement>();
  for (const statement of statements) {
    const compiled = await compiler.compile(statement);
    if (!seen.has(compiled)) findings.add(statement, compiled, compiler);
    seen.add(compiled);
    if (!changesSchema(statement)) continue;
    await compiler.connection.send("run", withoutRows(statement));
    compiler = await createCompiler(compiler.connection);
  }
  return findings.toInspection();
}

function withoutRows(statement: SchemaStatement): string {
  const query = findFillingQuery(statement);
  if (!query) return statement.text;
  return `CREATE TABLE IF NOT EXISTS ${quoteName(statement.name)} AS SELECT * FROM (${query}) LIMIT 0`;
}

class Findings {
  readonly #tables = new Map<string, ReachedTable>();
  readonly #targets = new Map<string, Inspection["targets"][number]>();
  readonly #schemaChanges: Inspection["schemaChanges"] = [];
  readonly #warnings = new Set<string>();
  readonly #varies = { statements: false, triggers: false };
  /** A renamed table is still reached under the names that it had. */
  readonly #formerNames = new Map<string, string[]>();
  #unknownTables: string | undefined;

  add(statement: ParsedStatement, { program, triggers }: CompiledStatement, { schema }: Compiler): void {
    const find = (name: string) => schema.byName.get(lowerAscii(name));
    const own: ReachedTable[] = [];
    let read = statement.text;
    if (changesRows(statement)) {
      const { source, phrases, verbAt, restAt, kind } = statement;
      const name = find(statement.name)?.name ?? statement.name;
      own.push(...listActions(statement, find(name)).map((access) => ({ name, access, direct: true as const })));
      read = `${textOf(source, phrases.slice(0, verbAt))} ${textOf(source, phrases.slice(restAt))}`;
      this.#addTarget(name, kind);
      if (kind !== "insert" && findWord(phrases, /^where$/, restAt) === phrases.length) {
        this.#warnings.add(`This ${kind}s every row of ${name}.`);
      }
    } else if (changesSchema(statement)) {
      read = statement.kind === "create view" ? statement.text : (findFillingQuery(statement) ?? "");
      const change = describeSchemaChange(statement, schema);
      if (change) own.push(this.#addSchemaChange(statement, change));
      // Whoever may read the view could read these.
      const shown = statement.kind === "create view" ? namesThroughViews([read], schema.byName) : [];
      for (const name of shown)
        own.push(...[find(name) ?? []].flat().map((entry) => ({ name: entry.name, access: "read" as const })));
    }
    const unstored = triggers
      .flatMap(({ body }) => body)
      .flatMap((write) => listActions(write, find(write.name)).map((access) => ({ name: write.name, access })))
      .filter(({ name, access }) => find(name)?.type === "virtual" || access === "delete");
    const { tables = [], unknownTables } = findReach(schema, program, read, [...own, ...unstored]);
    for (const table of [...own, ...tables]) this.#addTable(table);
    this.#unknownTables ??= unknownTables;

    const views = [...namesThroughViews([read], schema.byName)].map(find).filter((entry) => entry?.type === "view");
    const varies = (definition = ""): boolean => readPhrases(definition).some(mayVary);
    this.#varies.statements ||= mayVary(statement.phrases) || views.some((view) => varies(view?.definition));
    this.#varies.triggers ||= triggers.some(({ entry }) => varies(entry.definition));
  }

  toInspection(): Inspection {
    return {
      reach: { tables: [...this.#tables.values()], unknownTables: this.#unknownTables },
      targets: [...this.#targets.values()],
      schemaChanges: this.#schemaChanges,
      warnings: [...this.#warnings],
      // A rollback may not reach what the module does.
      unsafe: this.#unknownTables?.includes(" is a virtual table ") ? this.#unknownTables : undefined,
      varies: this.#varies,
    };
  }

  #addSchemaChange(statement: SchemaStatement, change: Required<Inspection["schemaChanges"][number]>): ReachedTable {
    const { kind, column, newName } = statement;
    const { name } = change.table;
    this.#schemaChanges.push(change);
    if (kind === "rename table") this.#formerNames.set(lowerAscii(newName), this.#namesOf(name));
    if (kind === "drop table") this.#warnings.add(`This drops the table ${name}, with all its rows.`);
    if (kind === "drop column") this.#warnings.add(`This drops the column ${name}.${column}, with all its values.`);
    const action =
      kind === "drop table"
        ? "delete"
        : kind === "drop column"
          ? "update"
          : findFillingQuery(statement)
            ? "insert"
            : undefined;
    if (action) this.#addTarget(name, action);
    return { name, access: action ?? "read", direct: true };
  }

  #addTarget(name: string, action: Inspection["targets"][number]["action"]): void {
    this.#targets.set(`${action} ${name}`, { table: { name }, action });
  }

  #addTable(table: ReachedTable): void {
    for (const name of this.#namesOf(table.name))
      this.#tables.set(`${table.access} ${table.direct} ${name}`, { ...table, name });
  }

  #namesOf(name: string): string[] {
    return [name, ...(this.#formerNames.get(lowerAscii(name)) ?? [])];
  }
}
