import { describe, expect, onTestFinished, test, vi } from "vitest";
import { keys } from "../../src/shared/store/redis/keys.ts";
import { CommitDeadlinePassed } from "../../src/shared/store/redis/outage.ts";
import { Store } from "../../src/shared/store/store.ts";
import { callsTo, DELETE, marked, told, untilCard, waiting } from "../support/bot.ts";
import { lacks } from "../support/needs.ts";
import { startRedisServer } from "../support/redis.ts";
import { createWorld, until } from "../support/world.ts";

describe.skipIf(lacks("redis-server"))("a click that cannot be stored [needs redis-server]", () => {
  test.each(["socket", "http"] as const)("is acknowledged over %s only once its person has been told", async (how) => {
    const redis = await startRedisServer();
    onTestFinished(redis.stop);
    const { slack, message } = await waiting({ slack: how, env: { REDIS_URL: redis.url } });
    await redis.kill();

    expect((await slack.click({ user: "U0ANA", message, button: "Approve" })).acked).toBe(true);
    expect(slack.ephemerals("U0ANA").map(slack.textOf)).toEqual([expect.stringContaining("nothing was done")]);

    slack.fail("*", { kind: "http", status: 503 }, { times: Infinity });
    expect((await slack.click({ user: "U0BEN", message, button: "Approve" })).acked).toBe(false);
    expect(slack.violations.splice(0)).toEqual([expect.stringContaining("not acknowledged")]);
    await redis.restart();
  });
});

test("a vote that was put off until Slack answers is not dropped when Redis is then too slow", async () => {
  const { world, slack, runId, message } = await waiting();
  const outage = slack.fail("users.info", { kind: "http" }, { times: Infinity });
  await slack.click({ user: "U0BEN", message, button: "Deny" });
  await told(world, "U0BEN", /Slack is slow/);

  // The vote's commit, and no other, is too late once.
  const { transact } = Store.prototype;
  let refusals = 0;
  const spy = vi.spyOn(Store.prototype, "transact").mockImplementation(function (this: Store, change, lease) {
    const slowly: typeof change = async (tx) => {
      const result = await change(tx);
      if ([...tx.jobs].some((id) => id.startsWith("resume/")) && refusals++ === 0) throw new CommitDeadlinePassed();
      return result;
    };
    return transact.call(this, slowly, lease);
  });
  onTestFinished(() => spy.mockRestore());
  outage.release();
  expect((await world.ended(runId)).status).toBe("denied");
  expect(refusals).toBeGreaterThan(1);
});

test("a run whose job keeps failing tells its requester in its thread", async () => {
  const world = await createWorld();
  await world.start("bot");
  const runId = await world.task(DELETE);
  await world.store.redis.del(keys.journal("trace", runId));
  await world.start("worker");
  const [answer] = await world.answer(runId);
  expect(world.slack.textOf(answer)).toContain("The run kept failing, so I gave up.");
  expect(answer?.thread_ts).toBe((await world.status(runId, /Failed/)).ts);
});

describe("a bot that gets SIGTERM", () => {
  test("finishes the post that it has begun, and records it", async () => {
    const world = await createWorld();
    const { slack } = world;
    const [bot] = await Promise.all([world.spawn("bot"), world.start("worker")]);
    const slow = slack.fail("chat.postMessage", { kind: "hang" }, { when: marked("/card") });
    const asked = await world.approval(await world.task(DELETE));
    await slow.arrived;
    const stopped = bot.kill("SIGTERM");
    await until(() => slack.connections.length === 0);
    slow.release();
    expect((await stopped).code).toBe(0);

    await world.start("bot");
    await slack.command({ user: "U0ASKER", text: `cancel ${asked.runId}` });
    await world.card(asked, /Cancelled/);
    expect(world.cards(asked)).toHaveLength(1);
    // A post that was not recorded would have been looked for.
    expect(callsTo(world, "conversations.replies")).toEqual([]);
  });

  test("stores and acknowledges the click that it has taken", async () => {
    const world = await createWorld();
    const { slack } = world;
    const [bot] = await Promise.all([world.spawn("bot"), world.start("worker")]);
    const { runId, message } = await untilCard(world);
    const slow = slack.fail("users.info", { kind: "hang" }, { when: ({ user }) => user === "U0BEN" });
    const click = slack.click({ user: "U0BEN", message, button: "Deny" });
    await slow.arrived;
    const stopped = bot.kill("SIGTERM");
    await bot.printed(/Stopping/);
    slow.release();
    expect((await click).acked).toBe(true);
    expect((await stopped).code).toBe(0);

    await world.start("bot");
    expect((await world.ended(runId)).status).toBe("denied");
  });
});
