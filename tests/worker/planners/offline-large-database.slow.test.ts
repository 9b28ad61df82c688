import { expect, it } from "vitest";
import { withTools } from "./with-tools.ts";

it("finds a table that describe_db does not list on its first page", async () => {
  const many = Array.from({ length: 3000 }, (_, n) => `CREATE TABLE archived_ledger_${n} (id);`).join("");
  const { run } = await withTools({
    sql: `BEGIN; ${many} CREATE TABLE order_items (id INTEGER PRIMARY KEY, sku); INSERT INTO order_items VALUES (7, 'pen'); COMMIT`,
  });
  expect((await run("show order item 7")).answer).toContain("| 7 | pen |");
  expect((await run("list the tables")).answer).toMatch(/^The first \d+ of 3001 tables: `archived_ledger_0`/);
});
