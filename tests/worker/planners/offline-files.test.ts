import { describe, expect, it } from "vitest";
import { parseIntent } from "../../../src/worker/planners/offline/intent.ts";
import { deleting, Q1, Q2 } from "./offline.setup.ts";
import { type Response, withTools } from "./with-tools.ts";

const moving = (from: string, to: string) => ["move_file", { from, to }];
const editing = (old: string, fresh: string) => ["edit_file", { path: "notes/todo.txt", edits: [{ old, new: fresh }] }];
const importing = (more = {}) => ["import_csv", { path: Q1, table: "sales", ...more }];
const exporting = (sql: string, path = "out.csv") => ["export_csv", { sql, path }];

describe("tasks on files", () => {
  it.each([
    ['replace "not  this" with “or that” in notes/todo.txt', [editing("not  this", "or that")]],
    ["in the todo file, change 'a' to ''", [editing("a", "")]],
    ["move todo.txt to old/tasks.txt", [moving("notes/todo.txt", "old/tasks.txt")]],
    ["rename notes/todo.txt to tasks.md", [moving("notes/todo.txt", "notes/tasks.md")]],
    ["move the q1 sales file to the archive folder", [moving(Q1, "archive/q1_sales.csv")]],
    [`move ${Q1} and ${Q2} into old/2024`, [moving(Q1, "old/2024/q1_sales.csv"), moving(Q2, "old/2024/q2_sales.csv")]],
    ["rename the reports folder to figures", [moving("reports", "figures")]],
    ["move the reports folder into old/", [moving("reports", "old/reports")]],
    ["delete the tmp folder", [["delete_folder", { path: "tmp" }]]],
    ["rm -r tmp/", [["delete_folder", { path: "tmp" }]]],
    ["import q1_sales.csv into sales", [importing()]],
    ["import the q1 sales file into the sales table", [importing()]],
    [
      `import ${Q1} into sales with day first and decimal commas`,
      [importing({ date_order: "day_first", decimal_mark: "," })],
    ],
    [
      "export select a as b from t where c is not null or d to out.csv",
      [exporting("select a as b from t where c is not null or d")],
    ],
    ["export `SELECT ‘to a.csv’` to “my list.csv”, thanks", [exporting("SELECT 'to a.csv'", "my list.csv")]],
    ["export users where status is active to out.csv", [exporting(`SELECT * FROM "users" WHERE "status" = 'active'`)]],
  ])("%s", async (task, changes) => {
    const done: Response[] = changes.map(() => ({ outcome: "ok", content: "Done." }));
    const { run, tools } = await withTools();
    const held = changes.map(([name]) => String(name));
    tools.push(...held.map((name) => ({ name, description: "", inputSchema: {} })));
    const { calls, gaveUp } = await run(task, done, held);
    expect([calls.filter(([name]) => !/^(search_files|describe_db)$/.test(name)), gaveUp]).toEqual([changes, false]);
  });

  it.each([
    "delete from the reports folder",
    "delete the budget file in the old folder",
    "delete the folder",
    "delete a.txt and the rest",
    "delete a.txt and b.txt if they are empty",
    "delete the tmp folder?",
    "move user 3 to pro",
    "move a.txt and b.txt to c.txt",
    "move a.txt to somewhere safe",
    "replace a with b in a.txt",
    'replace "a" with "b"',
    "don't import a.csv into users",
    "import a.csv into users with care",
    "export delete from users to a.csv",
    "export users to a.csv?",
  ])("finds none of them in “%s”", (task) => {
    const intent = parseIntent(task, () => undefined);
    expect(["delete_files", "delete_folder", "move", "edit", "import"]).not.toContain(intent?.verb);
    expect(intent).not.toMatchObject({ verb: "export", source: expect.any(String) });
  });
});

describe("several files at once", () => {
  const task = `delete q1_sales.csv, ${Q2} and todo.txt`;

  it("looks for them in one turn, and deletes them in the next", async () => {
    const { run, messages, exists } = await withTools();
    const { changes, gaveUp } = await run(task);
    expect([changes, gaveUp]).toEqual([[Q1, Q2, "notes/todo.txt"].map(deleting), false]);
    expect(messages.flatMap((message) => (message.role === "assistant" ? message.calls.length : []))).toEqual([
      2, 3, 0,
    ]);
    expect([Q1, Q2, "notes/todo.txt"].filter(exists)).toEqual([]);
  });

  it("says which of them did not run", async () => {
    const { answer, gaveUp } = await (await withTools()).run(task, [{}, { outcome: "denied", content: "Keep it." }]);
    expect(gaveUp).toBe(true);
    expect(answer).toMatch(/^- Deleted reports\/q1.*\n- `reports\/q2_sales.csv`: .*Keep it.\n- Deleted notes/);
  });

  it("deletes none if one cannot be found", async () => {
    const result = await (await withTools()).run(`delete ${Q1} and ghost.txt`);
    expect(result).toMatchObject({ changes: [], answer: expect.stringContaining("No file is called `ghost.txt`") });
  });
});
