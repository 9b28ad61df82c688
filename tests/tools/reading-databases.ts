import { expect, test } from "vitest";
import { RESOLVE_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { SHOP, series, type WithDatabase } from "./databases.ts";

export async function reachOf(tools, sql: string) {
  const call = { name: RESOLVE_TOOL, arguments: { tool: "query_db", args: { sql }, reach: true } };
  return (await tools.client.callTool(call)).structuredContent.reach;
}

/** What describe_db and EXPLAIN do on every database. */
export function readsLikeAnyDatabase(withDatabase: WithDatabase) {
  test("describe_db gives a small database whole, one table in full, and the tables that match a search", async () => {
    const { tools } = await withDatabase(`${SHOP}
      ALTER TABLE orders ADD COLUMN shipping_note TEXT DEFAULT 'none'; CREATE INDEX by_total ON orders (total);
      CREATE VIEW big_orders AS SELECT id FROM orders WHERE total > 5; ANALYZE;`);
    const key = "FOREIGN KEY (user_id) REFERENCES users(id) ON UPDATE CASCADE ON DELETE CASCADE";
    const { tables } = await tools.json("describe_db");
    expect(tables.map(({ name, kind, rows }) => [name, kind ?? rows])).toEqual([
      ...[
        ["big_orders", "view"],
        ["items", 4],
        ["notes", 2],
        ["orders", 3],
        ["users", 3],
      ],
    ]);
    expect(tables[3].foreign_keys).toEqual([key]);

    const [orders] = (await tools.json("describe_db", { table: " Orders" })).tables;
    expect(orders).toMatchObject({
      foreign_keys: [key],
      referenced_by: ["items: FOREIGN KEY (order_id) REFERENCES orders(id) ON DELETE CASCADE"],
      indexes: expect.arrayContaining([expect.stringContaining("by_total")]),
    });
    expect(orders.columns.at(-1)).toMatchObject({ name: "shipping_note", default: expect.stringContaining("'none'") });
    expect(JSON.stringify(orders)).toContain("total >= 0");

    const found = async (search) => (await tools.json("describe_db", { search })).tables.map(({ name }) => name);
    expect(await found("Order")).toEqual(["orders", "big_orders", "items"]);
    expect([await found("shipping notes"), await found("zebra")]).toEqual([["orders"], []]);
    expect(await tools.error("describe_db", { table: "order" })).toMatch(/no table named order.*orders/);
  });

  test("EXPLAIN runs for a query, reaches its tables, and lets no change in", async () => {
    const { tools, rows } = await withDatabase(SHOP);
    const sql = "/* why slow */ explain\nSELECT * FROM users JOIN orders ON user_id = users.id;";
    expect((await tools.json("query_db", { sql })).rows.length).toBeGreaterThan(1);
    expect(new Set((await reachOf(tools, sql)).tables.map(({ name }) => name))).toEqual(new Set(["users", "orders"]));
    for (const sql of [
      "EXPLAIN",
      "EXPLAIN ANALYZE DELETE FROM users",
      "EXPLAIN (ANALYZE) WITH gone AS (DELETE FROM users RETURNING *) SELECT * FROM gone",
      "EXPLAIN ANALYZE WITH one AS (SELECT 1) DELETE FROM users",
      "EXPLAIN ANALYZE SELECT * INTO copied FROM users",
      "EXPLAIN ANALYZE CREATE TABLE copied AS SELECT 1",
      "EXPLAIN SELECT 1; DELETE FROM users",
      "EXPLAIN PRAGMA query_only = OFF",
      "SHOW ALL; DELETE FROM users",
    ]) {
      expect(await tools.error("query_db", { sql })).toMatch(/one SELECT|The database refused/);
    }
    expect(await tools.error("query_db", { sql: "DELETE FROM users" })).toContain("change_db");
    expect(await rows("SELECT id FROM users")).toHaveLength(3);
  });
}

export function servesLargeDatabases(withDatabase: WithDatabase) {
  test("10,000 tables come in pages that fit a model's context, and each can be found", async () => {
    const { tools, exec } = await withDatabase("CREATE TABLE zebra (id INT PRIMARY KEY, stripe_count INT)");
    const names = Array.from({ length: 9999 }, (_, n) => `customer_ledger_${n}`);
    for (let at = 0; at < names.length; at += 1000) {
      await exec(
        `BEGIN; ${names
          .slice(at, at + 1000)
          .map((name) => `CREATE TABLE ${name} (id INT);`)
          .join("")} COMMIT`,
      );
    }
    await exec(`INSERT INTO zebra ${series(5000)} SELECT n, n FROM series; ANALYZE zebra`);
    const listed: string[] = [];
    for (let offset = 0; offset !== undefined; ) {
      const text = await tools.text("describe_db", { offset });
      const page = JSON.parse(text);
      expect(text.length).toBeLessThan(76_000);
      listed.push(...page.tables.map(({ name }) => name));
      offset = page.next_offset;
      if (offset) expect(page.note).toMatch(`of 10,000 tables. For the next, add "offset": ${offset}.`);
    }
    expect(listed.toSorted()).toEqual([...names, "zebra"].toSorted());
    expect((await tools.json("describe_db", { search: "stripe" })).tables).toMatchObject([
      { name: "zebra", rows: 5000 },
    ]);
    expect(await tools.json("describe_db", { search: "ledger" })).toMatchObject({ total: 9999, next_offset: 200 });
    expect((await tools.json("describe_db", { table: "CUSTOMER_LEDGER_9998" })).tables[0].columns).toHaveLength(1);
  }, 180_000);

  test("the columns of a very wide table come in pages, and can be searched", async () => {
    const columns = Array.from({ length: 1500 }, (_, n) => `answer_${n} INT`);
    const { tools } = await withDatabase(`CREATE TABLE survey (${columns})`);
    const read = (more) => tools.json("describe_db", { table: "survey", ...more });
    const first = await read({});
    const second = await read({ offset: first.next_offset });
    expect(first.tables[0].columns.length + second.tables[0].columns.length).toBe(1500);
    expect((await read({ search: "_1499" })).tables[0].columns).toMatchObject([{ name: "answer_1499" }]);
  });
}
