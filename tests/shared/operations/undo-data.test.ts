import { expect, test, vi } from "vitest";
import {
  dropUndoData,
  keepUndoData,
  measureUndoSpace,
  storedBytes,
} from "../../../src/shared/operations/undo/undo-data.ts";
import { emptyRedis, openStore } from "../../support/store.ts";

const HOUR = 3_600_000;
const packed = "x".repeat(1000);
const limits = { windowMs: HOUR, budgetBytes: 5 * storedBytes(packed.length) };

async function open() {
  const { store } = await openStore(await emptyRedis());
  const keep = (id) => store.transact((tx) => keepUndoData(tx, { id, packed, windowMs: HOUR }, limits.budgetBytes));
  return { store, keep, used: async () => (await measureUndoSpace(store, limits)).used };
}

test("racing changes keep no more than the budget, and space comes back when data is dropped or expires", async () => {
  const { store, keep, used } = await open();
  const results = await Promise.all(Array.from({ length: 20 }, (_, at) => keep(`chg_${at}`)));
  expect(results.filter(Boolean)).toHaveLength(5);
  expect(await used()).toBe(limits.budgetBytes);

  const at = results.findIndex(Boolean);
  await store.transact(async (tx) => dropUndoData(tx, { id: `chg_${at}`, target: "files", undo: results[at] }));
  expect(await keep("chg_next")).toBeDefined();

  vi.setSystemTime(Date.now() + 2 * HOUR + 1);
  expect(await used()).toBe(0);
});

test("undo data may take only a quarter of Redis's maxmemory", async () => {
  const { store } = await open();
  await store.redis.config("SET", "maxmemory", 100_000_000);
  expect((await measureUndoSpace(store, { ...limits, budgetBytes: 1e9 })).budget).toBe(25_000_000);
});
