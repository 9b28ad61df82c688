import type { SchemaChange } from "../../../../shared/rules/calls/effect.ts";
import { lowerAscii } from "../catalog.ts";
import type { Schema } from "../schema.ts";
import type { SchemaStatement } from "./statements.ts";

/** `schema` is as it was before the statement. Undefined if its IF EXISTS or IF NOT EXISTS makes it do nothing. */
export function describeSchemaChange(statement: SchemaStatement, schema: Schema): Required<SchemaChange> | undefined {
  const { kind, column, newName, rest, phrases } = statement;
  const existing = schema.entries.find(
    (entry) => entry.type !== "trigger" && lowerAscii(entry.name) === lowerAscii(statement.name),
  );
  if (kind.startsWith("create") ? existing : !existing) return undefined;
  const name = existing?.name ?? statement.name;
  const owner = kind === "create index" ? (rest[1]?.name ?? "") : (existing?.table ?? name);
  const table = schema.byName.get(lowerAscii(owner))?.name ?? owner;
  const texts: Record<SchemaStatement["kind"], string> = {
    "create table": `Creates the table ${name}`,
    "create view": `Creates the view ${name}`,
    "create index": `Creates the ${phrases[1]?.word === "unique" ? "unique " : ""}index ${name} on ${table}`,
    "drop table": `Drops the table ${name}`,
    "drop view": `Drops the view ${name}`,
    "drop index": `Drops the index ${name} of ${table}`,
    "add column": `Adds the column ${column} to ${name}`,
    "drop column": `Drops the column ${column} from ${name}`,
    "rename column": `Renames the column ${column} of ${name} to ${newName}`,
    "rename table": `Renames the table ${name} to ${newName}`,
  };
  return { text: texts[kind], table: { name: table } };
}

/** The query of a CREATE TABLE … AS. */
export function findFillingQuery({ kind, rest, source }: SchemaStatement): string | undefined {
  return kind === "create table" && rest[0]?.word === "as" ? source.slice(rest[0].end, rest.at(-1)?.end) : undefined;
}
