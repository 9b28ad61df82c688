import { clip } from "../../../shared/base/text/clip.ts";
import type { DatabaseSession, ListedTable } from "../common/session.ts";
import type { Describer, TableDetails } from "./description.ts";
import { postgresDescriber } from "./postgres.ts";
import { sqliteDescriber } from "./sqlite.ts";

/** One table in a reply of describe_db. */
export interface TableEntry {
  name: string;
  columns?: { name: string; comment?: string }[];
}

const TEXT_LENGTH = 4000;
const LIST_LENGTH = 200;

export function describerOf({ dialect }: DatabaseSession): Describer {
  return dialect === "postgres" ? postgresDescriber : sqliteDescriber;
}

/** `keys` adds the columns, foreign keys and enums to the name and size, and `all` adds the rest. */
export async function readEntries(
  session: DatabaseSession,
  tables: ListedTable[],
  depth: "size" | "keys" | "all",
): Promise<TableEntry[]> {
  const describer = describerOf(session);
  const sizes = await describer.readSizes(session, tables);
  const brief = ({ id, name, kind }: ListedTable): TableEntry => ({
    name,
    ...(kind !== "table" && { kind }),
    ...sizes.get(id),
  });
  if (depth === "size") return tables.map(brief);
  const read = await session.tables(tables.map(({ id }) => id));
  const columnsById = new Map(read.map(({ id, columns }) => [id, columns]));
  const keys = await describer.readKeys(session, tables);
  const details = depth === "all" ? await describer.readDetails(session, tables) : undefined;
  return tables.map((table) => {
    const { columns: extras, ...rest }: TableDetails = { ...keys.get(table.id), ...details?.get(table.id) };
    const extrasByName = new Map(Object.entries(extras ?? {}));
    const columns = (columnsById.get(table.id) ?? []).map(({ name, type, primaryKey, nullable }) => ({
      ...{ name, type, primary_key: primaryKey, nullable },
      ...shortenFields(extrasByName.get(name) ?? {}),
    }));
    return { ...brief(table), columns, ...shortenFields(rest) };
  });
}

/** Leaves out empty lists, and cuts long lists and texts where the reader can see it. */
function shortenFields(fields: object): object {
  const kept = Object.entries(fields).filter(([, value]) => !Array.isArray(value) || value.length > 0);
  return Object.fromEntries(kept.map(([name, value]) => [name, shorten(value)]));
}

function shorten(value: unknown): unknown {
  if (typeof value === "string") return clip(value, TEXT_LENGTH);
  if (!Array.isArray(value)) return shortenFields(Object(value));
  const more = value.length - LIST_LENGTH;
  const note = more > 0 ? [`… and ${more} more, which query_db can read from the catalog`] : [];
  return [...value.slice(0, LIST_LENGTH).map(shorten), ...note];
}
