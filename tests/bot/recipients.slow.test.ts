import { expect, test } from "vitest";
import { DELETE, deleting, marked } from "../support/bot.ts";
import type { Fault } from "../support/slack/faults.ts";
import { startWorld, until, type World } from "../support/world.ts";

/** Only the requester and the bot are in it, so every approver needs a DM. */
const SMALL = { channel: "C0SMALL" };

const dmsOf = ({ slack }: World, user: string) => slack.dms(user).map(slack.textOf);
const dmTo = (world: World, user: string, pattern: RegExp) =>
  until(() => dmsOf(world, user).some((text) => pattern.test(text)), `a DM to ${user} like ${pattern}`);
const aboutAna = (args: Record<string, string>) => /0ANA$/.test(args.channel ?? args.users ?? args.user ?? "");

test.each<[string, string, Fault]>([
  ["chat.postMessage", "fails", { kind: "http" }],
  ["chat.postMessage", "hangs", { kind: "hang" }],
  ["conversations.open", "is refused for a reason that is new", { kind: "error", error: "user_is_restricted" }],
  ["users.info", "fails", { kind: "http" }],
])("when %s %s for one approver, the others get card, reminder and escalation", async (method, _, fault) => {
  const world = await startWorld({ policy: deleting("remind_after: 1s, escalate: { after: 1s, to: [U0CARA] }") });
  const broken = world.slack.fail(method, fault, { times: Infinity, when: aboutAna });
  await world.task(DELETE, SMALL);
  await dmTo(world, "U0BEN", /Approval needed/);
  await Promise.all([dmTo(world, "U0BEN", /Still waiting/), dmTo(world, "U0CARA", /Approval needed/)]);
  expect(dmsOf(world, "U0ANA")).toEqual([]);

  broken.abandon();
  await dmTo(world, "U0ANA", /Still waiting/);
  expect(["U0ANA", "U0BEN", "U0CARA"].map((user) => dmsOf(world, user).length)).toEqual([2, 2, 1]);
});

test("a card that cannot be redrawn does not keep the others out of date", async () => {
  const world = await startWorld();
  const { slack } = world;
  await world.task(DELETE, SMALL);
  const message = await until(() => slack.dms("U0BEN")[0]);
  slack.fail("chat.update", { kind: "http" }, { times: Infinity, when: ({ channel }) => channel !== "D0BEN" });
  await slack.click({ user: "U0BEN", message, button: "Deny" });
  await dmTo(world, "U0BEN", /Denied/);
});

test("approvers get a DM when their channel keeps failing", async () => {
  const world = await startWorld();
  world.slack.fail("chat.postMessage", { kind: "http" }, { times: Infinity, when: marked("/card/C0GENERAL") });
  await world.task(DELETE);
  await Promise.all(["U0ANA", "U0BEN"].map((user) => dmTo(world, user, /Approval needed/)));
});

test("of sixty approvers, a third of whose DMs fail, each of the others gets one card", async () => {
  const ids = Array.from({ length: 60 }, (_, at) => `U0P${String(at).padStart(3, "0")}`);
  const world = await startWorld({ env: { HOLDPOINT_APPROVERS: ids.join() } });
  for (const id of ids) world.slack.users[id] = { name: id };
  const fails = (id: string) => Number(id.slice(3)) % 3 === 0;
  world.slack.fail("chat.postMessage", { kind: "http" }, { times: Infinity, when: ({ channel }) => fails(channel) });
  await world.task(DELETE);
  await until(() => ids.every((id) => fails(id) || dmsOf(world, id).length > 0));
  expect(ids.map((id) => dmsOf(world, id).length)).toEqual(ids.map((id) => (fails(id) ? 0 : 1)));
});
