import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { startConsumer } from "../../../src/shared/store/queue/consumer.ts";
import { connectRedis } from "../../../src/shared/store/redis/connection.ts";
import { lacks } from "../../support/needs.ts";
import { silentLog } from "../../support/scratch.ts";
import { emptyRedis, openStore } from "../../support/store.ts";

test.skipIf(lacks("redis-server"))(
  "a consumer that is closed while it reconnects finishes its job, and then closes [needs redis-server]",
  async () => {
    const url = await emptyRedis();
    const { store } = await openStore(url);
    const redis = await connectRedis(url, "patient", silentLog);
    onTestFinished(() => redis.disconnect());
    const duplicate = vi.spyOn(redis, "duplicate");
    let underWay = 0;
    const handle = async () => {
      underWay++;
      // The job outlasts the time that an idle consumer gets to close.
      await sleep(2500);
      underWay--;
    };
    const consumer = await startConsumer({ queue: "resumes", redis, concurrency: 2, log: silentLog, handle });
    await store.transact(async (tx) => tx.enqueue({ name: "resume", subject: "run_1" }));
    await expect.poll(() => underWay).toBeGreaterThan(0);

    const blocking = duplicate.mock.results[0].value;
    blocking.stream.destroy();
    await once(blocking, "reconnecting");
    await consumer.close();
    expect(underWay).toBe(0);
  },
);
