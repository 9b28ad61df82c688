import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { PAGE_SIZE, readListing } from "../../src/web/pages/request/pagination.ts";
import { emptyRedis, NOTES, openStore } from "../support/store.ts";
import { startSite } from "./setup.ts";

test("pages give each kept record once, newest first, through ties, overlaps and removals", async () => {
  const { store, redis } = await openStore(await emptyRedis());
  const note = fc.record({
    score: fc.integer({ min: 1, max: 4 }),
    indexes: fc.subarray(["a", "b"], { minLength: 1 }),
    luck: fc.nat(39),
  });
  const notes = fc.array(note, { maxLength: 700, size: "max" });
  const property = fc.asyncProperty(notes, fc.constantFrom(1, 40), async (given, share) => {
    await redis.flushall();
    const all = given.map((each, at) => ({ ...each, id: `n${String(at).padStart(3, "0")}` }));
    await store.transact(async (tx) => {
      for (const { id, score, indexes, luck } of all) {
        tx.put(NOTES, id, { text: id, count: luck });
        for (const index of indexes) tx.index(index, id, score);
      }
    });
    const source = { table: NOTES, indexes: ["a", "b"], keep: (each) => (each.count < share ? each : undefined) };
    const seen: string[] = [];
    let cursor: string | undefined;
    do {
      const { items, next } = await readListing(store, source, cursor ?? null);
      seen.push(...items.map(({ text }) => text));
      await store.transact(async (tx) => {
        for (const { text } of items) tx.unindex("a", text);
      });
      cursor = next;
    } while (cursor);
    const kept = all.filter(({ luck }) => luck < share).sort((a, b) => b.score - a.score || b.id.localeCompare(a.id));
    expect(seen).toEqual(kept.map(({ id }) => id));
  });
  await fc.assert(property, { seed: 5, numRuns: 12 });
});

test("a page reads no more records however many there are, even if it keeps none", async () => {
  const { store } = await openStore(await emptyRedis());
  await store.transact(async (tx) => {
    for (let at = 0; at < 1000; at++) {
      tx.put(NOTES, `n${at}`, {});
      tx.index("a", `n${at}`, at);
    }
  });
  const reads = vi.spyOn(store, "get");
  await readListing(store, { table: NOTES, indexes: ["a"], keep: (note) => note }, null);
  expect(reads).toHaveBeenCalledTimes(PAGE_SIZE);
  reads.mockClear();
  const none = await readListing(store, { table: NOTES, indexes: ["a"], keep: () => undefined }, null);
  expect(reads).toHaveBeenCalledTimes(250);
  expect(none).toEqual({ items: [], next: "750-n750" });
});

test("the inbox and the audit trail lead on to their older pages, and keep the search", async () => {
  const site = await startSite({ slack: "off", env: { HOLDPOINT_APPROVERS: "U0ANA" } });
  const asked = await Promise.all(Array.from({ length: 60 }, () => site.ask({ action: "deploy" })));
  const ana = await site.client("U0ANA");
  const follow = async (path: string | undefined): Promise<string[][]> => {
    if (path === undefined) return [];
    const { text } = await ana.get(`/${path}`);
    const next = /href="([^"]*)" rel="next"/.exec(text)?.[1].replaceAll("&amp;", "&");
    return [text.match(/(?<=href="approvals\/)\w+/g) ?? [], ...(await follow(next))];
  };
  const [inbox, audit] = [await follow(""), await follow("audit?q=DEPLOY&event=approval")];
  expect([inbox, audit].map((pages) => pages.map(({ length }) => length))).toEqual([
    [25, 25, 10],
    [50, 10],
  ]);
  for (const pages of [inbox, audit]) expect(pages.flat().sort()).toEqual(asked.map(({ id }) => id).sort());
  const today = (await site.audit()).map(({ at }) => new Date(at).toISOString().slice(0, 10));
  expect((await follow(`audit?from=${today[0]}&to=${today.at(-1)}`)).flat()).toHaveLength(60);
  for (const query of ["q=deploy+billing", "event=key", "to=2020-01-01"])
    expect(await follow(`audit?${query}`)).toEqual([[]]);
});
