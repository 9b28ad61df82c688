import { randomUUID } from "node:crypto";
import { Annotation, Command, interrupt, START, StateGraph } from "@langchain/langgraph";
import { emptyCheckpoint } from "@langchain/langgraph-checkpoint";
import { Redis } from "ioredis";
import { beforeAll, describe, expect, test } from "vitest";
import type { Step } from "../../../src/shared/rules/runs/step.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";

import { SealError, Sealer } from "../../../src/shared/store/redis/sealer.ts";
import { RedisCheckpointer } from "../../../src/worker/checkpoints/redis-checkpointer.ts";
import { applyStep, initialProgress, type RunProgress } from "../../../src/worker/graph/state/progress.ts";
import { startRedis } from "../../support/redis.ts";

const SECRET = "a secret for tests";
const sealer = new Sealer(SECRET);
const metadata = { source: "loop", step: 0, parents: {} } as const;
const newThread = () => ({ configurable: { thread_id: randomUUID() } });
type Thread = ReturnType<typeof newThread>;

let redis: Redis;
beforeAll(async () => {
  const server = await startRedis();
  redis = new Redis(server.url);
  return async () => {
    redis.disconnect();
    await server.stop();
  };
});

const keyOf = (thread: Thread) => keys.checkpoints(thread.configurable.thread_id);
const stored = (thread: Thread) => redis.hgetallBuffer(keyOf(thread));
const dump = async (thread: Thread) =>
  Buffer.concat(Object.entries(await stored(thread)).flatMap(([field, value]) => [Buffer.from(field), value]));
const read = async (thread: Thread, using = sealer) =>
  (await new RedisCheckpointer(redis, using).get(thread))?.channel_values;

function save(checkpointer: RedisCheckpointer, thread: Thread, values: Record<string, unknown>) {
  const versions = Object.fromEntries(Object.keys(values).map((name) => [name, checkpointer.getNextVersion(0)]));
  const checkpoint = { ...emptyCheckpoint(), channel_values: values, channel_versions: versions };
  return checkpointer.put(thread, checkpoint, metadata, versions);
}

async function saved(values: Record<string, unknown>) {
  const thread = newThread();
  await save(new RedisCheckpointer(redis, sealer), thread, values);
  return thread;
}

describe("sealing", () => {
  test("values, metadata and pending writes come back, and none shows in Redis", async () => {
    const [checkpointer, thread] = [new RedisCheckpointer(redis, sealer), newThread()];
    const values = { text: "marmalade", bytes: new TextEncoder().encode("marmalade") };
    const versions = { text: 1, bytes: 1 };
    const checkpoint = { ...emptyCheckpoint(), channel_values: values, channel_versions: versions };
    const config = await checkpointer.put(thread, checkpoint, { ...metadata, parents: { a: "marmalade" } }, versions);
    await checkpointer.putWrites(config, [["text", "marmalade"]], "task");

    expect(await checkpointer.getTuple(thread)).toMatchObject({
      checkpoint: { channel_values: values },
      metadata: { parents: { a: "marmalade" } },
      pendingWrites: [["task", "text", "marmalade"]],
    });
    expect(Object.keys(await stored(thread))).toHaveLength(4);
    for (const form of ["marmalade", btoa("marmalade")]) expect((await dump(thread)).includes(form)).toBe(false);
  });

  test("another secret opens nothing, unless the first is listed as a previous one", async () => {
    const thread = await saved({ amount: 5 });
    await expect(read(thread, new Sealer("another"))).rejects.toThrow("HOLDPOINT_PREVIOUS_SECRETS");
    expect(await read(thread, new Sealer("another", [SECRET]))).toEqual({ amount: 5 });
  });

  test("a changed bit in any value is noticed", async () => {
    const thread = await saved({ amount: 5 });
    const fields = Object.entries(await stored(thread));
    expect(fields).toHaveLength(2);
    for (const [field, value] of fields) {
      const damaged = Buffer.from(value);
      damaged[damaged.length >> 1] ^= 1;
      await redis.hset(keyOf(thread), field, damaged);
      await expect(read(thread)).rejects.toThrow(SealError);
      await redis.hset(keyOf(thread), field, value);
    }
    expect(await read(thread)).toEqual({ amount: 5 });
  });

  test("a value does not open in another thread or channel", async () => {
    const [thread, copy] = [await saved({ amount: 5, limit: 1000 }), newThread()];
    const fields = await stored(thread);
    await redis.hset(keyOf(copy), fields);
    await expect(read(copy)).rejects.toThrow(SealError);

    const [amount, limit] = ["amount", "limit"].map((name) => Object.keys(fields).find((key) => key.includes(name)));
    await redis.hset(keyOf(thread), amount, fields[limit]);
    await expect(read(thread)).rejects.toThrow(SealError);
  });
});

describe("storage", () => {
  /** A graph with the worker's state, paused before each call and resumed by a new checkpointer. */
  async function bytesAfter(pauses: number, task = "") {
    const progress = Annotation<RunProgress, Step[]>({
      reducer: (before, steps) => steps.reduce(applyStep, before),
      default: initialProgress,
    });
    const call = { id: "call", tool: "write_file", arguments: JSON.stringify({ content: "a".repeat(1000) }) };
    const result = { type: "result", callId: call.id, tool: call.tool, outcome: "ok", content: "b".repeat(1000) };
    const builder = new StateGraph(Annotation.Root({ progress, task: Annotation<string> }))
      .addNode("plan", () => ({ progress: [{ type: "plan", content: "", calls: [call] }] }))
      .addNode("hold", () => interrupt("approve?") && { progress: [result] })
      .addEdge(START, "plan")
      .addEdge("plan", "hold")
      .addEdge("hold", "plan");
    const thread = newThread();
    for (let pause = 1; pause <= pauses; pause++) {
      const graph = builder.compile({ checkpointer: new RedisCheckpointer(redis, sealer) });
      const input = pause === 1 ? { task } : new Command({ resume: true });
      expect((await graph.invoke(input, { ...thread, durability: "exit" })).progress.turns).toBe(pause);
    }
    return (await dump(thread)).length;
  }

  test("ten times the pauses take about ten times the bytes", async () => {
    const ratio = (await bytesAfter(100)) / (await bytesAfter(10));
    expect(ratio).toBeLessThan(11);
  });

  test("a value that does not change is stored once", async () => {
    const task = "a".repeat(100_000);
    expect(((await bytesAfter(10, task)) - (await bytesAfter(10))) / task.length).toBeCloseTo(1, 1);
  });
});
