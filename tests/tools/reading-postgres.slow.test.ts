import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { SHOP, withPostgres } from "./databases.ts";
import { reachOf, readsLikeAnyDatabase, servesLargeDatabases } from "./reading-databases.ts";

describe.skipIf(lacks("postgres"))("reading Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 60_000);
  afterAll(() => postgres?.stop(), 60_000);
  const withDatabase = (schema: string) => withPostgres(postgres, schema);

  readsLikeAnyDatabase(withDatabase);
  servesLargeDatabases(withDatabase);

  test("describe_db shows enums, comments, triggers and partitions, and searches comments", async () => {
    const { tools } = await withDatabase(`
      CREATE TYPE mood AS ENUM ('sad', 'glad'); CREATE TYPE size AS ENUM ('s', 'm');
      CREATE TABLE t (id INT GENERATED ALWAYS AS IDENTITY, mood mood, sizes size[]) PARTITION BY LIST (mood);
      CREATE TABLE t1 PARTITION OF t FOR VALUES IN ('sad'); CREATE TABLE t2 PARTITION OF t DEFAULT;
      COMMENT ON TABLE t IS 'Visits'; COMMENT ON COLUMN t.mood IS 'At checkout';
      CREATE TRIGGER quiet BEFORE UPDATE ON t FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger();
      INSERT INTO t (mood) VALUES ('sad'), ('glad'); ANALYZE t;`);
    expect((await tools.json("describe_db", { search: "checkout" })).tables).toMatchObject([
      {
        ...{ name: "t", rows: 2, comment: "Visits", partitioned_by: "LIST (mood)", partitions: ["t1", "t2"] },
        columns: [{ generated: "identity" }, { comment: "At checkout" }, { type: "size[]" }],
        enums: { mood: ["sad", "glad"], size: ["s", "m"] },
        triggers: [expect.stringContaining("quiet BEFORE UPDATE")],
      },
    ]);
  });

  test("SHOW and each form of EXPLAIN run", async () => {
    const { tools } = await withDatabase(SHOP);
    const text = (sql: string) => tools.text("query_db", { sql });
    expect(await text("show time zone; -- here")).toContain("UTC");
    expect(await text("SHOW ALL")).toContain("work_mem");
    expect(await reachOf(tools, "SHOW work_mem")).toEqual({ tables: [] });
    expect(await text("EXPLAIN ANALYZE VERBOSE SELECT * FROM users")).toContain("actual time");
    expect(await text("EXPLAIN (ANALYZE, BUFFERS, FORMAT JSON) TABLE users")).toContain("Actual Rows");
    expect(await text("EXPLAIN (SELECT id FROM users)")).toContain("Seq Scan");
  });

  test("a superuser sees the other sessions, and the policy learns that they can quote any table", async () => {
    const { tools, exec } = await withDatabase(SHOP);
    await exec("SELECT 'at work'");
    const sql = `SELECT application_name AS name, state, query ~ 'at work' AS works FROM pg_stat_activity
      WHERE datname = current_database() AND backend_type = 'client backend' ORDER BY 1`;
    expect((await tools.json("query_db", { sql })).rows).toEqual([
      { name: "", state: "idle", works: true },
      { name: "holdpoint", state: "active", works: false },
    ]);
    expect((await reachOf(tools, sql)).unknownTables).toContain("other sessions");
    const mention = "SELECT id FROM users WHERE name <> 'pg_stat_activity'";
    expect((await tools.json("query_db", { sql: mention })).rows).toHaveLength(3);
  });

  test("values arrive exactly, whatever the database's settings", async () => {
    const { tools, exec, databaseUrl } = await withDatabase("");
    for (const setting of [
      ...["DateStyle = 'SQL, DMY'", "IntervalStyle = sql_standard", "TimeZone = 'Asia/Kolkata'"],
      ...["extra_float_digits = -10", "bytea_output = escape", "client_encoding = LATIN1"],
    ]) {
      await exec(`ALTER DATABASE ${databaseUrl.split("/").at(-1)} SET ${setting}`);
    }
    const values = {
      "-9223372036854775808": "-9223372036854775808",
      "12345678901234567890.120": "12345678901234567890.120",
      "0.1::float8 + 0.2": 0.30000000000000004,
      "'-0'::float8": "-0",
      "'NaN'::numeric": "NaN",
      "TIMESTAMPTZ '2024-03-01 10:00:00.000001+00'": "2024-03-01 15:30:00.000001+05:30",
      "make_interval(months => 1, days => -2, secs => 0.5)": "1 mon -2 days +00:00:00.5",
      "ARRAY['\\x41ff'::bytea, NULL]": '{"\\\\x41ff",NULL}',
      "'[1e400, 1.10]'::json": "[1e400, 1.10]",
      "'ä€😀'": "ä€😀",
    };
    const sql = `SELECT ${Object.keys(values).join(", ")}`;
    for (const _ of ["a new connection", "the same again"]) {
      expect(Object.values((await tools.json("query_db", { sql })).rows[0])).toEqual(Object.values(values));
    }
  });
});
