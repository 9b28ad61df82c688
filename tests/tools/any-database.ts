import { describe, expect, test } from "vitest";
import { RESOLVE_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { counts, SHOP, samples, series, type WithDatabase } from "./databases.ts";

const USERS = "SELECT * FROM users ORDER BY id";

/** What the database tools do alike on SQLite and on Postgres. */
export function behavesLikeAnyDatabase(dialect: string, withDatabase: WithDatabase) {
  describe("reading", () => {
    test("describe_db names the dialect, tables, views and columns", async () => {
      const { tools } = await withDatabase(`${SHOP} CREATE VIEW reds AS SELECT name FROM users;`);
      const described = await tools.json("describe_db");
      expect(described.dialect).toBe(dialect);
      expect(described.tables.map((table) => table.name)).toEqual(["items", "notes", "orders", "reds", "users"]);
      expect(described.tables.at(-1).columns.slice(0, 3)).toEqual([
        { name: "id", type: expect.stringMatching(/^integer$/i), primary_key: true, nullable: false },
        { name: "name", type: expect.stringMatching(/^text$/i), primary_key: false, nullable: false },
        { name: "email", type: expect.stringMatching(/^text$/i), primary_key: false, nullable: true },
      ]);
    });

    test("query_db keeps the order of rows, repeated column names and big integers", async () => {
      const { tools } = await withDatabase(SHOP);
      const sql = `-- who; and what
        SELECT u.id, o.id, 9007199254740993 AS id_2, ';' AS "__proto__" FROM users u JOIN orders o ON o.user_id = u.id
        WHERE u.id = 1 ORDER BY o.id DESC; /* done */`;
      expect(await tools.text("query_db", { sql })).toBe(
        '{"columns":["id","id_3","id_2","__proto__"],"rows":[' +
          '{"id":1,"id_3":11,"id_2":"9007199254740993","__proto__":";"},' +
          '{"id":1,"id_3":10,"id_2":"9007199254740993","__proto__":";"}],"truncated":false}',
      );
      expect(await tools.json("query_db", { sql: "SELECT name FROM users WHERE id = 0" })).toEqual({
        columns: ["name"],
        rows: [],
        truncated: false,
      });
    });

    test("an endless result is cut at the row limit, and one that just fits is not marked", async () => {
      const { tools } = await withDatabase(SHOP);
      const endless = await tools.json("query_db", { sql: `${series(2_000_000_000)} SELECT n FROM series` });
      expect([endless.rows.length, endless.rows.at(-1), endless.truncated]).toEqual([1000, { n: 1000 }, true]);
      expect((await tools.json("query_db", { sql: `${series(1000)} SELECT n FROM series` })).truncated).toBe(false);
    });

    test("a mistake in the SQL is explained in the database's words", async () => {
      const { tools } = await withDatabase(SHOP);
      expect(await tools.error("query_db", { sql: "SELECT * FROM people" })).toMatch(/people.*describe_db/);
    });

    test("query_db refuses everything but one SELECT", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      const before = await rows(USERS);
      for (const sql of [
        "",
        "DELETE FROM users",
        "DELETE FROM users RETURNING *",
        "DROP TABLE items",
        "COMMIT; DELETE FROM users",
        "SELECT 1; DELETE FROM users",
        "SELECT 1; COMMIT; DELETE FROM users",
        "SELECT 1) DELETE FROM users --",
        "WITH one AS (SELECT 1) DELETE FROM users",
        "WITH one AS (SELECT 1) UPDATE users SET name = 'x' RETURNING id",
        "WITH gone AS (DELETE FROM users RETURNING *) SELECT * FROM gone",
        "SELECT * INTO copied FROM users",
      ]) {
        expect(await tools.error("query_db", { sql })).toMatch(/one SELECT|The database refused/);
      }
      expect(await rows(USERS)).toEqual(before);
    });

    test("a runaway query is stopped at the time limit", async () => {
      const { tools } = await withDatabase(SHOP, 500);
      const sql = `${series(2_000_000_000)} SELECT count(*) FROM series`;
      expect(await tools.error("query_db", { sql })).toContain("time limit of 0.5 s");
    });

    test("other calls are answered while a query runs, and a cancelled query ends", async () => {
      const { tools } = await withDatabase(SHOP);
      const cancel = new AbortController();
      const slow = { name: "query_db", arguments: { sql: `${series(2_000_000_000)} SELECT count(*) FROM series` } };
      const running = tools.client.callTool(slow, undefined, { signal: cancel.signal });
      expect((await tools.json("query_db", { sql: "SELECT count(*) AS n FROM users" })).rows).toEqual([{ n: 3 }]);
      cancel.abort();
      await expect(running).rejects.toThrow(/abort/i);
    });
  });

  describe("changing", () => {
    test("update_db changes the matched rows only, and stores SQL as text", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      const name = "x'; DROP TABLE users; --";
      expect(
        await tools.text("update_db", { table: "users", where: { team: "red", id: 2 }, set: { name, team: 7 } }),
      ).toBe("Updated 1 row in users.");
      expect(await rows("SELECT name, team FROM users ORDER BY id")).toEqual([
        ["Ana", "red"],
        [name, "7"],
        ["Cy", "blue"],
      ]);
    });

    test("null in where matches NULL", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      expect(await tools.text("delete_db_record", { table: "users", where: { email: null } })).toBe(
        "Deleted 1 row from users.",
      );
      expect(await rows("SELECT id FROM users ORDER BY id")).toEqual([[1], [2]]);
    });

    test("bad arguments are refused with the cause, and nothing changes", async () => {
      const { tools, rows } = await withDatabase(`${SHOP} CREATE VIEW everyone AS SELECT * FROM users;`);
      const before = await rows(USERS);
      const good = { table: "users", where: { id: 1 }, set: { name: "x" } };
      for (const [args, cause] of [
        [{ where: {} }, "would match every row"],
        [{ set: {} }, "at least one column to change"],
        [{ where: { id: { gt: 0 } } }, "must be a string, a number"],
        [{ where: { id: 2 ** 53 } }, dialect === "sqlite" ? "No row of users" : "out of range for type integer"],
        [{ where: JSON.parse('{"__proto__": 1, "team": "red"}') }, "__proto__"],
        [{ where: { id: 1, ID: 2 } }, "named twice"],
        [{ where: { "id = 1 OR 1": 1 } }, "Its columns are id, name, email and team"],
        [{ set: { name: "a\0b" } }, "NUL"],
        [{ table: "users; --" }, "The database has everyone, items, notes, orders and users"],
        [{ table: "everyone" }, "is a view"],
      ] as const) {
        expect(await tools.error("update_db", { ...good, ...args })).toContain(cause);
      }
      expect(await tools.error("delete_db_record", { table: "users", where: {} })).toContain("would match every row");
      expect(await rows(USERS)).toEqual(before);
    });

    test("names resolve to the database's spelling, however odd it is", async () => {
      const { tools, rows } = await withDatabase(`
        CREATE TABLE "Odd ""one"".t" ("Select" INTEGER, "a.b ?" TEXT); INSERT INTO "Odd ""one"".t" VALUES (1, 'x');`);
      const table = `${dialect === "sqlite" ? "MAIN" : "PUBLIC"}.odd one.t`;
      const args = await tools.resolve("update_db", { table, where: { " select": 1 }, set: { "A.B ?": "y" } });
      expect(args).toEqual({ table: 'Odd "one".t', where: { Select: 1 }, set: { "a.b ?": "y" } });
      expect(await tools.resolve("update_db", args)).toEqual(args);
      await tools.text("update_db", args);
      expect(await rows('SELECT * FROM "Odd ""one"".t"')).toEqual([[1, "y"]]);
      const missing = { tool: "delete_db_record", args: { table: "gone", where: { id: 1 } } };
      expect(await tools.error(RESOLVE_TOOL, missing)).toContain("no table named gone");
    });
  });

  describe("previews", () => {
    test("an update shows the same rows before and after, and changes nothing", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      const before = await rows(USERS);
      const preview = await tools.preview("update_db", {
        table: "users",
        where: { team: "red" },
        set: { name: "Ana" },
      });
      expect(preview.effect.rows).toMatchObject([{ action: "update", count: 1, columns: ["name"] }]);
      expect(preview.effect.notes).toEqual(["1 more row matches, and already has these values."]);
      expect(samples(preview, "name")).toEqual([["Ben"], ["Ana"]]);
      expect(await rows(USERS)).toEqual(before);
    });

    test("a delete shows every level of its cascade, and then does just that", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      const args = { table: "users", where: { email: "ana@example.com" } };
      const preview = await tools.preview("delete_db_record", args);
      expect(counts(preview)).toEqual({
        "users delete statement": 1,
        "items delete cascade": 3,
        "notes update cascade": 1,
        "orders delete cascade": 2,
      });
      expect(samples(preview, "id")).toEqual([[1], [100, 101, 102], [1000], [1000], [10, 11]]);
      expect(JSON.stringify([preview.summary, preview.effect])).not.toMatch(/ana|red/i);
      expect(await rows("SELECT id FROM items")).toHaveLength(4);

      expect(await tools.text("delete_db_record", args, preview.digest)).toMatch(/^Deleted 6 rows/);
      expect(await rows("SELECT id FROM items")).toEqual([[103]]);
      expect(await rows("SELECT author FROM notes ORDER BY id")).toEqual([[null], [2]]);
    });

    test("ON UPDATE is shown only where the key really changes", async () => {
      const { tools } = await withDatabase(SHOP);
      const moved = await tools.preview("update_db", { table: "users", where: { id: 1 }, set: { id: 9 } });
      expect(counts(moved)).toEqual({
        "users update statement": 1,
        "notes update cascade": 1,
        "orders update cascade": 2,
      });
      const kept = await tools.preview("update_db", { table: "users", where: { id: 1 }, set: { id: "1", name: "An" } });
      expect(counts(kept)).toEqual({ "users update statement": 1 });
    });

    test("cycles, composite keys and rows reached twice are each counted once", async () => {
      const { tools, rows } = await withDatabase(`
        CREATE TABLE nodes (a INTEGER, b TEXT, up_a INTEGER, up_b TEXT, tag TEXT, PRIMARY KEY (b, a),
          FOREIGN KEY (up_b, up_a) REFERENCES nodes ON DELETE CASCADE)${dialect === "sqlite" ? " WITHOUT ROWID" : ""};
        CREATE TABLE edges (a INTEGER, b TEXT, c INTEGER DEFAULT 1, d TEXT DEFAULT 'y',
          FOREIGN KEY (b, a) REFERENCES nodes ON DELETE CASCADE, FOREIGN KEY (d, c) REFERENCES nodes ON DELETE SET DEFAULT);
        INSERT INTO nodes VALUES (1, 'x', 4, 'x', 'go'), (2, 'x', 1, 'x', 'go'), (3, 'x', 2, 'x', NULL),
          (4, 'x', 3, 'x', NULL), (1, 'y', NULL, NULL, NULL);
        INSERT INTO edges VALUES (4, 'x', 1, 'x'), (4, 'x', 1, 'x'), (1, 'y', 3, 'x');`);
      const args = { table: "nodes", where: { tag: "go" } };
      // SQLite may come to the second matched row by the cascade from the first.
      const {
        "nodes delete statement": own,
        "nodes delete cascade": cascaded,
        ...others
      } = counts(await tools.preview("delete_db_record", args));
      expect([own + cascaded, others]).toEqual([4, { "edges delete cascade": 2, "edges update cascade": 1 }]);
      expect(await tools.text("delete_db_record", args)).toMatch(/^Deleted 6 rows/);
      expect(await rows("SELECT * FROM edges")).toEqual([[1, "y", 1, "y"]]);
    });

    test("a call that would fail or touch nothing is an error", async () => {
      const { tools } = await withDatabase(`${SHOP}
        CREATE TABLE invoices (order_id INTEGER REFERENCES orders ON DELETE RESTRICT);
        CREATE TABLE badges (user_id INTEGER REFERENCES users DEFERRABLE INITIALLY DEFERRED);
        INSERT INTO invoices VALUES (12); INSERT INTO badges VALUES (3);`);
      const update = (table, where, set) => tools.previewError("update_db", { table, where, set });
      const remove = (where) => tools.previewError("delete_db_record", { table: "users", where });
      expect(await remove({ name: "Nobody" })).toContain(
        "No row of users has the given name. Look up the right values first.",
      );
      expect(await remove({ id: 2 })).toMatch(/foreign key/i);
      expect(await remove({ id: 3 })).toMatch(/foreign key/i);
      expect(await update("badges", { user_id: 3 }, { user_id: 99 })).toMatch(/foreign key/i);
      expect(await update("orders", { id: 10 }, { user_id: 99 })).toMatch(/foreign key/i);
      expect(await update("orders", { id: 10 }, { total: -1 })).toMatch(/check/i);
      expect(await update("users", { id: 1 }, { name: null })).toMatch(/not.null/i);
      expect(await update("orders", { id: 10 }, { total: "5" })).toContain("already have these values");
      const duplicate = await update("users", { id: 1 }, { email: "ben@example.com" });
      expect(duplicate).toMatch(/unique/i);
      expect(duplicate).not.toContain("ben@");
    });

    test("a change of too many rows is not rehearsed, and runs once it is approved", async () => {
      const { tools, rows } = await withDatabase(
        `CREATE TABLE t (k INTEGER); ${series(200_001)} INSERT INTO t SELECT 1 FROM series; ANALYZE`,
      );
      const args = { table: "t", where: { k: 1 } };
      const { effect, digest } = await tools.preview("delete_db_record", args);
      expect(effect).toMatchObject({
        unmeasured: expect.stringMatching(/200,000 rows|limit of 5 s/),
        rows: [{ count: 200_001 }],
      });
      await tools.text("delete_db_record", args, digest);
      expect(await rows("SELECT k FROM t")).toEqual([]);
    });
  });

  describe("drift", () => {
    const MANY = `${SHOP} ${series(30)} INSERT INTO items SELECT 200 + n, 10, 'bulk' FROM series;`;
    const args = { table: "users", where: { team: "red" } };

    test.each([
      ["a matched row changes", "UPDATE users SET name = 'Bea' WHERE id = 2"],
      ["another row comes to match", "UPDATE users SET team = 'red' WHERE id = 3"],
      ["a cascaded row outside the sample changes", "UPDATE items SET sku = 'new' WHERE id = 230"],
      ["a row joins the cascade", "INSERT INTO notes VALUES (1002, 2)"],
      ["no row matches any more", "UPDATE users SET team = 'green'"],
      ["the table is gone", "ALTER TABLE users RENAME TO people"],
    ])("nothing is deleted when %s", async (_, meanwhile) => {
      const { tools, exec, rows } = await withDatabase(MANY);
      const preview = await tools.preview("delete_db_record", args);
      const { digest } = preview;
      expect(counts(preview)["items delete cascade"]).toBe(34);
      await exec(meanwhile);
      await tools.drifts("delete_db_record", args, digest);
      expect(await rows("SELECT id FROM orders")).toHaveLength(3);
    });

    test("changes to other rows, and rows that only moved, are not drift", async () => {
      const { tools, exec, rows } = await withDatabase(MANY);
      const { digest } = await tools.preview("delete_db_record", args);
      await exec("UPDATE users SET name = 'Cyd' WHERE id = 3; UPDATE items SET sku = sku WHERE id = 100");
      await exec("VACUUM");
      await tools.text("delete_db_record", args, digest);
      expect(await rows("SELECT name FROM users")).toEqual([["Cyd"]]);
    });

    test("of several racing updates that were previewed alike, one is made", async () => {
      const { tools, rows } = await withDatabase(SHOP);
      const calls = ["w", "x", "y", "z"].map((name) => ({ table: "users", where: { id: 1 }, set: { name } }));
      const previews = await Promise.all(calls.map((call) => tools.preview("update_db", call)));
      const outcomes = (
        await Promise.all(calls.map((call, at) => tools.call("update_db", call, previews[at].digest)))
      ).map((r) => r.outcome);
      expect(outcomes.toSorted()).toEqual(["drift", "drift", "drift", "ok"]);
      expect(await rows("SELECT name FROM users WHERE id = 1")).toEqual([[calls[outcomes.indexOf("ok")].set.name]]);
    });
  });
}
