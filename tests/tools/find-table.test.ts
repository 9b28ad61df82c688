import { expect, onTestFinished, test } from "vitest";
import { loadDriver } from "../../src/tools/database/driver.ts";
import { findTable } from "../../src/tools/database/find-table.ts";
import { SHOP, withSqlite } from "./databases.ts";

test("a table is found by its loose name, and a miss among many names the similar ones", async () => {
  const many = Array.from({ length: 50 }, (_, n) => `CREATE TABLE log_${n} (id);`).join("");
  const { databaseUrl } = await withSqlite(`BEGIN; ${SHOP} ${many} COMMIT;`);
  const driver = await loadDriver(databaseUrl);
  const session = await driver.openSession({ mode: "read", timeLimitMs: 30_000, signal: new AbortController().signal });
  onTestFinished(() => session.close());
  expect((await findTable(session, ' "NOTES"')).columns.map(({ name }) => name)).toEqual(["id", "author"]);
  await expect(findTable(session, "user")).rejects.toThrow("no table named user. Similar names are users.");
});
