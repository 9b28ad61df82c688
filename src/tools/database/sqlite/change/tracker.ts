import { formatCount } from "../../../../shared/base/text/wording.ts";
import { LIMITS } from "../../../common/limits.ts";
import { type ChangedColumn, type StoredValue, UnmeasuredError } from "../../common/change.ts";
import { lowerAscii } from "../catalog.ts";
import type { SqliteConnection } from "../connection.ts";
import { readPhrases } from "../phrases.ts";
import { quoteName } from "../quoting.ts";
import { parseVirtualTable } from "../reach.ts";
import type { Schema, SchemaEntry } from "../schema.ts";
import { bindValue, fetchJson, listAsJson } from "../stored-values.ts";
import { readTableShape, type ShapeColumn, type TableShape } from "../table-shape.ts";
import { mayVary } from "./assignments.ts";
import { type Address, addressAsJson, EVENT, rowAsJson } from "./row-log.ts";
import { type Cause, TrackedTable } from "./tracked-table.ts";

type FoundRow = [Address, StoredValue[]];

/** SQLite binds at most 32,766 values. */
const VALUES_PER_QUERY = 10_000;

export function tooManyRowsError(): UnmeasuredError {
  return new UnmeasuredError(`it changes over ${formatCount(LIMITS.changedRows, "row")}`);
}

/** The tables that one measurement follows. */
export class Tracker {
  readonly tables: TrackedTable[] = [];
  readonly #connection: SqliteConnection;
  /** By their present names, in lower case. */
  readonly #byName = new Map<string, TrackedTable>();

  constructor(connection: SqliteConnection) {
    this.#connection = connection;
  }

  find(name: string): TrackedTable | undefined {
    return this.#byName.get(lowerAscii(name));
  }

  /** A full-text table is followed in the ordinary table that holds its rows. */
  async track(entry: SchemaEntry, schema: Schema, isNew = false): Promise<TrackedTable> {
    const known = this.find(entry.name);
    if (known) return known;
    const own = await readTableShape(this.#connection, entry);
    const content = findContentTable(entry, schema);
    const shape = content ? await readContentShape(this.#connection, content, own) : own;
    const columns = own.columns.map((column) => describeColumn(column, own));
    const table = new TrackedTable(this.tables.length, entry.name, shape, columns, isNew);
    this.tables.push(table);
    this.#byName.set(lowerAscii(entry.name), table);
    return table;
  }

  /** Takes the table's present name and shape after a change of schema, or forgets the name of a dropped one. */
  async reshape(table: TrackedTable, entry: SchemaEntry | undefined): Promise<void> {
    this.#byName.delete(lowerAscii(table.shape.name));
    table.isDropped = !entry;
    if (!entry) return;
    this.#byName.set(lowerAscii(entry.name), table);
    table.shape = await readTableShape(this.#connection, entry);
    if (table.isNew) table.name = entry.name;
  }

  /** Records an event for every row, where no trigger can. */
  async recordAll(table: TrackedTable, type: number, cause: Cause): Promise<FoundRow[]> {
    const found = await this.#readAll(table);
    for (const [address, values] of found) table.record([table.id, type, address, values, 0, 0], cause);
    return found;
  }

  /** Finds the new rows of a table for which `recordAll` stands in for triggers. */
  async recordNew(table: TrackedTable, cause: Cause): Promise<void> {
    const known = new Set(table.addresses.map(String));
    for (const [address] of await this.#readAll(table)) {
      if (!known.has(String(address))) table.record([table.id, EVENT.inserted, address, 0, 0, 0], cause);
    }
  }

  /** Reads the present values of the rows that were touched. */
  async settle(table: TrackedTable): Promise<void> {
    table.settle(table.isDropped ? [] : await this.#readAt(table.shape, table.addresses));
  }

  /** Stops counting past `most`. */
  async countRows({ shape }: TrackedTable, most: number): Promise<number> {
    const query = `SELECT count(*) FROM (SELECT 1 FROM main.${quoteName(shape.name)} LIMIT ${most + 1})`;
    return Number((await this.#connection.send("fetch", query)).rows[0]?.[0]);
  }

  async #readAll(table: TrackedTable): Promise<FoundRow[]> {
    if ((await this.countRows(table, LIMITS.changedRows)) > LIMITS.changedRows) throw tooManyRowsError();
    return this.#read(table.shape, `main.${quoteName(table.shape.name)} AS t`, []);
  }

  async #readAt(shape: TableShape, addresses: Address[]): Promise<FoundRow[]> {
    const table = `main.${quoteName(shape.name)} AS t`;
    const names = shape.address.map((name) => `t.${quoteName(name)}`);
    if (addresses.every((address) => address.length === 1 && Number.isInteger(address[0]))) {
      return this.#read(shape, `json_each(?) AS a CROSS JOIN ${table} ON ${names[0]} = a.value`, [
        JSON.stringify(addresses.flat()),
      ]);
    }
    const found: FoundRow[][] = [];
    const step = Math.floor(VALUES_PER_QUERY / names.length);
    const matches = names.map((name, at) => `${name} = a.column${at + 1}`).join(" AND ");
    for (let at = 0; at < addresses.length; at += step) {
      const parameters: unknown[] = [];
      const rows = addresses
        .slice(at, at + step)
        .map((address) => `(${address.map((value) => bindValue(value, parameters))})`);
      found.push(await this.#read(shape, `(VALUES ${rows}) AS a CROSS JOIN ${table} ON ${matches}`, parameters));
    }
    return found.flat();
  }

  #read(shape: TableShape, source: string, parameters: unknown[]): Promise<FoundRow[]> {
    return fetchJson(
      this.#connection,
      listAsJson([addressAsJson(shape, "t"), rowAsJson(shape, "t")]),
      source,
      parameters,
    );
  }
}

export function describeColumn(
  { name, type, isGenerated, defaultValue }: ShapeColumn,
  shape: TableShape,
): ChangedColumn {
  return {
    name,
    type,
    isKey: shape.key.includes(name),
    isForeignKey: shape.foreignKeys.some(({ columns }) => columns.includes(name)),
    isGenerated,
    hasRunTimeDefault: name === shape.rowidAlias || readPhrases(defaultValue ?? "").some(mayVary),
  };
}

export function isFullText(entry: SchemaEntry): boolean {
  return entry.type === "virtual" && /^fts[345]$/.test(parseVirtualTable(entry).module);
}

/** Undefined also for a full-text table that is only an index of another table. */
export function findContentTable(entry: SchemaEntry, schema: Schema): SchemaEntry | undefined {
  const content = isFullText(entry) ? schema.byName.get(lowerAscii(`${entry.name}_content`)) : undefined;
  return content?.type === "shadow" ? content : undefined;
}

/** Its first column is the rowid of the full-text table, whose own columns follow. */
async function readContentShape(
  connection: SqliteConnection,
  content: SchemaEntry,
  own: TableShape,
): Promise<TableShape> {
  const shape = await readTableShape(connection, content);
  return {
    ...shape,
    isVirtual: true,
    columns: shape.columns.slice(1, own.columns.length + 1),
    hiddenRowid: shape.rowidAlias,
  };
}
