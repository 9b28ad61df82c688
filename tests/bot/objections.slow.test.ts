import { describe, expect, test } from "vitest";
import { DELETE, deleting, eventsOf, modalOf, Q1, reply, told, untilCard, waiting } from "../support/bot.ts";
import type { Fault } from "../support/slack/faults.ts";
import { createWorld, until } from "../support/world.ts";
import { asBen, SAVED, stored, unconfirmed } from "./objections.setup.ts";

describe("while Slack will not say who pressed Deny", () => {
  test.each<[string, Fault]>([
    ["hangs", { kind: "hang" }],
    ["fails", { kind: "http" }],
  ])("because the look-up %s, a later Approve waits and loses", async (_, fault) => {
    const { world, slack, runId, asked, message } = await waiting();
    const slow = unconfirmed(world, "U0ANA", fault);
    await slack.click({ user: "U0ANA", message, button: "Deny" });
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    expect((await stored(world, asked)).verdict).toBeUndefined();
    await told(world, "U0BEN", SAVED);
    await world.card(asked, /decision of @Ben waits/);
    slow.release();
    expect((await world.ended(runId)).status).toBe("denied");
    expect(world.file(Q1)).toBeDefined();
    expect((await eventsOf(world, "approval.refused")).map(({ by }) => by?.id)).toEqual(["U0BEN"]);
    expect(await eventsOf(world, "approval.deferred")).toMatchObject([
      { by: { id: "U0BEN" }, detail: { choice: "approve" } },
    ]);
  });

  test("it holds before it is acknowledged, and after its bot is killed", async () => {
    const world = await createWorld();
    const { slack } = world;
    const [doomed] = await Promise.all([world.spawn("bot"), world.start("worker")]);
    const { runId, asked, message } = await untilCard(world);
    const slow = unconfirmed(world, "U0ANA");
    const click = slack.click({ user: "U0ANA", message, button: "Deny" });
    await slow.arrived;
    await asBen(world, asked, { type: "approve" });
    await click;
    await doomed.kill();
    await world.start("bot");
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    slow.release();
    expect((await world.ended(runId)).status).toBe("denied");
  });

  test("it outlasts an edit that was being previewed", async () => {
    const world = await createWorld();
    const { slack } = world;
    const [worker] = await Promise.all([world.start("worker"), world.start("bot")]);
    const { runId, asked } = await untilCard(world);
    await worker.stop();
    await asBen(world, asked, { type: "edit", fields: { path: "reports/q2_sales.csv" } });
    const message = await world.card(asked, /Previewing an edit/);
    const slow = unconfirmed(world, "U0ANA");
    await slack.click({ user: "U0ANA", message, button: "Deny" });
    await world.start("worker");
    await until(async () => (await stored(world, asked)).revision === 3);
    await asBen(world, asked, { type: "approve" }, 3);
    slow.release();
    expect((await world.ended(runId)).status).toBe("denied");
  });

  test("an approval that expires meanwhile runs nothing", async () => {
    const { world, slack, runId, asked, message } = await waiting({ policy: deleting("timeout: 4s") });
    const slow = unconfirmed(world, "U0ANA", { kind: "http" });
    await slack.click({ user: "U0ANA", message, button: "Deny" });
    await asBen(world, asked, { type: "approve" });
    expect((await world.ended(runId)).status).toBe("expired");
    slow.release();
    await told(world, "U0ANA", /already settled.*Expired/);
    expect(world.file(Q1)).toBeDefined();
  });
});

describe("a Deny from someone who is no approver", () => {
  test("holds nothing up where the policy names its approvers by id", async () => {
    const { world, slack, asked, message } = await waiting();
    unconfirmed(world, "U0DAN");
    await slack.click({ user: "U0DAN", message, button: "Deny" });
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    expect((await stored(world, asked)).verdict?.type).toBe("approved");
  });

  test.each(["answers at last", "never answers about them"])(
    "lets the waiting Approve count when Slack %s",
    async (how) => {
      const { world, slack, runId, message } = await waiting({ policy: deleting("approvers: [ben@example.com]") });
      const slow = unconfirmed(world, "U0DAN", { kind: "http" });
      const click = slack.click({ user: "U0DAN", message, button: "Deny" });
      await slow.arrived;
      await Promise.all([click, slack.click({ user: "U0BEN", message, button: "Approve" })]);
      await told(world, "U0BEN", SAVED);
      if (how === "answers at last") slow.release();
      expect((await world.ended(runId)).status).toBe("completed");
      expect(world.file(Q1)).toBeUndefined();
      slow.release();
      await told(world, "U0DAN", /nothing was changed/);
    },
  );
});

test("a request for changes is not overtaken while Slack confirms who sent it", async () => {
  const { world, slack, asked, message } = await waiting({ policy: deleting('approvers: ["@finance-leads", U0BEN]') });
  await slack.click({ user: "U0CARA", message, button: "Request changes" });
  await modalOf(world, "U0CARA");
  const slow = slack.fail("usergroups.list", { kind: "hang" });
  const sent = slack.submit({ user: "U0CARA", values: { "What should change?": "Not that one" } });
  await slow.arrived;
  await asBen(world, asked, { type: "approve" });
  slow.release();
  await sent;
  expect((await stored(world, asked)).verdict?.type).toBe("changes_requested");
});

describe("while Slack will not say who asked to cancel", () => {
  test("a later Approve waits and loses", async () => {
    const world = await createWorld({ policy: "{ admins: [U0DAN], rules: [] }" });
    await world.start();
    const { runId, asked, message } = await untilCard(world);
    const slow = unconfirmed(world, "U0DAN");
    expect(await reply(world, "U0DAN", `cancel ${runId}`)).toContain("Got it");
    await world.slack.click({ user: "U0BEN", message, button: "Approve" });
    expect((await stored(world, asked)).verdict).toBeUndefined();
    slow.release();
    expect((await world.ended(runId)).status).toBe("cancelled");
    expect(world.file(Q1)).toBeDefined();
  });

  test.each([
    ["U0DAN", "cancelled"],
    ["U0CARA", "completed"],
  ])("a call that needs no approval waits too, and after a cancel by %s the run is %s", async (user, status) => {
    const world = await createWorld({
      policy: "{ admins: [dan@example.com], rules: [{ tool: delete_file, require_approval: false }] }",
    });
    await world.start("bot");
    const runId = await world.task(DELETE);
    const outage = world.slack.fail("*", { kind: "http" }, { times: Infinity });
    await reply(world, user, `cancel ${runId}`);
    await world.start("worker");
    await until(async () => !world.file(Q1) || world.logs.some((line) => line.includes("asked to cancel")));
    expect(world.file(Q1)).toBeDefined();
    outage.release();
    expect((await world.ended(runId)).status).toBe(status);
  });
});
