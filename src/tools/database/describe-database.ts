import { formatCount } from "../../shared/base/text/wording.ts";
import type { DatabaseSession, ListedTable } from "./common/session.ts";
import { describerOf, readEntries, type TableEntry } from "./describe/entries.ts";
import { createMatcher, searchTables } from "./describe/search.ts";
import { pickTable } from "./find-table.ts";

export interface DescribeArgs {
  table?: string | undefined;
  search?: string | undefined;
  offset?: number | undefined;
}

interface Description {
  tables: TableEntry[];
  /** Set when there is more: how many tables or columns there are in all, and the `offset` that gives the next. */
  total?: number;
  next_offset?: number;
  note?: string;
}

/** About 25,000 tokens, since a model is sent the reply again at each later step. */
const REPLY_BYTES = 75_000;
/** More than these never fit, so they are not read. */
const MOST_WITH_COLUMNS = 600;
const MOST_NAMES = 4000;
const MATCHES_IN_FULL = 5;
const MATCHES_NAMED = 200;

export async function describeDatabase(session: DatabaseSession, args: DescribeArgs): Promise<string> {
  const tables = (await session.listTables()).filter(({ described }) => described);
  const { table, search = "", offset = 0 } = args;
  let description: Description;
  if (table?.trim()) description = await describeTable(session, pickTable(tables, table), search, offset);
  else if (search.trim()) description = await describeMatches(session, tables, search, offset);
  else description = await describeAll(session, tables, offset);
  return JSON.stringify({ dialect: session.dialect, ...description });
}

async function describeAll(session: DatabaseSession, tables: ListedTable[], offset: number): Promise<Description> {
  if (tables.length <= MOST_WITH_COLUMNS && offset === 0) {
    const entries = await readEntries(session, tables, "keys");
    if (byteSize(entries) <= REPLY_BYTES) return { tables: entries };
  }
  const entries = takeFitting(await readEntries(session, tables.slice(offset, offset + MOST_NAMES), "size"));
  const { note = "", ...cut } = describeCut(offset, entries.length, tables.length, "table");
  const usage = 'Give "table" for one table\'s columns, or "search" to find tables by name, column or comment.';
  return { note: `${note} ${usage}`.trim(), ...cut, tables: entries };
}

async function describeMatches(
  session: DatabaseSession,
  tables: ListedTable[],
  search: string,
  offset: number,
): Promise<Description> {
  const found = searchTables(tables, await describerOf(session).readSearchTexts(session), search);
  if (found.length === 0) return { note: "No table has all of these words. Try fewer, or shorter ones.", tables: [] };
  const page = found.slice(offset, offset + MATCHES_NAMED);
  const full = takeFitting(await readEntries(session, page.slice(0, MATCHES_IN_FULL), "all"), REPLY_BYTES / 2);
  const named = await readEntries(session, page.slice(full.length), "size");
  const { note = "", ...cut } = describeCut(offset, page.length, found.length, "matching table");
  const usage = named.length > 0 ? 'The best matches come first. Give "table" for the columns of another.' : "";
  return { note: `${note} ${usage}`.trim() || undefined, ...cut, tables: [...full, ...named] };
}

/** `search` and `offset` apply to its columns. */
async function describeTable(
  session: DatabaseSession,
  table: ListedTable,
  search: string,
  offset: number,
): Promise<Description> {
  const [entry = { name: table.name }] = await readEntries(session, [table], "all");
  const matches = createMatcher(search);
  const found = (entry.columns ?? []).filter(({ name, comment = "" }) => matches(`${table.name} ${name} ${comment}`));
  const columns = takeFitting(found.slice(offset));
  return { ...describeCut(offset, columns.length, found.length, "column"), tables: [{ ...entry, columns }] };
}

function describeCut(offset: number, shown: number, total: number, noun: string): Omit<Description, "tables"> {
  const next = offset + shown;
  if (next >= total) return {};
  const note = `These are ${offset + 1} to ${next} of ${formatCount(total, noun)}. For the next, add "offset": ${next}.`;
  return { note, total, next_offset: next };
}

/** Always takes the first. */
function takeFitting<T>(items: T[], room = REPLY_BYTES): T[] {
  let bytes = 0;
  return items.filter((item, at) => {
    bytes += byteSize(item) + 1;
    return at === 0 || bytes <= room;
  });
}

function byteSize(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}
