import pluralize from "pluralize";
import { z } from "zod";
import { code, some } from "./markdown.ts";
import { isQuoted, match, partsOf, unquoted } from "./phrase.ts";
import { GiveUp } from "./procedure.ts";
import type { Operator, Term } from "./target.ts";

const column = z.object({ name: z.string(), type: z.string(), primary_key: z.boolean() });
const table = z.object({ name: z.string(), columns: z.array(column) });
export const catalog = z.object({ dialect: z.string(), tables: z.array(table) }).transform(({ dialect, tables }) => ({
  tables: tables.map((each) => ({ ...each, identifiers: identifiersOf(each.name, dialect) })),
}));

export type Table = z.infer<typeof catalog>["tables"][number];
type Column = z.infer<typeof column>;
export type Value = string | number | boolean | null;

/** A term in the database's own spelling and types. */
export interface Condition {
  column: string;
  operator: Operator;
  value: Value;
}

const NUMERIC = /^$|int(?!erval)|real|floa|doub|num|dec|serial/i;
const TRUTHS = new Map([
  ["true", true],
  ["yes", true],
  ["false", false],
  ["no", false],
]);

/** `users`, or `user 3`: a table, and perhaps the key of one of its rows. */
export function tableAndKey(tables: Table[], name: string): { table: Table; noun: string; key?: string } | undefined {
  const whole = named(tables, unquoted(name));
  if (whole) return { table: whole, noun: name };
  const [noun, key] = match(name, /^(.+?) (?:id |number |no\.? )?#?(\S+)$/) ?? [];
  // In "user guide", the second word is no key.
  if (!noun || !key || !(isQuoted(key) || /\d/.test(key))) return undefined;
  const table = named(tables, unquoted(noun));
  const keyed = table && keyOf(table);
  if (keyed && /int|serial/i.test(keyed.type) && !/^-?\d+$/.test(unquoted(key))) return undefined;
  return table && { table, noun, key };
}

export function keyTerm(table: Table, key: string): Term {
  const column = keyOf(table);
  if (!column)
    throw new GiveUp(`${code(table.name)} has no single key. Say which rows with ${code("where COLUMN is VALUE")}.`);
  return { column: column.name, operator: "=", value: key };
}

export function conditionOf(table: Table, { column, operator, value }: Term): Condition {
  const found = named(table.columns, column);
  if (!found) {
    const names = table.columns.map((each) => each.name);
    throw new GiveUp(`${code(table.name)} has no column ${code(column)}. It has ${some(names, 50)}.`);
  }
  return { column: found.name, operator, value: typed(value, found) };
}

/** Postgres tables outside the search path are named `schema.table`. */
function identifiersOf(name: string, dialect: string): string[] {
  const dot = dialect.startsWith("postgres") ? name.indexOf(".") : -1;
  return dot < 0 ? [name] : [name.slice(0, dot), name.slice(dot + 1)];
}

function keyOf({ columns }: Table): Column | undefined {
  const keys = columns.filter((each) => each.primary_key);
  if (keys.length > 0) return keys.length === 1 ? keys[0] : undefined;
  return columns.find((each) => each.name.toLowerCase() === "id");
}

/** The closest spelling that fits exactly one: as written, in any case, as words, then singular or plural. */
function named<T extends { name: string }>(items: T[], name: string): T | undefined {
  const spellings: ((text: string) => string)[] = [
    (text) => text,
    (text) => text.toLowerCase(),
    (text) => partsOf(text).join(" "),
    (text) =>
      partsOf(text)
        .map((word) => pluralize.singular(word))
        .join(" "),
  ];
  for (const spell of spellings) {
    const fits = items.filter((item) => spell(item.name) === spell(name));
    if (fits.length === 1) return fits[0];
    if (fits.length > 1)
      throw new GiveUp(`${code(name)} could be any of ${some(fits.map((item) => item.name))}. Give the exact name.`);
  }
  return undefined;
}

function typed(written: string, { type }: Column): Value {
  if (isQuoted(written)) return written.startsWith("'") ? unquoted(written).replaceAll("''", "'") : unquoted(written);
  if (/^null$/i.test(written)) return null;
  const truth = TRUTHS.get(written.toLowerCase());
  if (truth !== undefined && /bool/i.test(type)) return truth;
  if (!NUMERIC.test(type)) return written;
  if (truth !== undefined && type) return Number(truth);
  // A number with more digits than a double holds goes as text, which the database converts exactly.
  return /^-?\d+(?:\.\d+)?$/.test(written) && written.replace(/\D/g, "").length <= 15 ? Number(written) || 0 : written;
}
