import { expect, test } from "vitest";
import { SHOP, withSqlite } from "./databases.ts";
import { readsLikeAnyDatabase, servesLargeDatabases } from "./reading-databases.ts";

readsLikeAnyDatabase(withSqlite);
servesLargeDatabases(withSqlite);

test("EXPLAIN QUERY PLAN runs, under the rules for a query", async () => {
  const { tools } = await withSqlite(SHOP);
  const sql = "EXPLAIN QUERY PLAN SELECT * FROM users WHERE id = 1";
  expect((await tools.json("query_db", { sql })).rows[0].detail).toContain("USING INTEGER PRIMARY KEY");
  expect(await tools.error("query_db", { sql: "EXPLAIN SELECT readfile('none')" })).toContain("does not allow");
});

test("describe_db shows triggers, and is not stopped by a broken view", async () => {
  const { tools } = await withSqlite(`${SHOP} CREATE TRIGGER tidy AFTER DELETE ON users BEGIN DELETE FROM notes; END;
    CREATE TABLE gone (id); CREATE VIEW users_broken AS SELECT * FROM gone; DROP TABLE gone;`);
  const { tables } = await tools.json("describe_db", { search: "users" });
  expect(tables.slice(0, 2)).toMatchObject([{ triggers: [expect.stringContaining("tidy")] }, { name: "users_broken" }]);
  expect((await tools.json("describe_db")).tables).toHaveLength(5);
});

test("numbers and bytes arrive exactly", async () => {
  const { tools } = await withSqlite("");
  const sql = "SELECT -9223372036854775808 a, -0.0 b, 9e999 c, 0.1 + 0.2 d, x'00ff' e";
  expect((await tools.json("query_db", { sql })).rows).toEqual([
    { a: "-9223372036854775808", b: "-0", c: "Infinity", d: 0.30000000000000004, e: "\\x00ff" },
  ]);
});
