import { expect, test } from "vitest";
import { callsTo, DELETE, deleting, untilCard } from "../support/bot.ts";
import { createWorld, until } from "../support/world.ts";

/** A workspace in which a group of approvers, of whom only the first is in the channel, decides. */
async function withGroup(size: number, keys = "") {
  const world = await createWorld({ policy: deleting(`approvers: ["@crowd"], ${keys}`) });
  const { slack } = world;
  const users = Array.from({ length: size }, (_, at) => `U0P${at}`);
  for (const id of users) slack.users[id] = { name: id };
  slack.usergroups.S0CROWD = { handle: "crowd", users };
  slack.channels.C0GENERAL?.members.push("U0P0");
  await world.start();
  const { asked, message } = await untilCard(world);
  const delivered = () => until(() => world.cards(asked).length === size);
  const inChannel = (pattern: RegExp, { id } = asked) =>
    until(() => world.cards({ id }).find((card) => card.channel === "C0GENERAL" && pattern.test(slack.textOf(card))));
  return { world, slack, asked, message, delivered, inChannel };
}

test("the copies of a card for 70 people leave room for the next card, and any copy that is clicked catches up", async () => {
  const { world, slack, message, delivered, inChannel } = await withGroup(70);
  await delivered();
  slack.options.perMinute["chat.update"] = 50;
  const before = callsTo(world, "chat.update").length;
  await slack.click({ user: "U0P0", message, button: "Deny" });
  await inChannel(/Denied/);
  const cardUpdates = () =>
    callsTo(world, "chat.update")
      .slice(before)
      .filter(({ args }) => args.blocks[0].block_id.includes("/card/"));
  await until(() => cardUpdates().length > 10);
  expect(cardUpdates()[0]?.args.channel).toBe("C0GENERAL");

  const next = await world.approval(await world.task(DELETE));
  await slack.click({ user: "U0P0", message: await inChannel(/Needs/, next), button: "Deny" });
  await inChannel(/Denied/, next);

  const [stale] = slack.dms("U0P69");
  await slack.click({ user: "U0P69", message: stale, button: "Approve" });
  await until(() => /Denied/.test(slack.textOf(slack.dms("U0P69")[0])));
  expect(callsTo(world, "chat.update").filter(({ result }) => result?.error)).toEqual([]);
});

test("a click shows on its card even when Slack takes no more updates", async () => {
  const { slack, message, inChannel } = await withGroup(2);
  slack.fail("chat.update", { kind: "rate_limit", retryAfter: 600 }, { times: Infinity });
  await slack.click({ user: "U0P0", message, button: "Deny" });
  await inChannel(/Denied/);
});

test("a click does not wait for the copies that are still being posted", async () => {
  const world = await createWorld({ policy: deleting('approvers: ["@crowd"]') });
  const { slack } = world;
  const users = Array.from({ length: 70 }, (_, at) => `U0P${at}`);
  for (const id of users) slack.users[id] = { name: id };
  slack.usergroups.S0CROWD = { handle: "crowd", users: ["U0ANA", ...users] };
  slack.options.latencyMs = 100;
  await world.start();
  const { asked, message } = await untilCard(world);
  await slack.click({ user: "U0ANA", message, button: "Deny" });
  await world.card(asked, /Denied/);
  expect(world.cards(asked).length).toBeLessThan(60);
});

test("votes are judged by the group as it is now when usergroups.list has no calls left", async () => {
  const { world, slack, asked, message, inChannel } = await withGroup(2);
  const copy = await until(() => slack.dms("U0P1")[0]);
  slack.fail("usergroups.list", { kind: "rate_limit", retryAfter: 600 }, { times: Infinity });
  slack.usergroups.S0CROWD?.users.pop();
  await slack.click({ user: "U0P1", message: copy, button: "Approve" });
  await until(() => slack.ephemerals("U0P1").some((reply) => /not an approver/.test(slack.textOf(reply))));
  await slack.click({ user: "U0P0", message, button: "Deny" });
  await inChannel(/Denied/);
  expect((await world.ended(asked.runId ?? "")).status).toBe("denied");
});

test("the channel's card does not wait for approvers whose emails Slack has no calls left to look up", async () => {
  const world = await createWorld({ env: { HOLDPOINT_APPROVERS: "ana@example.com,ben@example.com,cara@example.com" } });
  world.slack.options.perMinute["users.lookupByEmail"] = 2;
  await world.start();
  expect(world.slack.pingsOf((await untilCard(world)).message)).toHaveLength(3);
});
