import { describe, expect, it } from "vitest";
import type { Message } from "../../../src/shared/rules/runs/message.ts";
import { createOfflinePlanner } from "../../../src/worker/planners/offline/planner.ts";
import { deleting, OTHER, Q1, Q2 } from "./offline.setup.ts";
import { type Response, withTools } from "./with-tools.ts";

const answering = (content: string): Response => ({ outcome: "ok", content });

describe("the four sample tasks", () => {
  it("shows a report as a table", async () => {
    const { calls, answer } = await (await withTools()).run("show me the q1 sales report");
    expect(calls).toEqual([
      ["search_files", { query: "q1 sales" }],
      ["read_file", { path: Q1 }],
    ]);
    expect(answer).toContain(
      "| month | region | units | revenue |\n| --- | --- | --- | --- |\n| January | North | 120 |",
    );
  });

  it("recovers from a wrong path, and says what it took and what else matched", async () => {
    const { calls, answer, gaveUp } = await (await withTools()).run("read /wrong/path/sales.csv");
    expect(calls).toEqual([
      ["read_file", { path: "/wrong/path/sales.csv" }],
      ["search_files", { query: "sales" }],
      ["read_file", { path: Q1 }],
    ]);
    expect(answer).toMatch(/^Here is `reports\/q1_sales.csv`, the closest.*January.*Also matched: `reports\/q2/s);
    expect(gaveUp).toBe(false);
  });

  it("deletes the one file whose name matches", async () => {
    const { run, exists } = await withTools();
    const { calls, answer } = await run("delete the q1 sales file");
    expect(calls).toEqual([["search_files", { query: "q1 sales" }], deleting(Q1)]);
    expect([answer.includes(Q1), exists(Q1), exists(Q2)]).toEqual([true, false, true]);
  });

  it("shows a table's rows", async () => {
    const { calls, answer } = await (await withTools()).run("show me all users in the database");
    expect(calls).toEqual([
      ["describe_db", {}],
      ["query_db", { sql: 'SELECT * FROM "users"' }],
    ]);
    expect(answer).toMatch(/^5 rows in `users`.*\| 4 \| Dev Desai \| dev@example.com \| NULL \| inactive \|/s);
  });
});

describe("when several files match", () => {
  it.each([
    [Q2, [deleting(Q2)]],
    ["the q2 one", [deleting(Q2)]],
    ["not q1", []],
    ["sales", []],
    ["notes/todo.txt", []],
  ])("asks, and follows the answer “%s” only to an option", async (reply, changes) => {
    const result = await (await withTools()).run("delete the sales file", [answering(reply)]);
    expect(result.calls[1]).toEqual(["ask_human", { question: "Which file should I delete?", options: [Q1, Q2] }]);
    expect(result.changes).toEqual(changes);
  });

  it("asks before taking a lone file that may be something else", async () => {
    const { calls, changes } = await (await withTools(OTHER)).run("delete the vendor report", [
      answering("None of these"),
    ]);
    expect([calls[1]?.[1].options, changes]).toEqual([["vendor_contacts.csv", "None of these"], []]);
  });
});

describe("follow-ups in a thread", () => {
  it.each([
    [["show me the q2 sales report"], [deleting(Q2)]],
    [["read /wrong/path/sales.csv", "show it again"], [deleting(Q1)]],
    [["write hi to new/a.txt"], [deleting("new/a.txt")]],
    [["show user 3"], [["delete_db_record", { table: "users", where: { id: 3 } }]]],
    [["show me the q2 sales report", "list tables"], []],
    [["show me all users"], []],
    [["search for lease"], []],
    [["delete the q1 sales file"], []],
  ])("after %j, “now delete it” means %j", async (tasks, changes) => {
    const { run, messages } = await withTools();
    for (const task of tasks) await run(task);
    expect((await run("now delete it")).changes).toEqual(changes);
    const ids = messages.flatMap((message) => (message.role === "assistant" ? message.calls.map(({ id }) => id) : []));
    expect(new Set(ids).size).toBe(ids.length);
  });

  it("does not take “it” for a path that an approver replaced", async () => {
    const { run } = await withTools();
    await run("write hi to notes/todo.txt", [{ args: { path: "other.txt", content: "hi" }, note: "Edited." }]);
    expect((await run("delete it")).changes).toEqual([]);
  });
});

describe("the planner's limits", () => {
  const plan = (messages: Message[], names: string[]) =>
    createOfflinePlanner().plan({
      messages,
      tools: names.map((name) => ({ name, description: "", inputSchema: {} })),
      signal: new AbortController().signal,
    });

  it("calls no tool that is not on offer", async () => {
    expect(await plan([{ role: "user", content: "list files" }], [])).toMatchObject({ gaveUp: true, calls: [] });
  });

  it("does not act on the results of another planner's calls", async () => {
    const messages: Message[] = [
      { role: "user", content: "delete the sales file" },
      { role: "assistant", content: "", calls: [{ id: "a", tool: "search_files", arguments: '{"query":"q1"}' }] },
      { role: "tool", callId: "a", tool: "search_files", outcome: "ok", content: `{"matches":[{"path":"${Q1}"}]}` },
    ];
    expect(await plan(messages, ["search_files", "delete_file"])).toMatchObject({ gaveUp: true, calls: [] });
  });
});
