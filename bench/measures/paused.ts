import { randomUUID } from "node:crypto";
import { listInbox } from "../../dist/shared/operations/approvals/list-approvals.js";
import { createSignInLink } from "../../dist/shared/operations/sessions/sign-in-links.js";
import { PENDING_APPROVALS } from "../../dist/shared/operations/tables.js";
import { keys } from "../../dist/shared/store/redis/keys.js";
import { apart } from "../apart.ts";
import { latencies, percentile, rate, runOne } from "../drive.ts";
import { Rig, type Rows, type Size, usedMemory } from "../rig.ts";
import { APPROVER, environment, openWorker } from "../stacks/holdpoint.ts";
import { Bank } from "../work.ts";

/** Enough to fill a page of the inbox. */
const FEW = 100;

/** What paused runs cost, and whether anything is slower for them. All of them wait for the one approver. */
export function paused(size: Size): Promise<Rows> {
  return apart(import.meta.url, compare, FEW + size(99_900), size(30));
}

/** Two systems, one with few paused runs and one with many, are timed in turns. */
export function compare(many: number, rounds: number): Promise<Rows> {
  return Rig.with(async (rig) => {
    const [small, large] = [await openSystem(rig), await openSystem(rig)];
    await rate(Math.min(many, 2000), large.runOne);
    await Promise.all([small.pause(FEW), large.pause(FEW)]);
    const [heap, memory] = [heapUsed(), await large.usedMemory()];
    await large.pause(many - FEW);
    const [heapAfter, perRun] = [heapUsed(), ((await large.usedMemory()) - memory) / (many - FEW)];
    if ((await large.pending()) !== many) throw new Error("Not every run is paused.");

    const rows = [["Paused runs", String(FEW), String(many), "Change"]];
    const compared = (what: string, unit: string, a: number, b: number): number =>
      rows.push([what, `${a.toFixed(2)} ${unit}`, `${b.toFixed(2)} ${unit}`, `${((b / a - 1) * 100).toFixed(0)}%`]);
    for (const what of Object.keys(small.timers) as (keyof typeof small.timers)[]) {
      const samples: [number[], number[]] = [[], []];
      for (let round = 0; round < rounds; round++) {
        samples[0].push(...(await small.timers[what]()));
        samples[1].push(...(await large.timers[what]()));
      }
      compared(`${what}, p50`, "ms", percentile(samples[0], 50), percentile(samples[1], 50));
    }
    compared("The heap of the worker that paused them", "MB", heap / 1e6, heapAfter / 1e6);
    return [...rows, ["Redis memory for each, audit included", "", `${(perRun / 1000).toFixed(2)} kB`, ""]];
  });
}

async function openSystem(rig: Rig) {
  const [redisUrl, bank] = [await rig.redis(), new Bank()];
  const { core, submit } = await openWorker(redisUrl, bank, rig.closers);
  const { store, policy } = core;
  const url = await rig.service("bot", environment(redisUrl));
  const signedIn = await fetch(await createSignInLink(store, url, APPROVER, "operator"), {
    method: "POST",
    redirect: "manual",
  });
  const cookie = signedIn.headers.getSetCookie()[0]?.split(";")[0] ?? "";

  async function page(): Promise<void> {
    const text = await (await fetch(url, { headers: { cookie } })).text();
    if (!text.includes("approvals/apr_")) throw new Error("The inbox shows no approval.");
  }
  return {
    runOne: () => runOne(submit, bank),
    pause: (runs: number) => rate(runs, async () => (await submit({ id: randomUUID(), calls: 1 }))()),
    pending: () => store.redis.zcard(keys.index(PENDING_APPROVALS)),
    usedMemory: () => usedMemory(store.redis),
    timers: {
      "Decision to tool": () => latencies(submit, bank, 10),
      "The list for `/agent pending`": () => timed(() => listInbox(store, policy.current(), APPROVER, 11)),
      "The inbox page": () => timed(page),
    },
  };
}

async function timed(job: () => Promise<unknown>): Promise<number[]> {
  const samples: number[] = [];
  while (samples.length < 10) samples.push(1000 / (await rate(1, job, 1)));
  return samples;
}

function heapUsed(): number {
  globalThis.gc?.();
  return process.memoryUsage().heapUsed;
}
