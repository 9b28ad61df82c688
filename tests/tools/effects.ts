import { describe, expect, test } from "vitest";
import { META_EXPECT, META_READ_LIMITS, META_SHOWN, PREVIEW_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { connectTools } from "../support/tools.ts";
import { counts, samples, series, type WithDatabase } from "./databases.ts";
import type { Dialect } from "./random-database.ts";

/** What change_db does alike on SQLite and on Postgres. */
export function measuresEffects(dialect: Dialect, withDatabase: WithDatabase) {
  const isPostgres = dialect === "postgres";
  const ID = isPostgres ? "serial PRIMARY KEY" : "INTEGER PRIMARY KEY";
  const NOW = isPostgres ? "now()" : "strftime('%Y-%m-%d %H:%M:%f', 'now')";
  const RANDOM = isPostgres ? "md5(random()::text)" : "hex(randomblob(8))";
  const trigger = (name: string, on: string, body: string) =>
    isPostgres
      ? `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NULL; END $$;
         CREATE TRIGGER ${name} ${on} FOR EACH ROW EXECUTE FUNCTION ${name}();`
      : `CREATE TRIGGER ${name} ${on} BEGIN ${body}; END;`;
  const STORE = `
    CREATE TABLE customers (id ${ID}, email TEXT, active BOOLEAN DEFAULT true, last_seen INTEGER DEFAULT 0, updated_at TIMESTAMP);
    CREATE TABLE products (id ${ID}, category TEXT, price NUMERIC(10, 2), stock INTEGER);
    CREATE TABLE orders (id ${ID}, customer_id INTEGER REFERENCES customers ON DELETE CASCADE, status TEXT, placed TIMESTAMP DEFAULT CURRENT_TIMESTAMP);
    CREATE TABLE lines (order_id INTEGER REFERENCES orders ON DELETE CASCADE, product_id INTEGER REFERENCES products, quantity INTEGER);
    CREATE TABLE sessions (id ${ID}, customer_id INTEGER, started DATE);
    CREATE TABLE rates (rate INTEGER); CREATE TABLE audit (id ${ID}, customer_id INTEGER, token TEXT, at TIMESTAMP);
    ${series(50)} INSERT INTO customers (email) SELECT 'c' || n || '@example.com' FROM series;
    ${series(900)} INSERT INTO sessions (customer_id, started) SELECT 1, '2020-01-01' FROM series;
    INSERT INTO sessions (customer_id, started) VALUES (2, '2999-01-01');
    INSERT INTO products (category, price, stock) VALUES ('tea', 10, 5), ('tea', 20, 5), ('cups', 30, 5);
    INSERT INTO orders (customer_id, status) VALUES (1, 'paid'), (2, 'paid'); INSERT INTO lines VALUES (1, 1, 2), (1, 3, 1);
    INSERT INTO rates VALUES (2);
    ${trigger("forget", "AFTER DELETE ON customers", "DELETE FROM sessions WHERE customer_id = OLD.id")}`;
  const STAMP = trigger(
    "stamp",
    "AFTER UPDATE OF email, last_seen ON customers",
    `UPDATE customers SET updated_at = ${NOW} WHERE id = NEW.id`,
  );
  const AUDIT = trigger(
    "log",
    "AFTER UPDATE OF email ON customers",
    `INSERT INTO audit (customer_id, token, at) VALUES (NEW.id, ${RANDOM}, ${NOW})`,
  );
  const FIX_EMAIL = { sql: "UPDATE customers SET email = 'new@example.com' WHERE id = 1" };

  describe("a chore is one card", () => {
    test("which counts what the statements, cascades and triggers change, and then does that", async () => {
      const { tools } = await withDatabase(STORE);
      const ids = Array.from({ length: 40 }, (_, at) => at + 5);
      for (const [sql, expected] of [
        ["UPDATE products SET price = price * 1.05 WHERE category = 'tea'", { "products update statement": 2 }],
        [`UPDATE customers SET active = false WHERE id IN (${ids})`, { "customers update statement": 40 }],
        [
          "UPDATE orders SET customer_id = 3 WHERE customer_id = 2; DELETE FROM customers WHERE id = 2 -- merged",
          { "orders update statement": 1, "customers delete statement": 1, "sessions delete trigger": 1 },
        ],
        [
          `UPDATE orders SET status = 'refunded' WHERE id = 1;
           UPDATE products AS p SET stock = stock + l.quantity FROM lines l WHERE l.product_id = p.id AND l.order_id = 1;`,
          { "orders update statement": 1, "products update statement": 2 },
        ],
        [
          "INSERT INTO customers (email) VALUES ('é'); INSERT INTO orders (customer_id) SELECT id FROM customers WHERE email = 'é' RETURNING id",
          { "customers insert statement": 1, "orders insert statement": 1 },
        ],
        [
          "ALTER TABLE products ADD tier TEXT; UPDATE products SET tier = 'a' WHERE id < 3",
          { "products update statement": 2 },
        ],
        ["CREATE INDEX by_email ON customers (email)", {}],
        ["CREATE TABLE kept AS SELECT * FROM products", { "kept insert statement": 3 }],
        [
          "DELETE FROM customers WHERE id = 1",
          {
            "customers delete statement": 1,
            "orders delete cascade": 1,
            "lines delete cascade": 2,
            "sessions delete trigger": 900,
          },
        ],
      ] as const) {
        const preview = await tools.preview("change_db", { sql });
        expect([counts(preview), preview.effect.unmeasured], sql).toEqual([expected, undefined]);
        await tools.text("change_db", { sql }, preview.digest);
      }
    });

    test("which warns of every row, and of the data that a drop takes", async () => {
      const { tools } = await withDatabase(STORE);
      const preview = (sql: string) => tools.preview("change_db", { sql });
      expect((await preview("DELETE FROM sessions WHERE id > 0")).effect.warnings).toEqual([
        "This deletes every row of sessions.",
      ]);
      expect((await preview("DELETE FROM sessions WHERE id > 1")).effect.warnings).toEqual([]);
      const column = await preview("ALTER TABLE products DROP COLUMN stock");
      expect(counts(column)).toEqual({ "products update statement": 3 });
      expect(column.effect.warnings).toContainEqual(
        expect.stringMatching(/products.stock, which holds a value in 3 rows/),
      );
      expect(samples(column, "stock")[0]).toEqual([5, 5, 5]);
      const table = await preview("DROP TABLE sessions");
      expect(counts(table)).toEqual({ "sessions delete statement": 901 });
      expect(table.effect.warnings).toContainEqual(expect.stringMatching(/table sessions, which holds 901 rows/));
    });
  });

  test("an approved change that was too slow to rehearse gets more time than other calls", async () => {
    const { databaseUrl, folder, rows } = await withDatabase(STORE);
    const settings = { workspace: folder, databaseUrl, offLimits: [] };
    const args = { sql: `${series(2_000_000)} UPDATE rates SET rate = (SELECT count(*) FROM series)` };
    const { effect, digest } = await (await connectTools({ ...settings, rehearsalMs: 1 })).preview("change_db", args);
    expect(effect.unmeasured).toContain("took longer");
    const hurried = await connectTools(settings, 1);
    expect(await hurried.error("change_db", args)).toMatch(/time limit|no answer/);
    await hurried.client.callTool({
      name: "change_db",
      arguments: args,
      _meta: { [META_EXPECT]: digest, [META_SHOWN]: effect },
    });
    expect(await rows("SELECT rate FROM rates")).toEqual([[2_000_000]]);
  });

  test("a rehearsal's error quotes no data that the policy keeps from queries", async () => {
    const { tools } = await withDatabase(STORE);
    const sql = `UPDATE customers SET last_seen = ${isPostgres ? "email::int" : "json_extract('{}', email)"} WHERE id = 1`;
    const refusal = async (text: string) => {
      const _meta = { [META_READ_LIMITS]: { text, approvers: ["U0ANA"], heldBy: [] } };
      const call = { name: PREVIEW_TOOL, arguments: { tool: "change_db", args: { sql } }, _meta };
      return JSON.stringify((await tools.client.callTool(call)).content);
    };
    expect(await refusal("rules: [{ tool: query_db, tables: [rates], deny: true }]")).toContain("c1@example.com");
    expect(await refusal("rules: [{ tool: query_db, deny: true }]")).toMatch(/^[^@]*withheld[^@]*$/);
  });

  describe("drift", () => {
    test("is not a column that the change leaves alone, nor a value that is made at run time", async () => {
      const { tools, exec, rows } = await withDatabase(STORE + STAMP + AUDIT);
      const { effect, digest } = await tools.preview("change_db", FIX_EMAIL);
      expect(effect.rows.map(({ runTimeColumns }) => runTimeColumns)).toEqual([["updated_at"], ["at", "id", "token"]]);
      await exec("UPDATE customers SET last_seen = 1; UPDATE customers SET email = 'other' WHERE id = 2");
      await tools.text("change_db", FIX_EMAIL, digest);
      expect(await rows("SELECT email, last_seen FROM customers WHERE id = 1")).toEqual([["new@example.com", 1]]);
    });

    test("is not a new id that other rows of the change refer to", async () => {
      const { tools, exec } = await withDatabase(STORE);
      const sql =
        "INSERT INTO orders (status) VALUES ('new'); INSERT INTO lines SELECT id, 1, 1 FROM orders WHERE status = 'new'";
      const { digest } = await tools.preview("change_db", { sql });
      await exec("INSERT INTO orders (status) VALUES ('other')");
      await tools.text("change_db", { sql }, digest);
    });

    test("is an old value, or a computed one, that has moved, however often", async () => {
      const { tools, exec, rows } = await withDatabase(STORE);
      const args = {
        sql: `UPDATE products SET price = price * (SELECT rate FROM rates), category = ${NOW} WHERE id = 1`,
      };
      let digest: string | undefined;
      for (const meanwhile of [
        "UPDATE rates SET rate = 3",
        "UPDATE rates SET rate = 4",
        "UPDATE products SET price = 11",
      ]) {
        digest = (await tools.preview("change_db", args, digest)).digest;
        await exec(meanwhile);
        await tools.drifts("change_db", args, digest);
      }
      expect(await rows("SELECT category FROM products WHERE id = 1")).toEqual([["tea"]]);
    });

    test("is a value that is computed from the clock and from a rate that has moved", async () => {
      const { tools, exec } = await withDatabase(STORE);
      const later = isPostgres ? "now() + rate * interval '1 day'" : "datetime('now', '+' || rate || ' days')";
      for (const set of [`updated_at = ${later}`, `email = 'Refund of ' || rate || ' on ' || ${NOW}`]) {
        const args = { sql: `UPDATE customers SET ${set} FROM rates WHERE id = 1` };
        const { digest } = await tools.preview("change_db", args);
        await exec("UPDATE rates SET rate = rate + 1");
        await tools.drifts("change_db", args, digest);
        await tools.text("change_db", args, (await tools.preview("change_db", args, digest)).digest);
      }
    });

    test("is an amount that a trigger computes, however often", async () => {
      const book = trigger(
        "book",
        "AFTER UPDATE ON products",
        "INSERT INTO lines (quantity) SELECT rate * NEW.stock FROM rates",
      );
      const { tools, exec } = await withDatabase(STORE + book);
      const args = { sql: "UPDATE products SET stock = 9 WHERE id = 1" };
      let digest: string | undefined;
      for (const _ of [1, 2]) {
        digest = (await tools.preview("change_db", args, digest)).digest;
        await exec("UPDATE rates SET rate = rate + 1");
        await tools.drifts("change_db", args, digest);
      }
    });

    test("is not a row that has only grown old enough since", async () => {
      const { tools, exec, rows } = await withDatabase(STORE);
      await exec("UPDATE customers SET updated_at = '2020-01-01 00:00:00' WHERE id = 5");
      const args = { sql: `DELETE FROM customers /* é */ WHERE updated_at < ${NOW} AND email <> 'now()'` };
      const { digest, effect } = await tools.preview("change_db", args);
      expect(effect.notes).toContainEqual(expect.stringContaining('"now" stays'));
      await exec(`UPDATE customers SET updated_at = ${NOW} WHERE id = 6`);
      await tools.text("change_db", args, digest);
      expect(await rows("SELECT id FROM customers WHERE id IN (5, 6)")).toEqual([[6]]);
    });

    test("in a deleted row leaves out the column that keeps changing, and only that one", async () => {
      const { tools, exec } = await withDatabase(STORE);
      const args = { sql: "DELETE FROM customers WHERE id = 3" };
      const seen = "UPDATE customers SET last_seen = last_seen + 1";
      const first = await tools.preview("change_db", args);
      await exec(seen);
      await tools.drifts("change_db", args, first.digest);
      const second = await tools.preview("change_db", args, first.digest);
      expect(second.effect.rows[0].busyColumns).toEqual(["last_seen"]);
      await exec(`${seen}, email = 'other'`);
      await tools.drifts("change_db", args, second.digest);
      await exec(`${seen}, email = 'c3@example.com'`);
      await tools.text("change_db", args, second.digest);
    });
  });
}
