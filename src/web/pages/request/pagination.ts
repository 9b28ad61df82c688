import { keys } from "../../../shared/store/redis/keys.ts";
import { ignoreSealError } from "../../../shared/store/redis/sealer.ts";
import type { Store } from "../../../shared/store/store.ts";
import type { Table } from "../../../shared/store/table.ts";

export const PAGE_SIZE = 25;
/** A page ends after this many records, however few of them were kept, so that its cost has a ceiling. */
const MAX_READ = 10 * PAGE_SIZE;

export interface Listing<T> {
  items: T[];
  /** The cursor of the next page, if there is one. It stays valid while records are added and removed. */
  next: string | undefined;
}

interface IndexPosition {
  score: number;
  id: string;
}

export interface ListingSource<T> {
  table: Table<T>;
  /** Read as one list, highest score first. */
  indexes: string[];
  /** Adds what `keep` needs from other records. */
  complete?(record: T): Promise<T>;
  /** Gives the record as it is to be listed, or undefined to leave it out. */
  keep(record: T): T | undefined;
}

export async function readListing<T>(
  store: Store,
  source: ListingSource<T>,
  cursor: string | null,
): Promise<Listing<T>> {
  const [, score, id] = /^(\d{1,15})-(\w+)$/.exec(cursor ?? "") ?? [];
  const after = id ? { score: Number(score), id } : undefined;
  const found = await Promise.all(source.indexes.map((index) => readIndexPositions(store, index, after)));
  const places = [...new Map(found.flat().map((place) => [place.id, place])).values()].sort(newestFirst);

  const items: T[] = [];
  let read = 0;
  while (items.length < PAGE_SIZE && read < Math.min(places.length, MAX_READ)) {
    const batch = places.slice(read, Math.min(read + PAGE_SIZE - items.length, MAX_READ));
    // One record that was tampered with must not hide all the others.
    const found = await Promise.all(batch.map(({ id }) => store.get(source.table, id).catch(ignoreSealError)));
    const records = await Promise.all(found.map((record) => record && (source.complete?.(record) ?? record)));
    items.push(...records.flatMap((record) => (record && source.keep(record)) ?? []));
    read += batch.length;
  }
  const last = places[read - 1];
  return { items, next: last && read < places.length ? `${last.score}-${last.id}` : undefined };
}

async function readIndexPositions(
  { redis }: Store,
  index: string,
  after: IndexPosition | undefined,
): Promise<IndexPosition[]> {
  const key = keys.index(index);
  // Records of the cursor's own millisecond may lie on either side of it.
  const count = MAX_READ + 1 + (after ? await redis.zcount(key, after.score, after.score) : 0);
  const flat = await redis.zrevrangebyscore(key, after?.score ?? "+inf", "-inf", "WITHSCORES", "LIMIT", 0, count);
  const places = flat.flatMap((id, at) => (at % 2 === 0 ? { id, score: Number(flat[at + 1]) } : []));
  return places.filter((place) => !after || newestFirst(after, place) < 0);
}

/** The order that Redis gives. */
function newestFirst(a: IndexPosition, b: IndexPosition): number {
  return b.score - a.score || Number(b.id > a.id) - Number(b.id < a.id);
}
