import pluralize from "pluralize";
import { z } from "zod";
import { formatNames, inlineCode } from "./markdown.ts";
import { isQuoted, matchOutsideQuotes, splitNameParts, stripQuotes } from "./phrase.ts";
import { PlanningFailed } from "./procedure.ts";
import type { ColumnTerm, Operator } from "./target.ts";

const column = z.object({ name: z.string(), type: z.string(), primary_key: z.boolean() });
const table = z.object({ name: z.string(), columns: z.array(column).default([]) });
export const catalogSchema = z
  .object({ dialect: z.string(), tables: z.array(table), note: z.string().optional(), total: z.number().optional() })
  .transform(({ dialect, tables, note, total = tables.length }) => ({
    /** False for a large database, of which only names are given, and perhaps not all. */
    isWhole: note === undefined,
    total,
    tables: tables.map((each) => ({ ...each, identifiers: splitIdentifiers(each.name, dialect) })),
  }));

export type Catalog = z.infer<typeof catalogSchema>;
export type CatalogTable = Catalog["tables"][number];
type CatalogColumn = z.infer<typeof column>;
export type ColumnValue = string | number | boolean | null;

/** A term in the database's own spelling and types. */
export interface ColumnCondition {
  column: string;
  operator: Operator;
  value: ColumnValue;
}

const NUMERIC = /^$|int(?!erval)|real|floa|doub|num|dec|serial/i;
const TRUTHS = new Map([
  ["true", true],
  ["yes", true],
  ["false", false],
  ["no", false],
]);

/** `users`, or `user 3`: a table, and perhaps the key of one of its rows. */
export function findTableAndKey(
  tables: CatalogTable[],
  name: string,
): { table: CatalogTable; noun: string; key?: string } | undefined {
  const whole = findByName(tables, stripQuotes(name));
  if (whole) return { table: whole, noun: name };
  const [noun, key] = matchOutsideQuotes(name, /^(.+?) (?:id |number |no\.? )?#?(\S+)$/) ?? [];
  // In "user guide", the second word is no key.
  if (!noun || !key || !(isQuoted(key) || /\d/.test(key))) return undefined;
  const table = findByName(tables, stripQuotes(noun));
  const keyed = table && findKeyColumn(table);
  if (keyed && /int|serial/i.test(keyed.type) && !/^-?\d+$/.test(stripQuotes(key))) return undefined;
  return table && { table, noun, key };
}

export function buildKeyTerm(table: CatalogTable, key: string): ColumnTerm {
  const column = findKeyColumn(table);
  if (!column)
    throw new PlanningFailed(
      `${inlineCode(table.name)} has no single key. Say which rows with ${inlineCode("where COLUMN is VALUE")}.`,
    );
  return { column: column.name, operator: "=", value: key };
}

export function resolveCondition(table: CatalogTable, { column, operator, value }: ColumnTerm): ColumnCondition {
  const found = findByName(table.columns, column);
  if (!found) {
    const names = table.columns.map((each) => each.name);
    throw new PlanningFailed(
      `${inlineCode(table.name)} has no column ${inlineCode(column)}. It has ${formatNames(names, 50)}.`,
    );
  }
  return { column: found.name, operator, value: parseColumnValue(value, found) };
}

/** Postgres tables outside the search path are named `schema.table`. */
function splitIdentifiers(name: string, dialect: string): string[] {
  const dot = dialect.startsWith("postgres") ? name.indexOf(".") : -1;
  return dot < 0 ? [name] : [name.slice(0, dot), name.slice(dot + 1)];
}

function findKeyColumn({ columns }: CatalogTable): CatalogColumn | undefined {
  const keys = columns.filter((each) => each.primary_key);
  if (keys.length > 0) return keys.length === 1 ? keys[0] : undefined;
  return columns.find((each) => each.name.toLowerCase() === "id");
}

/** The closest spelling that fits exactly one: as written, in any case, as words, then singular or plural. */
function findByName<T extends { name: string }>(items: T[], name: string): T | undefined {
  const spellings: ((text: string) => string)[] = [
    (text) => text,
    (text) => text.toLowerCase(),
    (text) => splitNameParts(text).join(" "),
    (text) =>
      splitNameParts(text)
        .map((word) => pluralize.singular(word))
        .join(" "),
  ];
  for (const spell of spellings) {
    const fits = items.filter((item) => spell(item.name) === spell(name));
    if (fits.length === 1) return fits[0];
    if (fits.length > 1)
      throw new PlanningFailed(
        `${inlineCode(name)} could be any of ${formatNames(fits.map((item) => item.name))}. Give the exact name.`,
      );
  }
  return undefined;
}

function parseColumnValue(written: string, { type }: CatalogColumn): ColumnValue {
  if (isQuoted(written))
    return written.startsWith("'") ? stripQuotes(written).replaceAll("''", "'") : stripQuotes(written);
  if (/^null$/i.test(written)) return null;
  const truth = TRUTHS.get(written.toLowerCase());
  if (truth !== undefined && /bool/i.test(type)) return truth;
  if (!NUMERIC.test(type)) return written;
  if (truth !== undefined && type) return Number(truth);
  // A number with more digits than a double holds goes as text, which the database converts exactly.
  return /^-?\d+(?:\.\d+)?$/.test(written) && written.replace(/\D/g, "").length <= 15 ? Number(written) || 0 : written;
}
