import { describe, expect, test } from "vitest";
import { SLACK_SCOPES } from "../../src/bot/slack/manifest.ts";
import {
  callsTo,
  DELETE,
  deleting,
  eventsOf,
  homeOf,
  lastPrompt,
  marked,
  modalOf,
  Q1,
  reply,
  told,
  untilCard,
  waiting,
} from "../support/bot.ts";
import { taskOf } from "../support/openai-stand-in.ts";
import { createWorld, startWorld, until } from "../support/world.ts";

describe("the slash command", () => {
  test("takes a task from someone for whom Slack has no time zone", async () => {
    const world = await startWorld();
    world.slack.users.U0ASKER.tz = null;
    expect(await reply(world, "U0ASKER", "list files")).toContain("Got it. This is");
  });

  test("help, status, pending and cancel answer in private, and only those in charge cancel", async () => {
    const { world, slack, runId, asked } = await waiting();
    expect(await reply(world, "U0ASKER", "")).toContain("/agent cancel <run>");
    expect(await reply(world, "U0ASKER", "Status")).toMatch(new RegExp(`${DELETE}\n.*Waiting for approval.*${runId}`));
    expect(await reply(world, "U0ASKER", `status ${runId}`)).toContain(`Delete the file ${Q1}`);
    expect(await reply(world, "U0DAN", `status ${runId}`)).toContain(`You have no run ${runId}`);
    expect(await reply(world, "U0DAN", "pending")).toBe("Nothing is waiting for you.");
    expect(await reply(world, "U0ANA", "pending")).toContain(`Deletes the file ${Q1}`);
    expect(await reply(world, "U0ASKER", "cancel")).toContain(`/agent cancel ${runId}`);
    expect(await reply(world, "U0DAN", `cancel ${runId}`)).toContain("Only the person who started a run");
    expect((await world.run(runId)).cancelledBy).toBeUndefined();

    expect(await reply(world, "U0ASKER", `cancel \`${runId}\``)).toContain("Cancelled");
    expect(slack.buttonsOf(await world.card(asked, /Cancelled by @Asker/))).toEqual([]);
    await world.status(runId, /Cancelled/);
    expect(world.file(Q1)).toBeDefined();
  });

  test("an approval can be decided from the pending list", async () => {
    const { world, slack, runId } = await waiting();
    await slack.command({ user: "U0ANA", text: "pending" });
    await slack.click({ user: "U0ANA", message: await told(world, "U0ANA", /Waiting for you/), button: "Review" });
    await modalOf(world, "U0ANA", /January/);
    await slack.submit({ user: "U0ANA" });
    expect((await world.ended(runId)).status).toBe("completed");
  });

  test("a pending list that had to go by DM is not taken for a card", async () => {
    const { world, slack, asked } = await waiting();
    slack.fail("chat.postEphemeral", { kind: "error", error: "user_not_in_channel" });
    await slack.mention({ user: "U0ANA", text: "pending" });
    const list = await until(() => slack.dms("U0ANA")[0]);
    await slack.click({ user: "U0ANA", message: list, button: "Review" });
    await modalOf(world, "U0ANA");
    await slack.submit({ user: "U0ANA" });
    await world.card(asked, /Done\./);
    expect(slack.dms("U0ANA")).toEqual([list]);
  });

  test("a task that begins with a command's word is a task, and the model gets it as it was typed", async () => {
    const world = await startWorld({ model: true });
    world.model.respondWith(() => ({ content: "ok" }));
    await world.ended(await world.task("cancel the R&amp;D order in <http://notes.md|notes.md> if a &lt; b"));
    expect(world.model.requests.map(taskOf)).toEqual(["cancel the R&D order in notes.md if a < b"]);
  });

  test("a file named in curly quotes is found", async () => {
    const world = await startWorld();
    const { message } = await untilCard(world, "delete “notes/todo.txt”");
    expect(world.slack.textOf(message)).toContain("Deletes the file notes/todo.txt");
  });

  test("guests and outsiders give no tasks", async () => {
    const world = await startWorld();
    expect(await reply(world, "U0GUEST", DELETE)).toContain("You are not among the people");
    await world.slack.mention({ user: "U0OUTSIDER", text: DELETE });
    await told(world, "U0OUTSIDER", /Only members of this workspace/);
    expect(await eventsOf(world, "task.submitted")).toEqual([]);
  });

  test("requesters are exactly those whom the policy names", async () => {
    const world = await startWorld({ policy: 'requesters: ["@finance-leads", guest@example.com]\nrules: []' });
    expect(await reply(world, "U0ASKER", "list the files")).toContain("You are not among the people");
    expect(await reply(world, "U0CARA", "list the files")).toContain("Got it");
    expect(await reply(world, "U0GUEST", "list the files")).toContain("Got it");
  });

  test("a person's commands need one look at their account, and so does a burst of their clicks", async () => {
    const { world, slack, message } = await waiting();
    const lookUps = (user: string) => callsTo(world, "users.info").filter(({ args }) => args.user === user).length;
    for (let i = 0; i < 30; i++) await slack.command({ user: "U0ASKER", text: "status" });
    expect(lookUps("U0ASKER")).toBe(1);
    await Promise.all(Array.from({ length: 20 }, () => slack.click({ user: "U0DAN", message, button: "Approve" })));
    expect(lookUps("U0DAN")).toBe(1);
  });
});

describe("a run's messages", () => {
  test("a run has one message in the channel, and a long answer arrives whole and in order in its thread", async () => {
    const world = await startWorld({ model: true });
    const lines = Array.from(
      { length: 500 },
      (_, at) => `Line ${at} of the answer, with <!channel> and some more words.`,
    );
    world.model.script({ calls: [{ tool: "list_files" }] }, { content: lines.join("\n\n") });
    const runId = await world.task("write a lot");
    const text = async () => (await world.answer(runId)).map(world.slack.textOf).join("\n");
    await until(async () => (await text()).includes("Line 499"));

    expect((await text()).split("\n").filter(Boolean)).toEqual(lines);
    const status = await world.status(runId, /Done.*✓ List the files/s);
    expect(world.slack.messages({ threadTs: null })).toEqual([status]);
    const parts = await world.answer(runId);
    expect(parts.length).toBeGreaterThan(1);
    for (const part of parts)
      expect([part.thread_ts, part.unfurls, world.slack.pingsOf(part)]).toEqual([status.ts, false, []]);
  });

  test.each(["C0NOBOT", "C0SECRET", "D0ASKERANA"])(
    "from %s, where the bot cannot post, the run goes on in a DM",
    async (channel) => {
      const world = await startWorld();
      const { slack } = world;
      const { runId, asked } = await untilCard(world, DELETE, { channel });
      await told(world, "U0ASKER", /goes on in our DM/);
      await slack.click({ user: "U0BEN", message: await until(() => slack.dms("U0BEN")[0]), button: "Approve" });
      expect((await world.answer(runId))[0]?.channel).toBe(slack.dmChannel("U0ASKER"));
      await expect.poll(() => world.cards(asked).map(slack.buttonsOf)).toEqual([["Undo"], ["Undo"], ["Undo"]]);
    },
  );
});

describe("mentions and DMs", () => {
  test("a mention in a run's thread has its history, and one elsewhere has none", async () => {
    const world = await startWorld({ model: true });
    const { slack, model } = world;
    model.script({ content: "The word is tangerine." }, { content: "Second answer." }, { content: "Third answer." });
    const [first] = await world.answer(await world.task("pick a word"));
    const answered = (text: string) => until(() => slack.messages().find((message) => slack.textOf(message) === text));

    await slack.mention({ user: "U0ASKER", text: "spell it", threadTs: first?.thread_ts });
    expect((await answered("Second answer.")).thread_ts).toBe(first?.thread_ts);
    expect(lastPrompt(world)).toMatch(/pick a word.*tangerine.*spell it/);

    const { ts } = await slack.mention({ user: "U0ASKER", text: "start afresh" });
    expect((await answered("Third answer.")).thread_ts).toBe(ts);
    expect(lastPrompt(world)).not.toContain("tangerine");
  });

  test("a DM starts a task, a reply in its thread carries on, and bots are not heard", async () => {
    const world = await startWorld({ model: true });
    const { slack, model } = world;
    model.script({ content: "The word is tangerine." }, { content: "Second answer." });
    const answered = (text: string) =>
      until(() => slack.dms("U0DAN").find((message) => slack.textOf(message) === text));
    const { ts, channel } = await slack.dm({ user: "U0DAN", text: "pick a word" });
    await answered("The word is tangerine.");
    await slack.event({
      type: "message",
      channel_type: "im",
      channel,
      user: "U0ANA",
      bot_id: "B0OTHER",
      text: "hi",
      ts: "1.2",
    });
    await slack.dm({ user: "U0DAN", text: "spell it", threadTs: ts });
    expect((await answered("Second answer.")).thread_ts).toBe(ts);
    expect(lastPrompt(world)).toContain("tangerine");
    expect(await eventsOf(world, "task.submitted")).toHaveLength(2);
  });
});

test("Home lists what waits for me with working buttons, and my recent runs", async () => {
  const { world, slack, runId } = await waiting();
  await slack.openHome("U0ASKER");
  expect(slack.textOf(await homeOf(world, "U0ASKER", /Nothing is waiting/))).toContain(runId);
  await slack.openHome("U0ANA");
  const view = await homeOf(world, "U0ANA", /Deletes the file/);
  await slack.click({ user: "U0ANA", view, button: "Approve" });
  await homeOf(world, "U0ANA", /Nothing is waiting/);
  expect((await world.ended(runId)).status).toBe("completed");
});

test("the manifest's scopes are enough, and each of them is used", async () => {
  const world = await createWorld({ policy: deleting('approvers: [ana@example.com, "@finance-leads"]') });
  const { slack } = world;
  slack.options.scopes = Object.keys(SLACK_SCOPES);
  await world.start();
  for (const channel of ["C0GENERAL", "C0SMALL"]) {
    slack.fail(
      "chat.postMessage",
      { kind: "drop", after: true },
      { when: (args) => args.channel === channel && marked("/status")(args) },
    );
    await untilCard(world, DELETE, { channel });
  }
  await slack.mention({ user: "U0ASKER", text: "help" });
  await slack.dm({ user: "U0ASKER", text: "help" });
  slack.channels.C0GROUP = { name: "mpdm", members: [slack.botUserId, "U0ASKER"], is_mpim: true };
  const inGroup = { user: "U0ASKER", channel: "C0GROUP" };
  const { ts: threadTs } = await slack.mention({ ...inGroup, text: "help" });
  await slack.mention({
    ...inGroup,
    text: "send me this file",
    threadTs,
    with: { files: [slack.files.add("a.txt", "a")] },
  });
  await expect.poll(() => slack.usedScopes, { timeout: 20_000 }).toEqual(Object.keys(SLACK_SCOPES).sort());
  expect(slack.calls.filter(({ result }) => result?.error === "missing_scope")).toEqual([]);
});
