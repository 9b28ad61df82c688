import type { Redis } from "ioredis";
import { onTestFinished } from "vitest";
import type { AuditEntry } from "../../src/shared/rules/audit/entry.ts";
import { metricIncrements } from "../../src/shared/rules/audit/metrics.ts";
import { parsePolicy } from "../../src/shared/rules/policy/parse/parse-policy.ts";
import { ReceiptSigner } from "../../src/shared/rules/receipts/signer.ts";
import { Outbox } from "../../src/shared/store/queue/outbox.ts";
import { connectRedis } from "../../src/shared/store/redis/connection.ts";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { Sealer } from "../../src/shared/store/redis/sealer.ts";
import { Store } from "../../src/shared/store/store.ts";
import type { Table } from "../../src/shared/store/table.ts";
import { mockRedis } from "./mock-redis.ts";
import { startRedis } from "./redis.ts";
import { silentLog } from "./scratch.ts";

export const NOTES: Table<{ text?: string; count?: number }> = { name: "note" };

export async function emptyRedis() {
  const { url, stop } = await startRedis();
  onTestFinished(stop);
  return url;
}

function settingsOf(redis: Redis, secret = "the first secret", previous: string[] = []) {
  const [sealer, signer] = [new Sealer(secret, previous), new ReceiptSigner("tests", secret, previous)];
  return { redis, sealer, signer, countMetrics: metricIncrements, retentionMs: 60_000, maxRunsPerPerson: 50 };
}

/** A store on a real Redis, whose jobs go to BullMQ. */
export async function openStore(url: string, secret?: string, previous?: string[]) {
  const redis = await connectRedis(url, "fail_fast", silentLog);
  const outbox = new Outbox(redis, silentLog);
  onTestFinished(async () => {
    await outbox.close();
    redis.disconnect();
  });
  const settings = settingsOf(redis, secret, previous);
  return { store: new Store(settings, outbox), settings, outbox, redis };
}

/** A store with no BullMQ, whose jobs stay owed. */
export function storeOn(redis: Redis, secret?: string, previous?: string[]) {
  return new Store(settingsOf(redis, secret, previous), { send() {} });
}

/** All that an operation needs: a store on `ioredis-mock`, and a policy that the test can change. */
export function mockCore(policyText = "rules: []", approvers: string[] = []) {
  const store = storeOn(mockRedis());
  let policy = parsePolicy("policy.yaml", policyText, approvers);
  return {
    store,
    policy: { current: () => policy },
    setPolicy(text: string) {
      policy = parsePolicy("policy.yaml", text, approvers);
    },
    audit: () => auditOf(store),
  };
}

export async function auditOf({ redis, sealer }: Store) {
  const entries = await redis.xrangeBuffer(keys.audit, "-", "+");
  return entries.map(([, [, sealed]]) => sealer.open<AuditEntry>(keys.audit, sealed as Buffer));
}

export const put = (store, id, note, lease = undefined) => store.transact(async (tx) => tx.put(NOTES, id, note), lease);
