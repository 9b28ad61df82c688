import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { callsTo, lastPrompt, marked } from "../../support/bot.ts";
import { lacks } from "../../support/needs.ts";
import { createWorld, until } from "../../support/world.ts";
import { runOf, withModel } from "./talking.setup.ts";

const user = "U0ASKER";

test("the team's instructions reach the planner, however the file was saved", async () => {
  const world = await createWorld({ model: true });
  writeFileSync(join(world.folder, "team.md"), Buffer.from("\ufeffRefunds are in €.\r\nBe brief.", "utf16le"));
  world.model.respondWith(() => ({ content: "Done." }));
  await expect(world.start("worker", { HOLDPOINT_INSTRUCTIONS: "none.md" })).rejects.toThrow(/none.md.*no such file/);
  await world.start("start", { HOLDPOINT_INSTRUCTIONS: "team.md" });
  await world.ended(await world.task("hello"));
  expect(world.model.requests[0].messages[0].content).toContain("Refunds are in €.\nBe brief.");
});

test("what the policy redacts in other people's words, or in a forwarded message, is not shown", async () => {
  const world = await withModel({ policy: "rules: [{ tool: query_db, redact_fields: [ssn] }]" });
  const { slack, model } = world;
  const { ts: threadTs } = await slack.post({ user: "U0DAN", text: "my ssn is 078-05-1120" });
  const attachments = [{ is_share: true, author_id: "U0CARA", text: "ssn: 219-09-9999" }];
  model.script({ content: "They are 078-05-1120 and 219-09-9999." });
  const runId = await runOf(world, await slack.mention({ user, text: "look", threadTs, with: { attachments } }));
  expect(slack.textOf((await world.answer(runId))[0])).toBe("They are [redacted] and [redacted].");
  expect(lastPrompt(world)).toMatch(/attached.*Cara.*219-09-9999/);
});

test("a thread of 3,000 messages is read once, from its first message and its end, even if Slack fails at first", async () => {
  const world = await withModel();
  const { slack } = world;
  const { ts: thread_ts } = await slack.post({ user: "U0DAN", text: "the very first" });
  for (let at = 0; at < 3000; at++) {
    const ts = thread_ts.replace(/\d+/, (seconds) => String(Number(seconds) - 4000 + at));
    slack.restoreMessage({
      channel: "C0GENERAL",
      ts,
      thread_ts,
      user: "U0BEN",
      text: `reply ${at} `.padEnd(99, "x"),
      blocks: [],
      updates: 0,
    });
  }
  slack.fail("conversations.replies", { kind: "http" });
  for (const text of ["sum up", "again"])
    await world.ended(await runOf(world, await slack.mention({ user, text, threadTs: thread_ts })));
  expect(lastPrompt(world).match(/the very first|reply (1000|2999) /g)).toEqual(["the very first", "reply 2999 "]);
});

test("a DM follows on from its last answer, and a channel does not", async () => {
  const world = await withModel();
  const { slack, model } = world;
  model.script({ content: "Ana has 3 orders." });
  await world.ended(await runOf(world, await slack.dm({ user, text: "count Ana's orders" })));
  await world.ended(await runOf(world, await slack.dm({ user, text: "and the same for Ben" })));
  expect(lastPrompt(world)).toMatch(/count Ana's orders.*Ana has 3 orders.*the same for Ben/);
  for (const text of ["first thing", "second thing"])
    await world.ended(await runOf(world, await slack.mention({ user, text })));
  expect(lastPrompt(world)).not.toMatch(/orders\.|first thing/);
});

test("without the scope to read a group DM, the task runs, and its thread names the scope", async () => {
  const world = await withModel();
  const { slack } = world;
  slack.options.scopes = slack.options.scopes.filter((scope) => !/^(mpim|files):/.test(scope));
  slack.channels.C0GROUP = { name: "mpdm", members: [slack.botUserId, user], is_mpim: true };
  const { ts: threadTs } = await slack.mention({ user, channel: "C0GROUP", text: "help" });
  const files = [slack.files.add("a.csv", "id\n")];
  const runId = await runOf(
    world,
    await slack.mention({ user, channel: "C0GROUP", text: "look", threadTs, with: { files } }),
  );
  await world.status(runId, /Done.*mpim:history.*files:read/s);
  expect(lastPrompt(world)).toContain("not_read");
});

test.each([
  ["assistant.threads.setStatus", [], "is working…", ""],
  ["agents.sessions.setStatus", ["assistant:write"], "processing", "active"],
])("the thread shows work by %s until the run ends", async (method, scopes, working, ended) => {
  const world = await withModel();
  const { slack, model } = world;
  slack.options.scopes.push(...scopes);
  const latest = () => callsTo(world, method).at(-1)?.args.status;
  model.respondWith(async () => (await until(() => latest() === working)) && { content: "Done." });
  await world.answer(await runOf(world, await slack.mention({ user, text: "think" })));
  await expect.poll(latest, { timeout: 20_000 }).toBe(ended);
  expect(callsTo(world, "chat.postMessage").filter(({ args }) => marked("/status")(args))).toHaveLength(1);
});

test("a slow read is shown while it is under way", async () => {
  const world = await withModel();
  const sql = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT count(*) FROM n";
  world.model.script({ calls: [{ tool: "query_db", args: { sql } }] });
  const runId = await world.task("count");
  const message = await world.status(runId, /Working.*→ Query the database/s);
  await world.slack.click({ user, message, button: "Stop" });
  expect((await world.ended(runId)).status).toBe("cancelled");
});

test.skipIf(lacks("redis-server"))(
  "doctor says what a missing scope costs, and passes [needs redis-server]",
  async () => {
    const world = await createWorld({ policy: "{ requesters: [U0ASKER, B0FLOW1], rules: [] }" });
    world.slack.options.scopes = world.slack.options.scopes.filter((scope) => !/^(mpim|files):/.test(scope));
    const { code, stdout } = await world.cli(["doctor"]);
    expect(stdout.replace(/\s+/g, " ")).toMatch(/works, but lacks mpim:read.*files:write \(for attaching files/);
    expect(code).toBe(0);
  },
);
