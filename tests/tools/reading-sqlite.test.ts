import { expect, test } from "vitest";
import { SHOP, withSqlite } from "./databases.ts";
import { reachOf } from "./reading-databases.ts";

test("query_db runs the pragmas that only read, and describe_db one table", async () => {
  const { tools } = await withSqlite(`${SHOP} PRAGMA user_version = 7;`);
  const rows = async (sql: string) => (await tools.json("query_db", { sql })).rows;
  expect(await rows('pragma main.TABLE_INFO("notes");')).toMatchObject([{ name: "id" }, { name: "author" }]);
  for (const setting of ["user_version = 1", "user_version(1)", "optimize", "wal_checkpoint", "page_size; VACUUM"]) {
    expect(await tools.error("query_db", { sql: `PRAGMA ${setting}` })).toContain("read-only");
  }
  expect(await rows("PRAGMA user_version")).toEqual([{ user_version: 7 }]);
  expect(await reachOf(tools, "PRAGMA table_info(users)")).toEqual({ tables: [] });
  expect((await reachOf(tools, "PRAGMA foreign_key_check")).unknownTables).toContain("any table");
  expect((await tools.json("describe_db", { table: "notes" })).tables[0].foreign_keys).toHaveLength(1);
});
