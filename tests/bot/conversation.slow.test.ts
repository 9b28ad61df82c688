import { appendFileSync } from "node:fs";
import { join } from "node:path";
import Database from "libsql";
import { describe, expect, test } from "vitest";
import { lastPrompt, modalOf, Q1, told, untilCard, waiting, waitingOn } from "../support/bot.ts";
import { startWorld } from "../support/world.ts";

const TOKEN = `ghp_${"a1B2c3".repeat(6)}`;
const IBAN = "DE89370400440532013000";
const transfer = (args = {}) => ({ tool: "bank__transfer", args: { to: "acme", amount: 50, ...args } });

describe("previews", () => {
  test("a delete shows size, age and first lines, and names its path once", async () => {
    const { slack, message } = await waiting();
    const text = slack.textOf(message);
    expect(text).toMatch(/First lines\nmonth,region.*Size: \d+ bytes.*Last changed: /s);
    expect(text.split(Q1)).toHaveLength(2);
  });

  test("a write shows a diff", async () => {
    const content = "Renew the office lease\nHire a van\nArchive last year's invoices\n";
    const { slack, message } = await waitingOn({ tool: "write_file", args: { path: "notes/todo.txt", content } });
    expect(slack.textOf(message)).toContain("-Order more packing boxes\n+Hire a van");
  });

  test("a database delete shows its rows, and those that a cascade takes along", async () => {
    const { slack, message } = await waitingOn({
      tool: "delete_db_record",
      args: { table: "users", where: { id: 2 } },
    });
    expect(slack.textOf(message)).toMatch(/Bob Baker.*orders.*Monitor/s);
  });

  test("an update of a wide table shows the changed column, in more than one row", async () => {
    const world = await startWorld();
    const columns = Array.from({ length: 45 }, (_, at) => `c${at} DEFAULT 'an ordinary value, as in any row'`);
    const database = new Database(world.database);
    database.exec(`CREATE TABLE accounts (id INTEGER PRIMARY KEY, ${columns}, tier TEXT DEFAULT 'free');
      INSERT INTO accounts (id) VALUES (1), (2), (3)`);
    database.close();
    const { message } = await untilCard(world, "update accounts set tier to gold where tier is free");
    for (const id of [1, 2, 3]) expect(world.slack.textOf(message)).toMatch(new RegExp(`\\b${id}\\b.*free → gold`));
    expect(world.slack.buttonsOf(message)).toContain("View all");
  });

  test("if the file changes during the wait, nothing runs and a new card says what changed", async () => {
    const { world, slack, runId, asked, message } = await waiting();
    appendFileSync(join(world.workspace, Q1), "April,West,1,100\n");
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    const again = await world.card(await world.approval(runId, asked));
    expect(slack.textOf(again)).toMatch(/target changed.*New in the preview\nApril,West,1,100/s);
    expect(slack.buttonsOf(await world.card(asked, /Not run/))).toEqual([]);
    expect(world.file(Q1)).toBeDefined();
    await slack.click({ user: "U0ANA", message: again, button: "Approve" });
    await world.ended(runId);
    expect(world.file(Q1)).toBeUndefined();
  });

  test("arguments that were cut are approved only from the full view, after their last page", async () => {
    const content = Array.from({ length: 1500 }, (_, at) => `line ${at} ${"x".repeat(30)}\n`).join("");
    const { world, slack, runId, message } = await waitingOn({
      tool: "write_file",
      args: { path: "big.txt", content },
    });
    expect(slack.buttonsOf(message)).toEqual(["View all", "Deny", "Request changes", "Edit"]);
    await slack.select({ user: "U0ANA", message, option: "Decide with a comment" });
    await modalOf(world, "U0ANA");
    await expect(slack.submit({ user: "U0ANA", values: { Decision: "Approve" } })).rejects.toThrow("no option");
    await slack.closeModal("U0ANA");

    await slack.click({ user: "U0ANA", message, button: "View all" });
    const first = await modalOf(world, "U0ANA", /Page 1 of/);
    expect(first.submit).toBeNull();
    await slack.click({ user: "U0ANA", button: "Next page" });
    expect(slack.textOf(await modalOf(world, "U0ANA", /Page 2 of/))).toContain("line 1499 ");
    await slack.submit({ user: "U0ANA" });
    await world.ended(runId);
    expect(world.file("big.txt")).toBe(content);
  });
});

describe("what is hidden", () => {
  const policy = "rules: [{ tool: bank__transfer, require_approval: true, redact_fields: [iban] }]";

  test("an approver alone can reveal a token, never a redacted field, and that is audited", async () => {
    const { world, slack, message } = await waitingOn(transfer({ iban: IBAN, memo: `use ${TOKEN}` }), { policy });
    expect(slack.textOf(message)).toMatch(/\[redacted\].*\[masked: GitHub token\].*🔒/s);
    await slack.select({ user: "U0ASKER", message, option: "Reveal masked values" });
    await told(world, "U0ASKER", /not an approver/);
    expect(JSON.stringify(slack.calls)).not.toContain(TOKEN);

    await slack.select({ user: "U0ANA", message, option: "Reveal masked values" });
    expect(slack.textOf(await modalOf(world, "U0ANA"))).toContain(TOKEN);
    expect(JSON.stringify(slack.calls)).not.toContain(IBAN);
    const reveals = (await world.audit()).filter(({ event }) => event.includes("reveal"));
    expect(reveals.map(({ by }) => by?.id)).toEqual(["U0ANA"]);
    expect(world.logs.join("")).not.toContain(TOKEN);
  });

  test("an edit is checked beside its field, voids votes, keeps hidden values, and outdates the old card", async () => {
    const { world, slack, runId, asked, message, transfers } = await waitingOn(
      transfer({ iban: IBAN, memo: `use ${TOKEN}` }),
      {
        policy: policy.replace("redact_fields", "min_approvals: 2, redact_fields"),
      },
    );
    await slack.click({ user: "U0BEN", message, button: "Approve" });
    await slack.click({ user: "U0ANA", message, button: "Edit" });
    await modalOf(world, "U0ANA", /Redacted, and kept as it is: iban/);
    expect((await slack.submit({ user: "U0ANA", values: { amount: "lots" } })).errors).toEqual({
      amount: expect.stringContaining("JSON"),
    });
    expect((await slack.submit({ user: "U0ANA", values: { amount: "true" } })).errors).toEqual({
      amount: expect.stringContaining("number"),
    });
    await slack.submit({ user: "U0ANA", values: { amount: "20" } });
    const edited = await world.card(asked, /Ana edited the arguments.*amount: 20.*Needs 2 approvals/s);

    await slack.click({ user: "U0BEN", message, button: "Approve", allowStale: true });
    await told(world, "U0BEN", /changed after you saw it/);
    for (const user of ["U0ANA", "U0BEN"]) await slack.click({ user, message: edited, button: "Approve" });
    await world.ended(runId);
    expect(transfers()).toEqual([{ to: "acme", amount: 20, iban: IBAN, memo: `use ${TOKEN}` }]);
    expect(JSON.stringify(slack.calls)).not.toMatch(new RegExp(`${IBAN}|${TOKEN}`));
  });

  test("the model sees a reviewed result only once it is approved", async () => {
    const { world, slack, runId, message } = await waitingOn(
      { tool: "query_db", args: { sql: "select name from users where id = 2" } },
      { policy: "rules: [{ tool: query_db, require_approval: false, review_result: true }]" },
    );
    expect(slack.textOf(message)).toMatch(/Review this result.*Bob Baker/s);
    expect(lastPrompt(world)).not.toContain("Bob Baker");
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    await world.ended(runId);
    expect(lastPrompt(world)).toContain("Bob Baker");
  });
});

describe("talking back", () => {
  test("Request changes sends the note to the planner, and shows it on the card", async () => {
    const { world, slack, runId, asked, message } = await waitingOn({ tool: "delete_file", args: { path: Q1 } });
    await slack.click({ user: "U0ANA", message, button: "Request changes" });
    await modalOf(world, "U0ANA");
    const submit = (note: string) => slack.submit({ user: "U0ANA", values: { "What should change?": note } });
    expect((await submit("  ")).errors).toEqual({ "What should change?": "Write a few words." });
    await submit("Archive it first <!here>");
    await world.ended(runId);
    expect(lastPrompt(world)).toContain("Archive it first");
    const settled = await world.card(asked, /Changes requested by @Ana.*Archive it first <!here>/s);
    expect(slack.pingsOf(settled)).not.toContain("@here");
    expect(world.file(Q1)).toBeDefined();
  });

  test("an edit that empties a where is refused beside its field", async () => {
    const { world, slack, message } = await waitingOn({
      tool: "delete_db_record",
      args: { table: "users", where: { id: 2 } },
    });
    await slack.click({ user: "U0ANA", message, button: "Edit" });
    await modalOf(world, "U0ANA");
    expect((await slack.submit({ user: "U0ANA", values: { where: "{}" } })).errors).toEqual({
      where: expect.stringContaining("at least 1 entry"),
    });
  });

  test("an edited path is previewed again, and one that would fail leaves the call as it was", async () => {
    const { world, slack, runId, asked, message } = await waiting();
    const edit = async (path: string) => {
      await slack.click({ user: "U0ANA", message, button: "Edit" });
      await modalOf(world, "U0ANA");
      await slack.submit({ user: "U0ANA", values: { path } });
    };
    await edit("nowhere.txt");
    await world.card(asked, /edit was not taken/);
    await edit("notes/todo.txt");
    await world.card(asked, /Renew the office lease/);
    await slack.click({ user: "U0ANA", message, button: "Approve" });
    await world.ended(runId);
    expect([world.file(Q1) !== undefined, world.file("notes/todo.txt")]).toEqual([true, undefined]);
  });

  test("a comment typed in the full view goes with Deny too", async () => {
    const { world, slack, asked } = await waiting();
    await slack.command({ user: "U0BEN", text: "pending" });
    await slack.click({ user: "U0BEN", message: await told(world, "U0BEN", /Waiting for you/), button: "Review" });
    await modalOf(world, "U0BEN");
    slack.fill("U0BEN", { Comment: "Not before the audit." });
    await slack.click({ user: "U0BEN", button: "Deny" });
    await modalOf(world, "U0BEN", /Your decision is recorded/);
    await world.card(asked, /Denied by @Ben.*Not before the audit\./s);
  });

  test("a comment goes with a verdict", async () => {
    const { world, slack, asked, message } = await waiting();
    await slack.select({ user: "U0BEN", message, option: "Decide with a comment" });
    await modalOf(world, "U0BEN");
    await slack.submit({ user: "U0BEN", values: { Decision: "Deny", Comment: "The auditors need it." } });
    await world.card(asked, /Denied by @Ben.*Ben: The auditors need it\./s);
  });
});

describe("ask_human", () => {
  const ask = (args = {}) => ({ tool: "ask_human", args: { question: "Which one?", ...args } });

  test("one short choice is one tap, for the requester alone", async () => {
    const { world, slack, runId, asked, message } = await waitingOn(ask({ options: ["Red", "Green"] }));
    await slack.click({ user: "U0ANA", message, button: "Red" });
    await told(world, "U0ANA", /for the person who started the run/);
    await slack.click({ user: "U0ASKER", message, button: "Green" });
    await world.ended(runId);
    expect(world.model.requests.at(-1)?.messages.at(-1)?.content).toContain("Green");
    await world.card(asked, /Answered by @Asker.*Green/s);
  });

  test.each([
    ["free text", {}, { "Your answer": "The blue one" }, /The blue one/],
    [
      "several choices",
      { options: ["Red", "Green", "Blue"], multiple: true },
      { "Choose one or more": ["Red", "Blue"] },
      /Red.{1,9}Blue/s,
    ],
  ])("%s is answered in a form", async (_, args, values, answer) => {
    const { world, slack, runId, message } = await waitingOn(ask(args));
    await slack.click({ user: "U0ASKER", message, button: "Answer" });
    await modalOf(world, "U0ASKER");
    await slack.submit({ user: "U0ASKER", values });
    await world.ended(runId);
    expect(world.model.requests.at(-1)?.messages.at(-1)?.content).toMatch(answer);
  });
});

test.each([
  ["It happened", /Confirmed as done by @Ben/, 1],
  ["Stop", /Stopped by @Ben/, 1],
  ["Run again", /Approved to run again by @Ben/, 2],
])("when a tool dies in mid-call, %s settles the unknown outcome", async (button, settled, sent) => {
  const { world, slack, runId, asked, message, transfers } = await waitingOn(transfer({ memo: "die" }));
  await slack.click({ user: "U0ANA", message, button: "Approve" });
  const unknown = await world.approval(runId, asked);
  const card = await world.card(unknown, /^Outcome unknown/);
  expect(slack.buttonsOf(card)).toEqual(["Run again", "It happened", "Stop"]);
  await slack.click({ user: "U0BEN", message: card, button });
  await world.card(unknown, settled);
  await (sent === 2 ? world.approval(runId, unknown) : world.ended(runId));
  expect(transfers()).toHaveLength(sent);
});
