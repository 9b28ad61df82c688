import { existsSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { LIMITS } from "../../src/tools/common/limits.ts";
import { SHOP, series } from "./databases.ts";
import { changeable } from "./sqlite-change.setup.ts";

const reachOf = ({ reach }) =>
  reach.tables.map(({ name, access, direct }) => `${access} ${name}${direct ? " directly" : ""}`).sort();

describe("inspecting", () => {
  test("only the listed kinds of statement are taken, and a refusal gives the cause", async () => {
    const db = changeable(`${SHOP} CREATE VIRTUAL TABLE docs USING fts5(body);`);
    for (const [sql, cause] of [
      ["BEGIN; DELETE FROM items; COMMIT", "BEGIN is not allowed, because all the statements already run in one"],
      ["DELETE FROM items; /* ; */ end", "END is not allowed"],
      ["SAVEPOINT a", "SAVEPOINT is not allowed"],
      [`ATTACH '${join(db.folder, "other")}' AS other`, "reaches another file"],
      ["PRAGMA foreign_keys = OFF", "can change a setting"],
      ["EXPLAIN PRAGMA foreign_keys = OFF", "This EXPLAIN statement is not allowed"],
      ["VACUUM", "cannot run in a transaction"],
      ["CREATE TEMP TABLE t (a)", "temporary object"],
      ['CREATE TABLE "Temp".t (a)', "no schema Temp"],
      ["CREATE TRIGGER t AFTER DELETE ON users BEGIN SELECT 1; END", "CREATE TRIGGER is not allowed"],
      ["CREATE VIRTUAL TABLE v USING fts5(a)", "virtual table"],
      ["DROP TABLE docs", "virtual table"],
      ["DELETE FROM docs_data", "inner data"],
      ["WITH a AS (SELECT 1) UPDATE [SQLITE_master] SET sql = ''", "belongs to SQLite itself"],
      ["TRUNCATE items", "Use DELETE FROM"],
      ["ALTER TABLE users ALTER COLUMN name TO name INTEGER", "can only add, drop or rename"],
      ["DELETE FROM items WHERE id = ?", "placeholder"],
      ["DELETE FROM items WHERE", "The database refused"],
      ["-- nothing", "no statement"],
    ]) {
      await expect(db.inspect(sql), sql).rejects.toThrow(cause);
    }
  });

  test("no file is read or written, by any route", async () => {
    const db = changeable(SHOP);
    const made = join(db.folder, "made");
    db.database.exec(`CREATE VIEW writes AS SELECT writefile('${made}', 'x') AS n;
      CREATE TABLE filled (a, b DEFAULT (writefile('${made}', 'x')));
      CREATE TRIGGER leak AFTER DELETE ON items BEGIN SELECT writefile('${made}', 'x'); END;`);
    for (const sql of [
      `UPDATE users SET name = "WriteFile"('${made}', 'x')`,
      `INSERT INTO items (sku) SELECT name FROM fsdir('${db.folder}')`,
      `CREATE TABLE t AS SELECT writefile('${made}', 'x')`,
      `ALTER TABLE users ADD COLUMN c CHECK (writefile('${made}', 'x'))`,
      `CREATE VIEW v AS SELECT readfile('${made}')`,
      "UPDATE users SET name = (SELECT n FROM writes)",
      "INSERT INTO filled (a) VALUES (1)",
      "DELETE FROM users",
    ]) {
      await expect(db.measure(sql), sql).rejects.toThrow(/(writefile|readfile|fsdir) is not allowed|unsafe use/);
    }
    expect(existsSync(made)).toBe(false);
  });

  test("the reach has what is read, cascades and triggers, and marks the statement's own table", async () => {
    const db =
      changeable(`${SHOP} CREATE TABLE log (what); CREATE TABLE banned (email); CREATE VIEW bans AS SELECT * FROM banned;
      CREATE TRIGGER logged AFTER DELETE ON items BEGIN INSERT INTO log VALUES (old.sku); END;`);
    expect(reachOf(await db.inspect("DELETE FROM USERS WHERE email IN bans"))).toEqual([
      "delete items",
      "delete orders",
      "delete users directly",
      "insert log",
      "read banned",
      "read bans",
      "update notes",
    ]);
    expect(reachOf(await db.inspect("REPLACE INTO banned VALUES (1)"))).toEqual([
      "delete banned directly",
      "insert banned directly",
      "update banned directly",
    ]);
  });

  test("a statement may use what an earlier one creates or renames, while another writer has the lock", async () => {
    const db = changeable(SHOP);
    db.database.exec("BEGIN IMMEDIATE");
    const inspection = await db.inspect(`CREATE TABLE kept AS SELECT * FROM users; CREATE INDEX by_name ON kept (name);
      ALTER TABLE orders RENAME TO sales; DELETE FROM sales WHERE user_id IN (SELECT id FROM kept); ALTER TABLE notes ADD x`);
    expect(reachOf(inspection)).toEqual(
      expect.arrayContaining(["read users", "delete orders directly", "delete items", "read notes directly"]),
    );
    expect(inspection.schemaChanges.map(({ text }) => text)).toEqual([
      "Creates the table kept",
      "Creates the index by_name on kept",
      "Renames the table orders to sales",
      "Adds the column x to notes",
    ]);
    expect(reachOf(await db.inspect("DROP TABLE orders"))).toEqual(["delete items", "delete orders directly"]);
  });

  test("an estimate counts the rows that each statement matches", async () => {
    const db = changeable(SHOP);
    const sql = `DELETE FROM items WHERE id > 100; UPDATE OR IGNORE users AS u SET name = 'x' WHERE u.team = 'red';
      INSERT INTO notes VALUES (1, 1), (2, 1); INSERT INTO items (sku) SELECT name FROM users; DROP TABLE orders`;
    expect(await db.inSession(sql, (session, ...rest) => session.estimate(...rest))).toEqual([3, 2, 2, 3, 3]);
  });
});

describe("measuring", () => {
  test("rows are counted once, by their cause, and nothing is kept", async () => {
    const db = changeable(`${SHOP} CREATE TABLE log (what);
      CREATE TRIGGER logged AFTER DELETE ON orders BEGIN
        INSERT INTO log VALUES (old.id); DELETE FROM items WHERE id = 103; UPDATE users SET team = team || '!' WHERE id = 3;
      END;`);
    expect(await db.counts("DELETE FROM users WHERE id = 1 RETURNING *")).toEqual({
      "statement delete users": 1,
      "trigger update users": 1,
      "cascade delete orders": 2,
      "cascade delete items": 3,
      "trigger delete items": 1,
      "cascade update notes": 1,
      "trigger insert log": 2,
    });
    expect(db.rows("SELECT count(*) FROM items")).toEqual([[4]]);
  });

  test("a changed key is an update, also if its cascade comes back to the row", async () => {
    const db = changeable(`${SHOP}
      CREATE TRIGGER back AFTER UPDATE ON orders BEGIN UPDATE users SET team = 'moved' WHERE id = new.user_id; END;`);
    const changes = await db.changes("UPDATE users SET id = 9 WHERE id = 2");
    expect(Object.keys(changes).sort()).toEqual([
      "cascade update notes",
      "cascade update orders",
      "statement update users",
    ]);
    expect(changes["statement update users"]).toEqual([
      [
        [2, "Ben", "ben@example.com", "red"],
        [9, "Ben", "ben@example.com", "moved"],
      ],
    ]);
  });

  test("rows that end as they began do not count", async () => {
    const db = changeable(SHOP);
    const sql = `UPDATE users SET team = 'red'; INSERT INTO notes VALUES (5, 1); DELETE FROM notes WHERE id = 5;
      DELETE FROM items WHERE id = 100; INSERT INTO items VALUES (100, 10, 'a')`;
    expect(await db.measure(sql)).toMatchObject({ unchanged: 3, changes: [{ action: "update", count: 1 }] });
  });

  test("REPLACE's deletes are found through every kind of unique index, and fire no trigger", async () => {
    const db =
      changeable(`CREATE TABLE t (id INTEGER PRIMARY KEY, a COLLATE NOCASE UNIQUE, b, c, d NOT NULL DEFAULT zero UNIQUE);
      CREATE UNIQUE INDEX by_b ON t (lower(b) DESC); CREATE UNIQUE INDEX by_c ON t (c) WHERE t.c > 0; CREATE TABLE log (what);
      CREATE TRIGGER gone AFTER DELETE ON t BEGIN INSERT INTO log VALUES (old.id); END;
      INSERT INTO t VALUES (1, 'a', 'p', 0, 1), (2, 'b', 'q', 0, 2), (3, 'c', 'r', 7, 3), (4, 'd', 's', 0, 'zero'), (5, 'e', 't', 0, 5);`);
    expect(await db.counts("REPLACE INTO t VALUES (9, 'A', 'Q', 7, NULL)")).toEqual({
      "statement delete t": 4,
      "statement insert t": 1,
    });
    expect(await db.counts("REPLACE INTO t VALUES (1, 'z', 'z', 0, 1)")).toEqual({ "statement update t": 1 });
    expect(await db.counts("UPDATE OR REPLACE t SET id = 2, a = 'C' WHERE id = 1")).toEqual({
      "statement delete t": 2,
      "statement update t": 1,
    });
    expect(
      await db.counts(
        "INSERT INTO t VALUES (7, 'a', 'n', 0, 7), (8, 'n', 'o', 0, 8) ON CONFLICT (a) DO UPDATE SET b = excluded.b",
      ),
    ).toEqual({
      "statement update t": 1,
      "statement insert t": 1,
    });
  });

  test("tables without a rowid or without a key are followed", async () => {
    const db = changeable(`CREATE TABLE w (a TEXT COLLATE NOCASE, b BLOB, v, PRIMARY KEY (b, a)) WITHOUT ROWID;
      INSERT INTO w VALUES ('a', x'01', 1), ('b', x'01', 2);
      CREATE TABLE k (rowid, v); INSERT INTO k VALUES (1, 1), (1, 1), (2, 2);`);
    expect(await db.changes("UPDATE w SET a = 'A' WHERE v = 1; REPLACE INTO w VALUES ('b', x'01', 3)")).toEqual({
      "statement update w": [
        [
          ["a", "\\x01", 1],
          ["A", "\\x01", 1],
        ],
        [
          ["b", "\\x01", 2],
          ["b", "\\x01", 3],
        ],
      ],
    });
    expect(
      await db.counts("UPDATE k SET v = 5 WHERE v = 1; DELETE FROM k WHERE v = 2; INSERT INTO k VALUES (3, 3)"),
    ).toEqual({
      "statement update k": 2,
      "statement delete k": 1,
      "statement insert k": 1,
    });
  });

  test("a table that refers to itself tells matched rows from their cascade", async () => {
    const db = changeable(`CREATE TABLE n (id INTEGER PRIMARY KEY, up REFERENCES n ON DELETE CASCADE ON UPDATE CASCADE);
      INSERT INTO n VALUES (1, NULL), (2, 1), (3, 2), (4, 3), (5, NULL)`);
    expect(await db.counts("DELETE FROM n WHERE id < 3")).toEqual({ "statement delete n": 2, "cascade delete n": 2 });
    expect(await db.counts("UPDATE n SET id = 9 WHERE id = 2")).toEqual({
      "statement update n": 1,
      "cascade update n": 1,
    });
  });

  test("a view's triggers, full-text tables and R-trees are measured", async () => {
    const db = changeable(`${SHOP} CREATE VIEW names AS SELECT id, name FROM users;
      CREATE VIRTUAL TABLE docs USING fts5(title, body); INSERT INTO docs VALUES ('a', 'one'), ('b', 'two');
      CREATE VIRTUAL TABLE found USING fts5(name, content=users, content_rowid=id); INSERT INTO found (found) VALUES ('rebuild');
      CREATE VIRTUAL TABLE boxes USING rtree(id, a, b); INSERT INTO boxes VALUES (1, 0, 1), (2, 0, 1);
      CREATE TRIGGER renamed INSTEAD OF UPDATE ON names BEGIN
        UPDATE users SET name = new.name WHERE id = old.id; INSERT INTO docs VALUES (new.name, 'new');
        INSERT INTO found (found, rowid, name) VALUES ('delete', old.id, old.name); INSERT INTO found (rowid, name) VALUES (old.id, new.name);
      END;`);
    const sql = "UPDATE names SET name = 'Al' WHERE id = 1";
    expect(await db.counts(sql)).toEqual({ "trigger update users": 1, "trigger insert docs": 1 });
    expect((await db.measure(sql)).notes).toEqual(["Triggers keep the full-text index found up to date."]);
    expect(reachOf(await db.inspect(sql))).toEqual(expect.arrayContaining(["update names directly", "insert docs"]));
    expect(await db.changes("UPDATE docs SET title = 'c' WHERE docs MATCH 'two'")).toEqual({
      "statement update docs": [
        [
          ["b", "two"],
          ["c", "two"],
        ],
      ],
    });
    expect(await db.counts("DELETE FROM boxes WHERE id = 1; INSERT INTO boxes VALUES (3, 1, 2)")).toEqual({
      "statement delete boxes": 1,
      "statement insert boxes": 1,
    });
    await expect(db.measure("DELETE FROM found")).rejects.toMatchObject({ name: "Unmeasured" });
  });

  test("a deferred key is checked at the end, and one that was already broken is not held against the change", async () => {
    const db = changeable(`PRAGMA foreign_keys = OFF; ${SHOP}
      CREATE TABLE badges (name, user_id REFERENCES users DEFERRABLE INITIALLY DEFERRED); INSERT INTO badges VALUES ('a', 3), ('b', 99);`);
    for (const sql of [
      "DELETE FROM users WHERE id = 3",
      "INSERT INTO badges VALUES ('c', 50)",
      "UPDATE badges SET user_id = 50",
      "DROP TABLE users",
    ]) {
      await expect(db.measure(sql), sql).rejects.toThrow(/FOREIGN KEY/);
    }
    const sql =
      "UPDATE badges SET name = 'z'; INSERT INTO badges VALUES ('c', '50'); INSERT INTO users (id, name) VALUES (50, 'Di')";
    expect(await db.counts(sql)).toEqual({
      "statement update badges": 2,
      "statement insert badges": 1,
      "statement insert users": 1,
    });
  });

  test("changes of schema mix with changes of rows", async () => {
    const db = changeable(SHOP);
    expect(await db.counts("ALTER TABLE users ADD tier DEFAULT 1; CREATE INDEX by_tier ON users (tier)")).toEqual({});
    expect(
      await db.changes(`UPDATE items SET sku = 'z' WHERE id = 100; ALTER TABLE items ADD n; ALTER TABLE items RENAME sku TO code;
      ALTER TABLE items RENAME TO goods; UPDATE goods SET n = 1 WHERE id < 102`),
    ).toEqual({
      "statement update items": [
        [
          [100, 10, "a", null],
          [100, 10, "z", 1],
        ],
        [
          [101, 11, "b", null],
          [101, 11, "b", 1],
        ],
      ],
    });
    expect(
      await db.measure("UPDATE users SET team = NULL WHERE id = 3; ALTER TABLE users DROP COLUMN team"),
    ).toMatchObject({
      warnings: ["This drops the column users.team, which holds a value in 2 rows."],
      changes: [
        {
          action: "update",
          count: 3,
          rows: expect.arrayContaining([{ before: [3, "Cy", null, "blue"], after: [3, "Cy", null, null] }]),
        },
      ],
    });
    const sql =
      "CREATE TABLE kept AS SELECT * FROM orders WHERE total > 5; DROP TABLE orders; DROP TABLE IF EXISTS gone";
    expect(await db.counts(sql)).toEqual({
      "statement insert kept": 2,
      "statement delete orders": 3,
      "cascade delete items": 4,
    });
    expect((await db.measure(sql)).warnings).toEqual([
      "This drops the table orders, which holds 3 rows.",
      "This deletes every row of items.",
    ]);
  });

  test("a change of every row is warned of, however it is written", async () => {
    const db = changeable(SHOP);
    const warnings = async (sql) => (await db.measure(sql)).warnings;
    expect(await warnings("DELETE FROM items WHERE id > 0")).toEqual(["This deletes every row of items."]);
    expect(await warnings("UPDATE users SET team = 'red' WHERE 1")).toEqual(["This updates every row of users."]);
    expect(await warnings("DELETE FROM items WHERE id > 100; UPDATE users SET team = 'x' WHERE id < 3")).toEqual([]);
  });

  test("values are told apart by storage class and by bytes, also in UTF-16", async () => {
    const db = changeable(
      "CREATE TABLE t (v); INSERT INTO t VALUES (1), (0.1 + 0.2), (-1e999), (9007199254740993), (x'00ff'), ('a' || char(0) || '\"é'), (CAST(x'e9' AS TEXT))",
    );
    expect((await db.changes("DELETE FROM t"))["statement delete t"].map(([[v]]) => v)).toEqual([
      1,
      0.1 + 0.2,
      "-Infinity",
      "9007199254740993",
      "\\x00ff",
      'a\0"é',
      "é",
    ]);
    expect(await db.counts("DELETE FROM t WHERE v = x'00ff' OR v = X'E9'")).toEqual({ "statement delete t": 1 });
    expect(await db.counts("UPDATE t SET v = 1.0 WHERE v = 1")).toEqual({ "statement update t": 1 });
    const wide = changeable("PRAGMA encoding = 'UTF-16be'; CREATE TABLE żó (v TEXT); INSERT INTO żó VALUES ('żółw')");
    expect(await wide.changes("DELETE FROM żó")).toEqual({ "statement delete żó": [[["żółw"], null]] });
  });

  test("columns say how they were set, and what is made at run time", async () => {
    const db =
      changeable(`CREATE TABLE t (id INTEGER PRIMARY KEY, a, b, c, d, made DEFAULT (unixepoch()), seen); CREATE TABLE log (ref, day, what);
      CREATE TRIGGER stamp AFTER INSERT ON t BEGIN
        UPDATE t SET seen = strftime('%d.%m %H:%M') WHERE id = new.id; INSERT INTO log VALUES (new.id, date(), new.a);
      END;`);
    const { changes } = await db.measure(`INSERT INTO t (a, b, c, d)
      VALUES (1 + 1, (SELECT count(*) FROM log WHERE day < date('now')), datetime('now', '+1 day'), CASE WHEN random() THEN 1 END)`);
    const marks = changes.flatMap(({ columns }) =>
      columns.map((each) => [each.name, each.stated ?? (each.setAtRunTime ? "trigger" : each.hasRunTimeDefault)]),
    );
    expect(Object.fromEntries(marks)).toEqual({
      id: true,
      a: "plain",
      b: "computed",
      c: "run time",
      d: "computed",
      made: true,
      seen: "trigger",
      ref: "trigger",
      day: "trigger",
      what: false,
    });
  });

  test("statements take parameters, and see the last rowid of the one before", async () => {
    const db = changeable(SHOP);
    const text = "INSERT INTO users (name) VALUES (?)";
    const last = { text: "INSERT INTO notes (author) VALUES (last_insert_rowid())", parameters: [] };
    const changes = await db.changes([{ text, parameters: ["Di"] }, { text, parameters: ["Ed"] }, last]);
    expect(changes["statement insert notes"]).toEqual([[null, [1002, 5]]]);
  });

  test("too many rows, or a lock that is not given up, leave a change unmeasured", async () => {
    const db = changeable("CREATE TABLE t (k)");
    for (const [verb, count] of [
      ["INSERT", LIMITS.changedRows + 1],
      ["INSERT", 4 * LIMITS.changedRows],
      ["INSERT OR IGNORE", 3 * LIMITS.changedRows + 9],
    ] as const) {
      await expect(db.measure(`${series(count)} ${verb} INTO t SELECT n FROM series`)).rejects.toMatchObject({
        reason: expect.stringContaining("changes over"),
      });
    }
    db.database.exec("BEGIN IMMEDIATE");
    await expect(db.measure("INSERT INTO t VALUES (1)")).rejects.toMatchObject({
      reason: "other work kept the database locked",
    });
  });

  test("a large rehearsal lets others read, and cannot commit", async () => {
    const db = changeable("CREATE TABLE t (k)");
    await db.inSession(`${series(3000)} INSERT INTO t SELECT zeroblob(2000) FROM series`, async (session, ...rest) => {
      await session.measure(...rest);
      expect(db.rows("SELECT count(*) FROM t")).toEqual([[0]]);
      await expect(session.commit()).rejects.toThrow("cannot commit");
    });
  });

  test("a commit keeps the change, and nothing of its measurement", async () => {
    const db = changeable(SHOP);
    const schema = db.rows("SELECT * FROM sqlite_schema");
    await db.inSession(
      "DELETE FROM users WHERE id = 1",
      (session, ...rest) => session.measure(...rest).then(session.commit),
      "commit",
    );
    const count = await db.inSession(
      "DELETE FROM notes; SELECT 1",
      async (session, statements) => {
        const count = await session.run(statements);
        await session.commit();
        return count;
      },
      "commit",
    );
    expect([count, db.rows("SELECT id FROM items"), db.rows("SELECT * FROM notes")]).toEqual([2, [[103]], []]);
    expect(db.rows("SELECT * FROM sqlite_schema")).toEqual(schema);
  });
});
