import { HoldpointError } from "../../../shared/base/errors.ts";
import { lowerAscii } from "./catalog.ts";
import type { SqliteConnection } from "./connection.ts";
import { findWord, readPhrases, splitAtCommas, textOf } from "./phrases.ts";
import { quoteName, quoteText } from "./quoting.ts";
import type { SchemaEntry } from "./schema.ts";
import { fetchJson } from "./stored-values.ts";

export interface ShapeColumn {
  name: string;
  type: string;
  notNull: boolean;
  /** As SQL. */
  defaultValue: string | null;
  isGenerated: boolean;
}

export interface UniqueIndex {
  /** `expression` is SQL. `column` is set if that is only a column's name. */
  parts: { column: string | null; expression: string; collation: string }[];
  /** The WHERE of a partial index. */
  condition?: string;
}

export interface ShapeKey {
  parent: string;
  columns: string[];
  parentColumns: string[];
  onDelete: string;
  onUpdate: string;
}

/** What it takes to find a table's rows, and to write them. */
export interface TableShape {
  name: string;
  isVirtual: boolean;
  columns: ShapeColumn[];
  /** The primary key, or else a unique key with no NULL. Empty if there is neither. */
  key: string[];
  /** The columns under which SQLite stores a row: the rowid, by one of its names, or else the primary key. */
  address: string[];
  /** The column that is the rowid. */
  rowidAlias?: string;
  /** The rowid's name, if the table has one that is no column. */
  hiddenRowid?: string;
  uniqueIndexes: UniqueIndex[];
  foreignKeys: ShapeKey[];
}

export async function readTableShape(connection: SqliteConnection, entry: SchemaEntry): Promise<TableShape> {
  const table = quoteText(entry.name);
  const listed = await fetchJson<[string, string, number, string | null, number, number]>(
    connection,
    'json_array(name, type, "notnull", dflt_value, pk, hidden)',
    `pragma_table_xinfo(${table}, 'main') WHERE hidden <> 1`,
  );
  const columns = listed.map(([name, type, notNull, defaultValue, , hidden]) => ({
    name,
    type,
    notNull: notNull === 1,
    defaultValue,
    isGenerated: hidden > 1,
  }));
  const primary = listed
    .filter((row) => row[4] > 0)
    .sort((a, b) => a[4] - b[4])
    .map(([name]) => name);
  const { uniqueIndexes, hasPrimaryIndex } = await readUniqueIndexes(connection, table);
  // Any primary key but the rowid has an index.
  const rowidAlias = primary.length === 1 && !hasPrimaryIndex ? primary[0] : undefined;
  const hiddenRowid = rowidAlias !== undefined || entry.withoutRowid ? undefined : findRowidName(entry.name, columns);
  const isRequired = (name: string | null): boolean => columns.some((column) => column.name === name && column.notNull);
  const unique = uniqueIndexes.find(
    ({ condition, parts }) => !condition && parts.every(({ column }) => isRequired(column)),
  );
  return {
    name: entry.name,
    isVirtual: entry.type === "virtual",
    columns,
    key: primary.length > 0 ? primary : (unique?.parts.map(({ column }) => column ?? "") ?? []),
    address: hiddenRowid ? [hiddenRowid] : primary,
    rowidAlias,
    hiddenRowid,
    uniqueIndexes,
    foreignKeys: await readKeys(connection, entry.name),
  };
}

export async function readKeys(connection: SqliteConnection, table: string): Promise<ShapeKey[]> {
  // A key that names no parent columns means the parent's primary key.
  const rows = await fetchJson<[number, string, string, string | null, string, string]>(
    connection,
    `json_array(k.id, k."table", k."from",
      coalesce(k."to", (SELECT name FROM pragma_table_info(k."table") WHERE pk = k.seq + 1)), k.on_delete, k.on_update)`,
    `pragma_foreign_key_list(${quoteText(table)}, 'main') AS k`,
  );
  const keys = new Map<number, ShapeKey>();
  for (const [id, parent, from, to, onDelete, onUpdate] of rows) {
    const key = keys.get(id) ?? { parent, columns: [], parentColumns: [], onDelete, onUpdate };
    keys.set(id, key);
    key.columns.push(from);
    key.parentColumns.push(to ?? "");
  }
  return [...keys.values()];
}

async function readUniqueIndexes(
  connection: SqliteConnection,
  table: string,
): Promise<{ uniqueIndexes: UniqueIndex[]; hasPrimaryIndex: boolean }> {
  const rows = await fetchJson<[string, string, string | null, string | null, string]>(
    connection,
    `json_array(i.name, i.origin, iif(i.partial OR c.name ISNULL, (SELECT sql FROM main.sqlite_schema WHERE type = 'index' AND name = i.name), NULL), c.name, c.coll)`,
    `pragma_index_list(${table}, 'main') AS i, pragma_index_xinfo(i.name, 'main') AS c WHERE i."unique" AND c.key`,
  );
  const indexes = new Map<string, UniqueIndex>();
  for (const [name, , text, column, collation] of rows) {
    const index = indexes.get(name) ?? { parts: [] };
    indexes.set(name, index);
    const definition = text ?? "";
    const [phrases = []] = readPhrases(definition);
    const listAt = findWord(phrases, /^\($/);
    const part = splitAtCommas(phrases[listAt]?.inner ?? [])[index.parts.length]?.filter(
      ({ word }) => !/^(asc|desc)$/.test(word),
    );
    index.parts.push({
      column,
      collation,
      expression: column === null ? textOf(definition, part ?? []) : quoteName(column),
    });
    index.condition ||= textOf(definition, phrases.slice(listAt + 2)) || undefined;
  }
  // SQLite lists the newest first.
  return {
    uniqueIndexes: [...indexes.values()].reverse(),
    hasPrimaryIndex: rows.some(([, origin]) => origin === "pk"),
  };
}

function findRowidName(table: string, columns: ShapeColumn[]): string {
  const free = ["rowid", "_rowid_", "oid"].find((name) => !columns.some((column) => lowerAscii(column.name) === name));
  if (free) return free;
  throw new HoldpointError(
    `${table} has columns named rowid, _rowid_ and oid, so its rows cannot be told apart. Ask the operator to rename one.`,
  );
}
