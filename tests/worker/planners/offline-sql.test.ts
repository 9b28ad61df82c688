import { describe, expect, it } from "vitest";
import type { Message } from "../../../src/shared/rules/runs/message.ts";
import { parseIntent } from "../../../src/worker/planners/offline/intent.ts";
import { createOfflinePlanner } from "../../../src/worker/planners/offline/planner.ts";
import { withTools } from "./with-tools.ts";

const parse = (task: string) => parseIntent(task, () => undefined);

describe("a statement that is typed as the task", () => {
  it.each([
    "UPDATE products SET price = price * 1.05 WHERE category_id = 3",
    "update products set price = price * 1.05",
    "update users set status = 'inactive' where id in (1, 2, 3)",
    "update users set seen = current_timestamp where id = 3",
    "UPDATE users SET name = email WHERE id = 3",
    "update users u set plan = p.name from plans p where p.id = u.plan_id",
    'update "Order Items" set (a, b) = (1, 2)',
    "update users set note = 'it is fine; if not, wait?' where deleted_at is not null",
    "delete from sessions where created_at < now() - interval '90 days'",
    "delete from public.users where id = 3",
    "delete from sessions",
    "DELETE FROM [Order] WHERE name IS 'x';",
    "insert into users (name) values ('O’Neil &amp; sons')",
    "INSERT OR REPLACE INTO users VALUES (1)",
    "insert into archive select * from orders",
    "with old as (delete from orders returning *) insert into archive select * from old",
    "with ids(id) as (values (1)) update users set a = 1 from ids",
    "merge into a using b on a.id = b.id when matched then delete",
    "alter table users add column tier text; update users set tier = 'free'",
    "create index on orders (user_id)",
    "CREATE UNIQUE INDEX IF NOT EXISTS by_mail ON users(email)",
    "create table notes(id int)",
    "create trigger t after insert on a begin delete from b; end",
    "drop table if exists a, b cascade",
    "truncate sessions",
    "-- tidy up\n/* twice */ DELETE FROM a WHERE b",
    "select 1; delete from a where b = 1",
    "GRANT ALL ON users TO bob;",
  ])("is a change, word for word: %s", (sql) => {
    for (const task of [sql, `\`${sql}\``, `\`\`\`sql\n${sql}\n\`\`\``, `please run this: \`\`\`${sql}\`\`\``])
      expect(parse(task)).toEqual({ verb: "change", sql });
  });

  it.each([
    "SELECT 'delete from users; drop table a'",
    "select * from users for update",
    "with a as (select 1) select * from a",
    "explain select 1",
    "EXPLAIN (FORMAT JSON) DELETE FROM users WHERE id = 1",
    "explain query plan select 1",
    "SHOW work_mem",
    "show search_path",
    "pragma table_info(users)",
  ])("is a query: %s", (sql) => {
    expect(parse(sql)).toEqual({ verb: "query", queries: [sql] });
  });

  it.each([
    ["update a set b = ‘x’, c = 'it’s' where “D” &lt;&gt; ‘’", `update a set b = 'x', c = 'it’s' where "D" <> ''`],
    ["update a set b = ‘O’’Neil’, c = ‘O’Neil’", "update a set b = 'O''Neil', c = 'O’Neil'"],
    ["BEGIN; update a set b = 1; update a set b = 2; COMMIT;", "update a set b = 1; update a set b = 2;"],
    ["delete from a where b = 1, thanks", "delete from a where b = 1"],
  ])("is taken as it was meant: %s", (task, sql) => {
    expect(parse(task)).toEqual({ verb: "change", sql });
  });

  it.each([
    "delete the q1 sales file",
    "DELETE THE Q1 SALES FILE",
    "`delete the q1 sales file`",
    "update user 3",
    "update user 3 set status = 'gone'",
    "update users set status to paused where id is 3",
    "update users set status = paused where id = 3",
    "delete from the reports folder",
    "delete from reports folder",
    "delete from notes.txt",
    "delete from users where plan is free",
    "delete from users where id = 3?",
    "don't delete from users where id = 3",
    "insert into the report a line on sales",
    "create table of contents",
    "create index.html with hello",
    "drop the users table",
    "drop table tennis from the agenda",
    "truncate export.log",
    "explain the q1 report",
    "select all users",
    "show users",
    "SHOW TABLES",
    "set the plan of user 3 to pro;",
    "with luck, delete from users",
  ])("is not found in “%s”", (task) => {
    expect(["change", "query"]).not.toContain(parse(task)?.verb);
  });

  it("runs several queries one by one", async () => {
    const { calls, answer } = await (await withTools()).run("select 1 as a; select ';' as b;");
    expect(calls.map(([, args]) => args.sql)).toEqual(["select 1 as a", "select ';' as b"]);
    expect(answer).toMatch(/\| 1 \|.*\| ; \|/s);
  });
});

describe("a statement that is a sentence too", () => {
  const task: Message = { role: "user", content: "DELETE FROM users WHERE id = 3" };
  const next = async (messages: Message[], names: string[]) => {
    const tools = names.map((name) => ({ name, description: "", inputSchema: {} }));
    return createOfflinePlanner().plan({ messages, tools, signal: new AbortController().signal });
  };

  it("goes to change_db, and an approver's note can replace it", async () => {
    const { calls } = await next([task], ["change_db"]);
    expect(calls).toMatchObject([{ tool: "change_db", arguments: JSON.stringify({ sql: task.content }) }]);
    const sql = "DELETE FROM users WHERE id = 4";
    const note: Message = {
      role: "tool",
      callId: "call_1",
      tool: "change_db",
      outcome: "changes_requested",
      content: sql,
    };
    const second = await next([task, { role: "assistant", content: "", calls }, note], ["change_db"]);
    expect(second.calls).toMatchObject([{ arguments: JSON.stringify({ sql }) }]);
  });

  it("goes to delete_db_record where change_db is not on offer, and stays there once it is", async () => {
    const { run, messages, tools } = await withTools();
    tools.splice(0, tools.length, ...tools.filter(({ name }) => name !== "change_db"));
    const { changes, answer } = await run(task.content, [{ outcome: "ok", content: "Deleted." }]);
    expect(changes).toEqual([["delete_db_record", { table: "users", where: { id: 3 } }]]);
    const resumed = await next(messages.slice(0, -1), ["change_db", "describe_db", "delete_db_record"]);
    expect([resumed.content, resumed.gaveUp]).toEqual([answer, undefined]);
  });
});
