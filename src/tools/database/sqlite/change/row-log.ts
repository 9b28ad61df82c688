import { randomBytes } from "node:crypto";
import { LIMITS } from "../../../common/limits.ts";
import type { StoredValue } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import { readPhrases } from "../phrases.ts";
import { quoteName, quoteText } from "../quoting.ts";
import { fetchJson, listAsJson, valuesAsJson } from "../stored-values.ts";
import type { ShapeKey, TableShape, UniqueIndex } from "../table-shape.ts";

// Temporary triggers write down each row just before anything changes it, and the address of each new row. They are
// private to this connection, and fire before the database's own. An AFTER trigger could not give the old values: a
// cascade runs before it, and may change the row again.

export const EVENT = {
  /** The row is about to be deleted, or updated. Either may still be skipped. */
  delete: 0,
  update: 1,
  /** The row is in the way of another. REPLACE deletes such a row, and fires no trigger for that. */
  conflict: 2,
  inserted: 3,
  moved: 4,
} as const;

/** A table's `address` columns. */
export type Address = StoredValue[];

/** `to` is set if an update changes the address. `isOrphan` is 1 if a parent of the row has just gone. */
export type RowEvent = [
  table: number,
  type: number,
  address: Address,
  values: StoredValue[] | 0,
  to: Address | 0,
  isOrphan: number,
];

export interface Watch {
  id: number;
  shape: TableShape;
  mayReplace: boolean;
  /** The keys by which to tell a cascade from other causes. Empty where there is no doubt. */
  cascades: ShapeKey[];
}

/** The constraint that stops a change which is too large, before it has held the lock for long. */
export const LOG_FULL = "holdpoint_log_is_full";
/** A row can have several events. */
const MOST_EVENTS = 3 * LIMITS.changedRows;

export class RowLog {
  readonly #connection: SqliteConnection;
  /** The statements that are measured cannot guess it. */
  readonly #name = `holdpoint_${randomBytes(8).toString("hex")}`;
  readonly #triggers = new Map<number, string[]>();
  #read = 0;

  constructor(connection: SqliteConnection) {
    this.#connection = connection;
  }

  async open(): Promise<void> {
    const limit = `CONSTRAINT ${LOG_FULL} CHECK (id <= ${MOST_EVENTS})`;
    await this.#connection.send("run", `CREATE TEMP TABLE ${this.#name} (id INTEGER PRIMARY KEY ${limit}, event)`);
  }

  /** A statement's OR IGNORE also applies to the log, whose limit then drops events without an error. */
  get isFull(): boolean {
    return this.#read >= MOST_EVENTS;
  }

  async watch(watch: Watch): Promise<void> {
    const triggers = buildTriggers(this.#name, watch);
    if (this.#triggers.get(watch.id)?.join() === triggers.join()) return;
    await this.#unwatch(watch.id);
    for (const [at, trigger] of triggers.entries()) {
      await this.#connection.send("run", `CREATE TEMP TRIGGER ${this.#name}_${watch.id}_${at} ${trigger}`);
    }
    this.#triggers.set(watch.id, triggers);
  }

  async unwatchAll(): Promise<void> {
    for (const id of [...this.#triggers.keys()]) await this.#unwatch(id);
  }

  /** The events since the last call. */
  async read(): Promise<RowEvent[]> {
    const events = await fetchJson<RowEvent>(this.#connection, "event", `temp.${this.#name} WHERE id > ${this.#read}`);
    this.#read += events.length;
    return events;
  }

  async #unwatch(id: number): Promise<void> {
    for (const at of this.#triggers.get(id)?.keys() ?? []) {
      await this.#connection.send("run", `DROP TRIGGER temp.${this.#name}_${id}_${at}`);
    }
    this.#triggers.delete(id);
  }
}

/** SQL for the JSON text of a row's address. */
export function addressAsJson({ address }: TableShape, row?: string): string {
  return valuesAsJson(address.map((name) => (row ? `${row}.` : "") + quoteName(name)));
}

/** SQL for the JSON text of a row's values. */
export function rowAsJson({ columns }: TableShape, row: string): string {
  return valuesAsJson(columns.map(({ name }) => `${row}.${quoteName(name)}`));
}

function buildTriggers(log: string, { id, shape, mayReplace, cascades }: Watch): string[] {
  const table = `main.${quoteName(shape.name)}`;
  const event = (type: number, row: string, values = "0", to = "0", isOrphan = "0"): string =>
    listAsJson([String(id), String(type), addressAsJson(shape, row), values, to, isOrphan]);
  const write = (text: string): string => `INSERT INTO ${log} (event) VALUES (${text});`;
  const writeConflicts = (conditions: string[]): string =>
    conditions
      .map(
        (condition) =>
          `INSERT INTO ${log} (event) SELECT ${event(EVENT.conflict, "t", rowAsJson(shape, "t"))} FROM ${table} AS t WHERE ${condition};`,
      )
      .join(" ");

  const address = shape.address.map(quoteName);
  const moves = `(${address.map((name) => `OLD.${name} IS NOT NEW.${name} COLLATE BINARY OR typeof(OLD.${name}) <> typeof(NEW.${name})`).join(" OR ")})`;
  const atNewAddress = address.map((name) => `t.${name} = NEW.${name}`).join(" AND ");
  const conflicts = mayReplace ? shape.uniqueIndexes.map((index) => findConflicts(shape, index)) : [];
  const to = addressAsJson(shape, "NEW");
  const old = rowAsJson(shape, "OLD");
  const triggers = [
    `BEFORE DELETE ON ${table} BEGIN ${write(event(EVENT.delete, "OLD", old, "0", isOrphan(cascades, false)))} END`,
    `BEFORE UPDATE ON ${table} BEGIN ${writeConflicts([`${moves} AND ${atNewAddress}`, ...conflicts])}
      ${write(event(EVENT.update, "OLD", old, `iif(${moves}, ${to}, 0)`, isOrphan(cascades, true)))} END`,
    `AFTER UPDATE ON ${table} WHEN ${moves} BEGIN ${write(event(EVENT.moved, "OLD", "0", to))} END`,
    `AFTER INSERT ON ${table} BEGIN ${write(event(EVENT.inserted, "NEW"))} END`,
  ];
  return mayReplace
    ? [...triggers, `BEFORE INSERT ON ${table} BEGIN ${writeConflicts([atNewAddress, ...conflicts])} END`]
    : triggers;
}

/** A foreign key acts after the parent row has gone, and anything else finds the parent in place. */
function isOrphan(keys: ShapeKey[], isUpdate: boolean): string {
  const tests = keys.map(({ parent, columns, parentColumns }) => {
    const names = columns.map(quoteName);
    const matches = names.map((name, at) => `p.${quoteName(parentColumns[at] ?? "")} = OLD.${name}`);
    return [
      ...names.map((name) => `OLD.${name} NOTNULL`),
      ...(isUpdate ? [`(${names.map((name) => `OLD.${name} IS NOT NEW.${name}`).join(" OR ")})`] : []),
      `NOT EXISTS (SELECT 1 FROM main.${quoteName(parent)} AS p WHERE ${matches.join(" AND ")})`,
    ].join(" AND ");
  });
  return `(${tests.join(" OR ") || "0"})`;
}

/** A condition for the rows that have the new row's values in a unique index. It is written so as to use that index. */
function findConflicts(shape: TableShape, index: UniqueIndex): string {
  const newValue = (name: string): string => {
    const column = shape.columns.find((each) => each.name === name);
    // REPLACE puts the default in the place of a NULL that the column does not take.
    const fallback = column?.notNull && column.defaultValue;
    return fallback ? `coalesce(NEW.${quoteName(name)}, ${defaultAsExpression(fallback)})` : `NEW.${quoteName(name)}`;
  };
  const newRow = shape.columns.map(({ name }) => `${newValue(name)} AS ${quoteName(name)}`).join(", ");
  const tests = index.parts.map(({ column, expression, collation }) => {
    const value = column === null ? `(SELECT ${expression} FROM (SELECT ${newRow}))` : newValue(column);
    return `(${expression}) = ${value} COLLATE ${quoteName(collation)}`;
  });
  if (!index.condition) return tests.join(" AND ");
  // The condition may name the table, which has another name outside.
  const address = shape.address.map(quoteName).join(", ");
  return `(${address}) IN (SELECT ${address} FROM main.${quoteName(shape.name)} WHERE (${index.condition}) AND ${tests.join(" AND ")})`;
}

/** A default that is a bare or quoted name means that name as text. */
function defaultAsExpression(text: string): string {
  const [[only, ...others] = []] = readPhrases(text);
  const isName =
    only &&
    others.length === 0 &&
    /^[a-z_"`[]/.test(only.word) &&
    !/^(null|true|false|current_\w+)$/.test(lowerAscii(text));
  return isName ? quoteText(only.name) : `(${text})`;
}
