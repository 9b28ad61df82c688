import { clip } from "../../shared/base/text/clip.ts";
import { formatList } from "../../shared/base/text/wording.ts";
import { BadTargetError } from "../common/errors.ts";
import type { DatabaseSession, DatabaseTable, ListedTable } from "./common/session.ts";

const NAMES_IN_ERROR = 40;

/** The table that a call names, with its columns. It reads no other table's columns. */
export async function findTable(session: DatabaseSession, name: string): Promise<DatabaseTable> {
  const [table] = await session.tables([pickTable(await session.listTables(), name).id]);
  if (!table) throw new BadTargetError(`${clip(name, 100)} has just been dropped. Check describe_db.`);
  return table;
}

export function pickTable(tables: ListedTable[], name: string): ListedTable {
  const found = findByName(tables, name, (table) => [table.name, table.qualifiedName]);
  if (found) return found;
  const names = tables.filter((table) => table.described).map((table) => table.name);
  const missing = `There is no table named ${clip(name, 100)}.`;
  if (names.length <= NAMES_IN_ERROR) {
    throw new BadTargetError(`${missing} The database has ${formatList(names, NAMES_IN_ERROR) || "no tables"}.`);
  }
  const similar = names.filter((each) => loosen(each).includes(loosen(name)));
  const hint = similar.length > 0 ? ` Similar names are ${formatList(similar, 10)}.` : "";
  throw new BadTargetError(`${missing}${hint} Look for it with describe_db's "search".`);
}

/** An exact spelling wins. Otherwise case, quotes and stray spaces do not count, if that leaves only one. */
export function findByName<T extends { name: string }>(
  items: T[],
  wanted: string,
  spellings: (item: T) => string[],
): T | undefined {
  const exact = items.filter((item) => spellings(item).includes(wanted));
  const found = exact.length > 0 ? exact : items.filter((item) => spellings(item).map(loosen).includes(loosen(wanted)));
  if (found.length <= 1) return found[0];
  throw new BadTargetError(`${wanted} could mean ${found.map((item) => item.name).join(" or ")}. Spell it exactly.`);
}

function loosen(name: string): string {
  return name.replaceAll('"', "").trim().toLowerCase();
}
