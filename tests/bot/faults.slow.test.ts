import { describe, expect, onTestFinished, test } from "vitest";
import { callsTo, DELETE, eventsOf, marked, modalOf, Q1, reply, told, untilCard, waiting } from "../support/bot.ts";
import { lacks } from "../support/needs.ts";
import { startRedisServer } from "../support/redis.ts";
import type { Fault } from "../support/slack/faults.ts";
import { createWorld, startWorld, until } from "../support/world.ts";

test("Socket Mode reconnects after a refresh, a warning and a cut, however often Slack refuses", async () => {
  const world = await startWorld();
  const { slack } = world;
  const ends = [
    () => slack.connections[0]?.disconnect("refresh_requested"),
    () => slack.connections[0]?.drop(),
    () => slack.connections[0]?.disconnect("warning"),
  ];
  for (const end of ends) {
    const [old] = slack.connections;
    slack.fail("apps.connections.open", { kind: "http" }, { times: 2 });
    end();
    await until(() => slack.connections.some((connection) => connection !== old));
    expect(await reply(world, "U0ASKER", "status")).toContain("no runs yet");
  }
  expect((await slack.command({ user: "U0ASKER", text: "help", connection: slack.connections[0] })).acked).toBe(true);
});

describe("when Slack fails", () => {
  test.each<[string, Fault]>([
    ["a 429", { kind: "rate_limit" }],
    ["a 500", { kind: "http" }],
    ["a 500 after it took effect", { kind: "http", after: true }],
    ["a lost reply", { kind: "drop", after: true }],
    ["internal_error after it took effect", { kind: "error", error: "internal_error", after: true }],
  ])("%s on every kind of post and update leaves each message there once, and up to date", async (_, fault) => {
    const world = await startWorld();
    const { slack } = world;
    const posts = ["/status", "/card", "/answer"].map((part) =>
      slack.fail("chat.postMessage", fault, { when: marked(part) }),
    );
    const { runId, asked, message } = await untilCard(world);
    const updates = ["/status", "/card"].map((part) => slack.fail("chat.update", fault, { when: marked(part) }));
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    await Promise.all([world.answer(runId), world.status(runId, /Done/), world.card(asked, /Done\./)]);
    await world.stop();
    expect([...posts, ...updates].map(({ hits }) => hits)).toEqual([1, 1, 1, 1, 1]);
    expect(slack.messages()).toHaveLength(3);
  });

  test("a task given while Slack's API is down gets its card when it returns", async () => {
    const world = await startWorld();
    const { slack } = world;
    const outage = slack.fail("*", { kind: "http", status: 503 }, { times: Infinity });
    expect(await reply(world, "U0ASKER", DELETE)).toContain("Got it");
    await until(() => outage.hits > 2);
    outage.release();
    await until(() => slack.messages().find((message) => slack.buttonsOf(message).includes("Approve")));
  });

  test("a vote is kept while Slack will not say who cast it, and a form stays open and says that nothing was done", async () => {
    const { world, slack, runId, message } = await waiting({
      policy: 'rules: [{ tool: delete_file, require_approval: true, approvers: ["@finance-leads"] }]',
    });
    await slack.click({ user: "U0CARA", message, button: "Request changes" });
    await modalOf(world, "U0CARA");
    const hang = slack.fail("usergroups.list", { kind: "hang" }, { times: Infinity });
    const { errors } = await slack.submit({ user: "U0CARA", values: { "What should change?": "Not that one" } });
    expect(errors["What should change?"]).toContain("nothing was done");
    await slack.click({ user: "U0BEN", message, button: "Deny" });
    await told(world, "U0BEN", /Slack is slow/);
    hang.release();
    expect((await world.ended(runId)).status).toBe("denied");
  });

  test("after a 429 on a look-up, further clicks leave Slack alone", async () => {
    const { world, slack, message } = await waiting();
    const before = callsTo(world, "users.info").length;
    slack.fail("users.info", { kind: "rate_limit", retryAfter: 600 });
    for (const user of ["U0ANA", "U0BEN", "U0DAN"]) await slack.click({ user, message, button: "Approve" });
    expect(callsTo(world, "users.info")).toHaveLength(before + 1);
  });

  test("a card that someone deleted is replaced by DMs at its next redraw", async () => {
    const { world, slack, message } = await waiting({
      policy: "rules: [{ tool: delete_file, require_approval: true, min_approvals: 2 }]",
    });
    slack.deleteMessage(message);
    await slack.click({ user: "U0ANA", message, button: "Approve", allowStale: true });
    expect(slack.textOf(await until(() => slack.dms("U0BEN")[0]))).toContain("Needs 1 more approval");
    expect(world.file(Q1)).toBeDefined();
  });
});

test("a card that a killed bot posted and never recorded still works, and another bot redraws it", async () => {
  const world = await createWorld();
  const { slack } = world;
  const [doomed] = await Promise.all([world.spawn("bot"), world.start("worker")]);
  slack.fail("chat.postMessage", { kind: "hang", after: true }, { when: marked("/card") });
  const { runId, asked, message } = await untilCard(world);
  await doomed.kill();
  await world.start("bot");
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  await world.answer(runId);
  expect(slack.buttonsOf(await world.card(asked, /Done\./))).toEqual(["Undo"]);
  expect(slack.messages()).toHaveLength(3);
});

test("a card that a bot was killed in the middle of sending is posted by another", async () => {
  const world = await createWorld();
  const [doomed] = await Promise.all([world.spawn("bot"), world.start("worker")]);
  const hang = world.slack.fail("chat.postMessage", { kind: "hang" }, { when: marked("/card") });
  const asked = await world.approval(await world.task(DELETE));
  await hang.arrived;
  await doomed.kill();
  hang.abandon();
  await world.start("bot");
  expect(world.slack.buttonsOf(await world.card(asked))).toContain("Approve");
  expect(world.slack.messages()).toHaveLength(2);
});

describe.skipIf(lacks("redis-server"))("when Redis fails [needs redis-server]", () => {
  test.each(["down", "frozen"])(
    "with Redis %s, people are told in time that nothing was done, and nothing is",
    async (how) => {
      const redis = await startRedisServer({ appendfsync: "always" });
      onTestFinished(redis.stop);
      const { world, slack, runId, asked, message } = await waiting({ env: { REDIS_URL: redis.url } });
      await slack.click({ user: "U0BEN", message, button: "Request changes" });
      await modalOf(world, "U0BEN");

      if (how === "down") await redis.kill();
      else redis.signal("SIGSTOP");
      // The stand-in fails the test for an acknowledgement that takes more than Slack's 3 s.
      const [answer, form] = await Promise.all([
        reply(world, "U0DAN", "list the files"),
        slack.submit({ user: "U0BEN", values: { "What should change?": "Not that one" } }),
        slack.click({ user: "U0ANA", message, button: "Approve" }),
        slack.mention({ user: "U0CARA", text: "list the files" }),
      ]);
      for (const text of [answer, form.errors["What should change?"]]) expect(text).toContain("nothing was done");
      for (const user of ["U0ANA", "U0CARA"]) await told(world, user, /nothing was done/);

      if (how === "down") await redis.restart();
      else redis.signal("SIGCONT");
      await until(async () => (await reply(world, "U0DAN", "status")).includes("no runs yet"));
      await slack.click({ user: "U0BEN", message, button: "Deny" });
      expect((await world.ended(runId)).status).toBe("denied");
      expect(slack.buttonsOf(await world.card(asked, /Denied/))).toEqual([]);
      expect(await eventsOf(world, "task.submitted")).toHaveLength(1);
    },
  );
});

test("two bots keep within a channel's rate, and a person's card passes another's flood", async () => {
  const world = await createWorld();
  const { slack } = world;
  // The stand-in fails the test for a post beyond this burst and one a second.
  slack.options.postBurst = 6;
  await Promise.all([world.start(), world.start("bot")]);
  const flood = await Promise.all(Array.from({ length: 40 }, () => world.task(DELETE, { user: "U0DAN" })));
  for (const runId of flood) await world.approval(runId);
  await until(() => slack.messages().length >= 7);

  const runId = await world.task(DELETE);
  const asked = await world.approval(runId);
  const before = slack.messages().length;
  const { ts } = await world.card(asked);
  const between = slack
    .messages()
    .slice(before)
    .filter((message) => message.ts < ts);
  // About 70 of the flood's posts were waiting before it. They go on at one a second while the card is being made.
  expect(between.length).toBeLessThan(10);
  await until(() => slack.messages().length > before + 3, "the flood to go on");
});
