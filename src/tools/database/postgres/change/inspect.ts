import { sql } from "kysely";
import { qualifiedTableName, type TableName, tableNameForTools } from "../../../../shared/rules/calls/reach.ts";
import type { Inspection } from "../../common/change.ts";
import type { PostgresConnection } from "../connection.ts";
import { findRelations, type Relation, readEventTriggers } from "../reach-catalog.ts";
import { ReachSearch, toTableName } from "../reach-search.ts";
import type { QualifiedName } from "../references.ts";
import { Hazards } from "./hazards.ts";
import type { ParsedStatement } from "./parse-statements.ts";
import { describeEveryRow, describeLock } from "./warnings.ts";

export interface PostgresInspection extends Inspection {
  statements: ParsedStatement[];
  hazards: Hazards;
  /** The relation that a name in the statements means, if it exists. */
  resolve(name: QualifiedName): Relation | undefined;
}

/** Nothing is planned or run: the statements' names are followed through the catalog. */
export async function inspectStatements(
  connection: PostgresConnection,
  statements: ParsedStatement[],
  harmlessFunctions: string[],
): Promise<PostgresInspection> {
  const hazards = new Hazards(harmlessFunctions);
  const search = new ReachSearch(connection, hazards);
  const uses = [...new Map(statements.flatMap(({ references }) => references.relations).map(withKey)).values()];
  const found = await findRelations(
    connection,
    uses.map((use) => ({ ...use, anySchema: false })),
  );
  const ids = new Map(uses.map((use, at) => [qualifiedTableName(use), found[at]?.[0]]));
  const route = { by: "statement" } as const;
  const steps = statements.flatMap(({ schemaSteps }) => schemaSteps);
  // A name may also mean a table that a statement gives it to.
  const renamed = new Map<string, string[]>();
  for (const { table, renamedTo } of steps) {
    if (!table || !renamedTo) continue;
    const meant = [
      ids.get(qualifiedTableName(table)) ?? [],
      renamed.get(table.name) ?? [],
      renamed.get(renamedTo) ?? [],
    ];
    renamed.set(renamedTo, meant.flat());
  }
  for (const use of uses) {
    const id = ids.get(qualifiedTableName(use));
    const direct = use.access === "read" ? undefined : true;
    for (const each of [id ?? [], ...(renamed.get(use.name) ?? [])].flat())
      search.addAccess({ ...use, id: each, route, direct });
  }
  for (const { references } of statements)
    search.addReferences({ ...references, relations: [] }, "the statement", route);
  for (const { name, routine } of steps.length > 0 ? await readEventTriggers(connection) : []) {
    search.addRoutines([routine], { by: "trigger", trigger: name });
  }
  const reach = await search.finish();

  const resolve = (name: QualifiedName): Relation | undefined =>
    hazards.relations.get(ids.get(qualifiedTableName(name)) ?? "");
  const [[defaultSchema, standardStrings] = []] = await connection.rows(
    sql`SELECT current_schema(), current_setting('standard_conforming_strings')`,
  );
  const nameOf = (name: QualifiedName): TableName => {
    const relation = resolve(name);
    return relation ? toTableName(relation) : { schema: name.schema ?? String(defaultSchema), name: name.name };
  };
  const targets = uses.flatMap(({ access, ...name }) =>
    access === "read" ? [] : { table: nameOf(name), action: access },
  );
  // The server would then read a backslash in a string otherwise than our parser does.
  const misread = standardStrings === "on" ? undefined : "standard_conforming_strings is off";
  return {
    statements,
    hazards,
    resolve,
    reach: { ...reach, unknownTables: reach.unknownTables ?? misread ?? whyRoutesChange(statements) },
    targets: [...new Map(targets.map(withKey)).values()],
    schemaChanges: steps.map(({ text, table, object = table }) => ({ text, table: object && nameOf(object) })),
    warnings: [
      ...new Set([...listWarnings(statements, (name) => tableNameForTools(nameOf(name))), ...hazards.warnings]),
    ].sort(),
    unsafe: hazards.unsafe ?? misread ?? (statements[0]?.isConcurrent ? "it cannot run in a transaction" : undefined),
    varies: hazards.varies,
  };
}

function withKey<T>(item: T): [string, T] {
  return [JSON.stringify(item), item];
}

function whyRoutesChange(statements: ParsedStatement[]): string | undefined {
  const first = statements.findIndex(({ schemaSteps }) => schemaSteps.some(({ changesRoutes }) => changesRoutes));
  const isFollowed = first >= 0 && statements.slice(first + 1).some(({ isQuery }) => isQuery);
  return isFollowed ? "an earlier statement changes where a later one leads" : undefined;
}

/** What the statements' words alone show. A rehearsal replaces these with what it has seen. */
function listWarnings(statements: ParsedStatement[], nameOf: (name: QualifiedName) => string): string[] {
  return statements.flatMap(({ main, schemaSteps, references }) => [
    ...(main && !main.hasCondition ? [describeEveryRow(main.action, nameOf(main.table))] : []),
    ...references.relations.flatMap((each) =>
      each.by?.startsWith("truncate")
        ? [describeEveryRow("delete", nameOf(each)), describeLock("reads and writes", [nameOf(each)])]
        : [],
    ),
    ...schemaSteps.flatMap(({ table, rows, droppedColumn, blocks }) => {
      if (!table) return [];
      const dropped = droppedColumn ? `the column ${nameOf(table)}.${droppedColumn}` : `the table ${nameOf(table)}`;
      return [
        ...(rows === "delete" || droppedColumn ? [`This drops ${dropped}, with all the data that it holds.`] : []),
        ...(blocks ? [describeLock(blocks, [nameOf(table)])] : []),
      ];
    }),
  ]);
}
