import { writeFile } from "node:fs/promises";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { APPROVALS } from "../../../src/shared/operations/tables.ts";
import { DELETE, deleting, lastPrompt, Q1, told } from "../../support/bot.ts";
import { createWorld, startWorld, until } from "../../support/world.ts";
import { cardInThread, countRuns, runOf, withModel } from "./talking.setup.ts";

const user = "U0ASKER";

describe("stopping", () => {
  test("only the requester or an admin stops a run by saying so, and that starts none", async () => {
    const { world, runId, reply } = await cardInThread({ policy: "{ admins: [U0CARA], rules: [] }" });
    await reply("U0DAN", "stop");
    await told(world, "U0DAN", /Only the person who started/);
    await reply("U0CARA", "CANCEL!");
    expect((await world.ended(runId)).status).toBe("cancelled");
    await reply(user, "Stop.");
    await told(world, user, /Nothing is running here/);
    expect(await countRuns(world)).toBe(1);
  });

  test("in its thread, stop needs no mention, and reaches a run behind a later one", async () => {
    const { world, slack, said, runId, reply } = await cardInThread();
    await world.ended(await runOf(world, await reply(user, "list the files")));
    await slack.post({ user: "U0DAN", text: "stop", threadTs: said.ts });
    expect((await world.run(runId)).cancelledBy).toBeUndefined();
    await slack.post({ user, text: "stop", threadTs: said.ts });
    expect((await world.ended(runId)).status).toBe("cancelled");
    expect(slack.ephemerals("U0DAN")).toEqual([]);
  });

  test("Stop cancels the run, and then goes", async () => {
    const { world, slack, runId } = await cardInThread();
    await slack.click({ user, message: await world.status(runId, /Waiting/), button: "Stop" });
    expect(slack.buttonsOf(await world.status(runId, /Cancelled/))).toEqual([]);
  });

  test("deleting the message withdraws its run, with replies or without", async () => {
    const { world, slack, said, runId, asked } = await cardInThread();
    const second = await slack.mention({ user: "U0DAN", text: "delete the q2 sales file", threadTs: said.ts });
    const secondId = await runOf(world, second);
    await slack.remove(second);
    expect((await world.ended(secondId)).status).toBe("cancelled");
    expect((await world.run(runId)).cancelledBy).toBeUndefined();
    await slack.remove(said);
    expect(slack.buttonsOf(await world.card(asked, /Cancelled/))).toEqual([]);
  });

  test("stop withdraws a task whose thread is still being read", async () => {
    const world = await startWorld();
    const { slack, store } = world;
    const { ts: threadTs } = await slack.post({ user: "U0DAN", text: "hello" });
    slack.fail("conversations.replies", { kind: "http" }, { times: Infinity });
    await slack.mention({ user, text: DELETE, threadTs });
    await slack.mention({ user, text: "stop", threadTs });
    await told(world, user, /Cancelled/);
    expect([await store.redis.keys("*:request:*"), await countRuns(world)]).toEqual([[], 0]);
  });
});

describe("while a card waits", () => {
  test.each(["delete the q2 sales file", "no, I meant the q2 sales file"])(
    "the correction %j replaces it",
    async (text) => {
      const { world, slack, runId, asked, reply } = await cardInThread();
      const next = await runOf(world, await reply(user, text));
      await world.card(await world.approval(next), /q2_sales/);
      expect(slack.buttonsOf(await world.card(asked, /Cancelled/))).toEqual([]);
      await world.status(runId, new RegExp(`Replaced by .?${next}`));
    },
  );

  test("thanks and a question leave it, and the question can put no second card", async () => {
    const world = await withModel();
    const { slack, model } = world;
    const call = { calls: [{ tool: "delete_file", args: { path: Q1 } }] };
    model.script(call);
    const said = await slack.mention({ user, text: DELETE });
    const asked = await world.approval(await runOf(world, said));
    await slack.mention({ user, text: "thanks!", threadTs: said.ts });
    await told(world, user, /still waits/);
    await world.ended(await runOf(world, await slack.mention({ user, text: "how big is it?", threadTs: said.ts })));
    expect(JSON.stringify(model.requests.at(-1)?.tools)).not.toContain('"name":"delete_file"');
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict).toBeUndefined();
    await world.ended(await runOf(world, await slack.mention({ user, text: "actually, q2", threadTs: said.ts })));
    expect(lastPrompt(world)).toMatch(/actually, q2.*have not run/);
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict).toBeUndefined();
  });

  test("the same call gets no second card, whoever asks", async () => {
    const { world, runId, asked, reply } = await cardInThread();
    for (const who of ["U0DAN", user]) {
      const next = await runOf(world, await reply(who, DELETE));
      expect((await world.ended(next)).answer.replaceAll("\\", "")).toContain(`already waits for approval in ${runId}`);
    }
    expect((await world.store.getOrThrow(APPROVALS, asked.id)).verdict).toBeUndefined();
  });

  test("the same call gets no second card just after it ran", async () => {
    const world = await withModel();
    const { slack, model } = world;
    const call = { calls: [{ tool: "write_file", args: { path: Q1, content: "x" } }] };
    model.script(call);
    const said = await slack.mention({ user, text: "overwrite q1" });
    const first = await runOf(world, said);
    await slack.click({
      user: "U0ANA",
      message: await world.card(await world.approval(first), /q1/),
      button: "Approve",
    });
    await world.ended(first);
    await writeFile(join(world.workspace, Q1), "changed since");
    model.script(call);
    await world.ended(await runOf(world, await slack.mention({ user, text: "hazlo", threadTs: said.ts })));
    expect(lastPrompt(world)).toContain(`just approved in ${first}`);
  });

  test("with no mention, a vote is pointed to the button and the requester's correction replaces it", async () => {
    const { world, slack, said, runId } = await cardInThread({ policy: deleting("approvers: [U0ANA]") });
    await slack.post({ user: "U0ANA", text: "yes go ahead", threadTs: said.ts });
    await told(world, "U0ANA", /Use the Approve or Deny button/);
    await slack.post({ user, text: "no, I meant the q2 sales file", threadTs: said.ts });
    expect((await world.ended(runId)).status).toBe("cancelled");
    await slack.edit(said, `<@${slack.botUserId}> list the files`);
    await told(world, user, /which has ended/);
  });

  test("a typed approval is pointed to the button wherever the card is, and never starts a run", async () => {
    const { world, slack, said, runId, card, reply } = await cardInThread({
      policy: deleting("channel: C0APPROVALS, approvers: [U0ANA, U0BEN, U0CARA, U0DAN]"),
    });
    await reply("U0ANA", "yes, approved");
    await slack.mention({
      user: "U0BEN",
      text: "ok, go and delete it today",
      channel: card.channel,
      threadTs: card.thread_ts ?? card.ts,
    });
    await slack.post({ user: "U0CARA", text: "LGTM", threadTs: said.ts });
    await until(() => slack.dms("U0DAN")[0]);
    await slack.dm({ user: "U0DAN", text: "yes" });
    for (const who of ["U0ANA", "U0BEN", "U0CARA", "U0DAN"]) await told(world, who, /Use the Approve or Deny button/);
    await slack.click({ user: "U0ANA", message: card, button: "Approve" });
    await world.ended(runId);
    await reply("U0BEN", "approved");
    await reply("U0CARA", "yes, approved, delete it today");
    for (const who of ["U0BEN", "U0CARA"]) await told(world, who, /no card waits here/);
    expect(await countRuns(world)).toBe(1);
  });

  test("a correction that comes before the card takes its place", async () => {
    const world = await createWorld();
    await world.start("bot");
    const said = await world.slack.mention({ user, text: DELETE });
    const first = await runOf(world, said);
    const text = "no, I meant the q2 sales file";
    const second = await runOf(world, await world.slack.mention({ user, text, threadTs: said.ts }));
    await world.start("worker");
    await world.card(await world.approval(second), /q2_sales/);
    expect((await world.ended(first)).status).toBe("cancelled");
  });

  test("a plain correction in a DM replaces it from outside its thread", async () => {
    const world = await withModel();
    const runs = [];
    for (const [text, content] of [
      ["write 50", "50"],
      ["40, not 50", "40"],
    ] as const) {
      world.model.script({ calls: [{ tool: "write_file", args: { path: Q1, content } }] });
      const runId = await runOf(world, await world.slack.dm({ user, text }));
      await world.approval(runId);
      runs.push(await world.run(runId));
    }
    expect((await world.run(runs[0]?.id ?? "")).replacedBy).toBe(runs[1]?.id);
  });

  test("two runs that plan the same call at one time put one card", async () => {
    const world = await createWorld();
    await world.start("bot");
    const said = await world.slack.mention({ user, text: DELETE });
    const first = await runOf(world, said);
    const second = await runOf(world, await world.slack.mention({ user: "U0DAN", text: DELETE, threadTs: said.ts }));
    await world.start("worker");
    const statuses = await until(async () => {
      const now = (await Promise.all([first, second].map((id) => world.run(id)))).map(({ state }) => state.status);
      return now.every((status) => status !== "queued" && status !== "running") && now;
    });
    expect(statuses.filter((status) => status === "waiting")).toHaveLength(1);
  });

  test("a second task in a DM leaves it", async () => {
    const world = await startWorld();
    const first = await runOf(world, await world.slack.dm({ user, text: DELETE }));
    await world.approval(first);
    await world.approval(await runOf(world, await world.slack.dm({ user, text: "delete the q2 sales file" })));
    expect((await world.run(first)).cancelledBy).toBeUndefined();
  });
});

describe("who is answered", () => {
  test("an edit that adds the mention starts one run, and a later edit starts none", async () => {
    const world = await startWorld();
    const { slack } = world;
    const said = await slack.post({ user, text: DELETE });
    await slack.edit(said, `<@${slack.botUserId}> ${DELETE}`);
    await world.approval(await runOf(world, said));
    await slack.edit(said, `<@${slack.botUserId}> delete the q2 sales file`);
    await told(world, user, /Editing a message does not change its run/);
    expect(await countRuns(world)).toBe(1);
  });

  test("a canvas, a topic, Slackbot's DM and other people's talk get no run and no word", async () => {
    const world = await startWorld();
    const { slack } = world;
    for (const subtype of ["document_mention", "channel_topic", "channel_purpose"])
      await slack.mention({ user, text: DELETE, with: { subtype } });
    await slack.dm({ user: "USLACKBOT", text: "You have been removed from #general" });
    await slack.post({ user, text: DELETE });
    await slack.mention({ user: "U0DAN", text: "help" });
    await told(world, "U0DAN", /I carry out tasks/);
    expect([await countRuns(world), slack.messages(), slack.ephemerals(user)]).toEqual([0, [], []]);
  });

  test("a bot is refused once in its thread, until the policy names it or its workflow", async () => {
    const world = await startWorld();
    const { slack } = world;
    const bot = {
      user: undefined,
      subtype: "bot_message",
      bot_id: "B0FLOW1",
      workflow_id: "Wf0REFUND",
      username: "Refunds",
    };
    const say = (threadTs?: string) => slack.mention({ user, text: DELETE, threadTs, with: bot });
    const { ts } = await say();
    await until(() => slack.messages({ threadTs: ts })[0]);
    await say(ts);
    for (const name of ["B0FLOW1", "Wf0REFUND"]) {
      world.setPolicy(`{ requesters: [${name}], rules: [] }`);
      await until(() => world.core.policy.current().requesters?.includes(name.toUpperCase()));
      const runId = await runOf(world, await say());
      await world.card(await world.approval(runId), /Refunds/);
      await world.status(runId, /task from Refunds/);
    }
    expect(slack.messages({ threadTs: ts }).map(slack.textOf)).toEqual([expect.stringMatching(/B0FLOW1.*requesters/)]);
  });

  test("in a group DM it answers a mention once, and nothing else", async () => {
    const world = await startWorld();
    const { slack } = world;
    const channel = "C0GROUP";
    slack.channels[channel] = { name: "mpdm", members: [slack.botUserId, user, "U0ANA"], is_mpim: true };
    await slack.post({ user, channel, text: DELETE });
    const said = await slack.post({ user, channel, text: `<@${slack.botUserId}> ${DELETE}` });
    await slack.event({ ...said.payload.event, type: "app_mention" });
    expect((await world.card(await world.approval(await runOf(world, said)), /q1_sales/)).channel).toBe(channel);
    expect(await countRuns(world)).toBe(1);
  });
});
