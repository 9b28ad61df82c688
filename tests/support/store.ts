import { onTestFinished } from "vitest";
import { ReceiptSigner } from "../../src/shared/rules/receipts/signer.ts";
import { Outbox } from "../../src/shared/store/queue/outbox.ts";
import { connectRedis } from "../../src/shared/store/redis/connection.ts";
import { Sealer } from "../../src/shared/store/redis/sealer.ts";
import { Store } from "../../src/shared/store/store.ts";
import type { Table } from "../../src/shared/store/table.ts";
import { startRedis } from "./redis.ts";
import { silentLog } from "./scratch.ts";

export const NOTES: Table<{ text?: string; count?: number }> = { name: "note" };

export async function emptyRedis() {
  const { url, stop } = await startRedis();
  onTestFinished(stop);
  return url;
}

export async function openStore(url: string, secret = "the first secret", previous: string[] = []) {
  const redis = await connectRedis(url, "fail_fast", silentLog);
  const outbox = new Outbox(redis, silentLog);
  onTestFinished(async () => {
    await outbox.close();
    redis.disconnect();
  });
  const keeping = { redis, sealer: new Sealer(secret, previous), notary: new ReceiptSigner("tests", secret, previous) };
  const settings = { ...keeping, retentionMs: 60_000, maxRunsPerPerson: 50 };
  return { store: new Store(settings, outbox), settings, outbox, redis };
}

export const put = (store, id, note, lease = undefined) => store.transact(async (tx) => tx.put(NOTES, id, note), lease);
