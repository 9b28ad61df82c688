import { expect, test } from "vitest";
import { newId } from "../../src/shared/base/ids.ts";
import { submitTask } from "../../src/shared/operations/runs/submit-task.ts";
import { APPROVALS } from "../../src/shared/operations/tables.ts";
import { DELETE, deleting, eventsOf, Q1 } from "../support/bot.ts";
import { startWorld, until } from "../support/world.ts";

const REFUSED = /reminder does not say who set it/;

test.each(["USLACKBOT", "USLACK"])("a task from %s is refused however it arrives", async (user) => {
  const world = await startWorld();
  const { slack } = world;
  const { ts } = await slack.mention({ user: "U0ASKER", text: "help" });
  const said = { user, text: `Reminder: <@${slack.botUserId}> ${DELETE}`, ts };
  await slack.event({ ...said, type: "app_mention", channel: "C0GENERAL" });
  await slack.dm({ user, text: DELETE });
  slack.channels.C0SMALL.members.push(user);
  slack.fail("users.info", { kind: "http" }, { times: Infinity });
  const { body } = await slack.command({ user, text: DELETE, channel: "C0SMALL" });
  expect(await eventsOf(world, "task.submitted")).toEqual([]);
  expect(slack.textOf(body)).toMatch(REFUSED);
  // Where whoever set the reminder will see it.
  expect(slack.textOf(await until(() => slack.messages({ threadTs: ts })[0]))).toMatch(REFUSED);
});

test("a task from Slackbot that was already waiting to be looked at starts no run", async () => {
  const world = await startWorld();
  const origin = { via: "slack", channel: "C0GENERAL" };
  const request = { type: "task", task: DELETE, id: "1", from: { userId: "USLACKBOT", channel: "C0GENERAL" }, origin };
  const id = newId("req", request.id);
  await world.store.transact(async (tx) => {
    tx.put({ name: "request" }, id, request);
    tx.enqueue({ name: "handle_request", subject: id });
  });
  await until(async () => !(await world.store.get({ name: "request" }, id)));
  expect(await eventsOf(world, "task.submitted")).toEqual([]);
});

test("a run that Slackbot already has takes one more approval, since any approver may have set the reminder", async () => {
  const world = await startWorld({ policy: deleting("allow_self_approval: false") });
  const { id } = await submitTask(world.store, world.core.policy.current(), {
    ...{ task: DELETE, requester: { id: "USLACKBOT", name: "Slackbot" }, isMember: true },
    origin: { via: "slack", channel: "C0GENERAL" },
  });
  const asked = await world.approval(id);
  const message = await world.card(asked);
  await world.slack.click({ user: "U0ANA", message, button: "Approve" });
  expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict).toBeUndefined();
  await world.card(asked, /Needs 1 more approval from @Ben/);
  await world.slack.click({ user: "U0BEN", message, button: "Approve" });
  await world.ended(id);
  expect(world.file(Q1)).toBeUndefined();
});
