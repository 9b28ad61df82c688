import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { scratchFolder } from "../support/scratch.ts";
import { connectTools } from "../support/tools.ts";
import { behavesLikeAnyDatabase } from "./any-database.ts";
import { counts, SHOP, series, withSqlite } from "./databases.ts";

behavesLikeAnyDatabase("sqlite", withSqlite);

describe("SQLite alone", () => {
  test("changes that arrive together take turns, in the order in which they came", async () => {
    const { tools, rows } = await withSqlite(`${SHOP} CREATE TABLE log (team TEXT);
      CREATE TRIGGER logged AFTER UPDATE ON users BEGIN INSERT INTO log VALUES (new.team); END;`);
    await tools.call("describe_db");
    const teams = [..."abcdefghij"];
    await Promise.all(
      teams.map((team) => tools.call("update_db", { table: "users", where: { id: 1 }, set: { team } })),
    );
    expect((await rows("SELECT team FROM log ORDER BY rowid")).flat()).toEqual(teams);
  });

  test("query_db reaches no file and no setting", async () => {
    const { tools, folder, databaseUrl } = await withSqlite(SHOP);
    const [secret, made] = [join(folder, "secret"), join(folder, "made")];
    writeFileSync(secret, "hunter2");
    const before = readFileSync(databaseUrl);
    for (const sql of [
      `ATTACH '${made}' AS other`,
      `VACUUM INTO '${made}'`,
      "PRAGMA query_only = OFF",
      "PRAGMA user_version = 5",
    ]) {
      expect(await tools.error("query_db", { sql })).toContain("one SELECT");
    }
    for (const [name, sql] of [
      ["readfile", `SELECT readfile('${secret}')`],
      ["readfile", `SELECT name FROM users WHERE EXISTS (SELECT 1 WHERE "ReadFile"/**/('${secret}') LIKE 'h%')`],
      ["writefile", `SELECT writefile('${made}', 'x')`],
      ["fsdir", `SELECT data FROM fsdir('${secret}')`],
      ["fsdir", `SELECT j.value, f.data FROM json_each('[1]') j, main.[FSDIR] f WHERE f.path = '${secret}'`],
      ["sha3_query", `SELECT sha3_query('SELECT writefile(''${made}'', 1)')`],
      ["load_extension", `SELECT load_extension('${made}')`],
      ["sqlite_dbpage", "SELECT data FROM sqlite_dbpage"],
    ]) {
      expect(await tools.error("query_db", { sql })).toContain(`does not allow ${name}`);
    }
    expect(existsSync(made)).toBe(false);
    expect(readFileSync(databaseUrl)).toEqual(before);
  });

  test("harmless table functions, and the barred names as text, still work", async () => {
    const { tools } = await withSqlite(SHOP);
    const sql = "SELECT name, 'readfile(1)' AS said FROM pragma_table_info('users'), json_each('[1]') WHERE pk";
    expect((await tools.json("query_db", { sql })).rows).toEqual([{ name: "id", said: "readfile(1)" }]);
  });

  test("blobs, infinities, NULs and text in an old code page survive", async () => {
    const { tools, rows } = await withSqlite(`
      CREATE TABLE t (id BLOB, far REAL, nul TEXT, old TEXT, flag INTEGER, blank TEXT);
      INSERT INTO t VALUES (x'00ff', 1e999, 'a' || char(0) || 'b', CAST(x'636166e9' AS TEXT), 0, '');`);
    expect((await tools.json("query_db", { sql: "SELECT * FROM t" })).rows).toEqual([
      { id: "\\x00ff", far: "Infinity", nul: "a\0b", old: "café", flag: 0, blank: "" },
    ]);
    await tools.text("update_db", { table: "t", where: { id: "\\x00ff" }, set: { flag: true } });
    expect(await rows("SELECT flag FROM t")).toEqual([[1]]);
  });

  test("a UTF-16 database reads like any other", async () => {
    const { tools } = await withSqlite(
      "PRAGMA encoding = 'UTF-16le'; CREATE TABLE t (v TEXT); INSERT INTO t VALUES ('żółw')",
    );
    expect((await tools.json("query_db", { sql: "SELECT v FROM t" })).rows).toEqual([{ v: "żółw" }]);
  });

  test("rows with keys past 2^53 are told apart", async () => {
    const { tools, rows } = await withSqlite(`${SHOP}
      INSERT INTO users (id, name) VALUES (9007199254740992, 'even'), (9007199254740993, 'odd');
      INSERT INTO orders VALUES (20, 9007199254740992, 1), (21, 9007199254740993, 1);`);
    const args = { table: "users", where: { id: "9007199254740993" } };
    expect((await tools.preview("delete_db_record", args)).parts[1]).toMatchObject({
      rows: [[21, "9007199254740993", 1]],
    });
    await tools.text("delete_db_record", args);
    expect(await rows("SELECT name FROM users WHERE id > 3")).toEqual([["even"]]);
  });

  test("long cells and heavy results are cut and marked, and a greedy query is refused", async () => {
    const { tools } = await withSqlite(SHOP);
    const heavy = await tools.json("query_db", { sql: `${series(50)} SELECT hex(zeroblob(100000)) AS v FROM series` });
    expect([heavy.rows.length, heavy.rows[0].v.length, heavy.truncated]).toEqual([20, 100_000, true]);
    expect(await tools.error("query_db", { sql: "SELECT randomblob(900000000)" })).toContain("memory");
  });

  test("triggers are measured, leave no trace of a preview, and a new one is drift", async () => {
    const { tools, exec, rows } = await withSqlite(`${SHOP} CREATE TABLE log (what TEXT);`);
    const args = { table: "users", where: { id: 1 } };
    const { digest } = await tools.preview("delete_db_record", args);
    await exec("CREATE TRIGGER log_it AFTER DELETE ON ORDERS BEGIN INSERT INTO log VALUES ('gone'); END");
    await tools.drifts("delete_db_record", args, digest);
    expect(counts(await tools.preview("delete_db_record", args))["log insert trigger"]).toBe(2);
    expect(await rows("SELECT * FROM log")).toEqual([]);
  });

  test("ON CONFLICT REPLACE does not delete a row that nobody was shown", async () => {
    const { tools, rows } = await withSqlite(
      "CREATE TABLE t (id INTEGER, v TEXT UNIQUE ON CONFLICT REPLACE); INSERT INTO t VALUES (1, 'a'), (2, 'b')",
    );
    expect(await tools.error("update_db", { table: "t", where: { id: 1 }, set: { v: "b" } })).toContain("UNIQUE");
    expect(await rows("SELECT id FROM t")).toHaveLength(2);
  });

  test("a cascade through a generated key is shown", async () => {
    const { tools } = await withSqlite(`
      CREATE TABLE p (name TEXT, note TEXT, slug TEXT AS (lower(name)) STORED UNIQUE);
      CREATE TABLE c (slug TEXT REFERENCES p (slug) ON UPDATE CASCADE);
      INSERT INTO p (name) VALUES ('A'); INSERT INTO c VALUES ('a');`);
    const args = { table: "p", where: { name: "A" } };
    const preview = async (set) => counts(await tools.preview("update_db", { ...args, set }));
    expect(await preview({ name: "B" })).toEqual({ "p update statement": 1, "c update cascade": 1 });
    expect(await preview({ note: "n" })).toEqual({ "p update statement": 1 });
  });

  test("a broken view and old broken references do not stand in the way", async () => {
    const { tools } = await withSqlite(`PRAGMA foreign_keys = OFF; ${SHOP}
      CREATE TABLE badges (user_id REFERENCES users DEFERRABLE INITIALLY DEFERRED); INSERT INTO badges VALUES (99);
      CREATE VIEW broken AS SELECT * FROM gone;`);
    expect(await tools.text("delete_db_record", { table: "users", where: { id: 3 } })).toBe(
      "Deleted 1 row from users.",
    );
  });

  test("a database that another writer holds is reported as locked", async () => {
    const { tools, exec } = await withSqlite(SHOP, 6000);
    await exec("BEGIN IMMEDIATE");
    expect(await tools.error("delete_db_record", { table: "users", where: { id: 3 } })).toMatch(/locked by other work/);
  });

  test("a missing file is not created, and a file of another kind is named as such", async () => {
    const folder = scratchFolder();
    const databaseUrl = join(folder, "app.db");
    const tools = await connectTools({ workspace: folder, databaseUrl, offLimits: [] });
    expect(await tools.error("describe_db")).toContain("HOLDPOINT_DATABASE_URL");
    expect(existsSync(databaseUrl)).toBe(false);
    writeFileSync(databaseUrl, "name,email\n".repeat(100));
    expect(await tools.error("describe_db")).toContain("not SQLite");
  });
});
