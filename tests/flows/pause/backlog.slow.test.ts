import { expect, onTestFinished, test } from "vitest";
import { countPausedCalls } from "../../../src/shared/operations/pause/resume.ts";
import { startWakingPausedCalls } from "../../../src/shared/operations/pause/wake-calls.ts";
import { saveRun } from "../../../src/shared/operations/runs/save-run.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import { ASKER } from "../../support/agent.ts";
import { lacks } from "../../support/needs.ts";
import { emptyRedis, openStore, storeOn } from "../../support/store.ts";
import { until } from "../../support/world.ts";
import { pause, resume } from "./pause.setup.ts";

test.skipIf(lacks("redis-server"))("two processes give each of 10,000 runs one job [needs redis-server]", async () => {
  const store = storeOn((await openStore(await emptyRedis())).redis);
  await pause({ store });
  const run = { requester: ASKER, origin: { via: "web" }, state: { status: "queued", paused: true } };
  for (let first = 0; first < 10_000; first += 500) {
    await store.transact(async (tx) => {
      for (let at = first; at < first + 500; at++) saveRun(tx, { ...run, id: `run_${at}`, createdAt: at });
    });
  }
  const warnings = [];
  for (const _ of [1, 2]) onTestFinished(startWakingPausedCalls(store, { warn: (what) => warnings.push(what) }).close);

  expect(await resume({ store })).toEqual({ status: "resumed", waiting: 10_000 });
  await until(async () => (await countPausedCalls(store)) === 0);
  const subjects = (await store.redis.zrange(keys.owed, 0, -1)).map((id) => id.split("/")[1]);
  expect([subjects.length, new Set(subjects).size, warnings]).toEqual([10_000, 10_000, []]);
});
