import { expect, test } from "vitest";
import { until } from "../support/world.ts";
import { SHOP, withSqlite } from "./databases.ts";

test("a SQLite change does not wait for slow queries, which start again after it", async () => {
  const { tools, exec } = await withSqlite(SHOP);
  // It counts for as long as it sees Ana in the red team.
  const sql = `WITH RECURSIVE c (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM c, users WHERE id = 1 AND team = 'red')
    SELECT count(*) AS steps FROM c`;
  const queries = [1, 2, 3].map(() => tools.json("query_db", { sql }));
  await exec("PRAGMA busy_timeout = 0");
  await until(() =>
    exec("BEGIN EXCLUSIVE; ROLLBACK").then(
      () => false,
      () => true,
    ),
  );

  await tools.text("update_db", { table: "users", where: { id: 1 }, set: { team: "green" } });
  for (const result of await Promise.all(queries)) expect(result.rows).toEqual([{ steps: 1 }]);
});
