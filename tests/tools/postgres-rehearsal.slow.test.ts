import { existsSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { connectTools } from "../support/tools.ts";
import { SHOP, withPostgres } from "./databases.ts";

const trigger = (body: string, on = "AFTER UPDATE ON users FOR EACH ROW") => `
  CREATE FUNCTION fire() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$;
  CREATE TRIGGER fire ${on} EXECUTE FUNCTION fire();`;
const RENAME = "UPDATE users SET name = 'x' WHERE id = 1";

describe.skipIf(lacks("postgres"))("a rehearsal on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  const withDatabase = (schema: string) => withPostgres(postgres, schema);
  const toolsAt = (databaseUrl: string, settings = {}) =>
    connectTools({ workspace: join(postgres.folder, "none"), databaseUrl, offLimits: [], ...settings });
  async function connect(databaseUrl: string) {
    const client = new pg.Client(databaseUrl);
    await client.connect();
    onTestFinished(() => client.end());
    return client;
  }

  test("refuses every kind of statement that is not listed, wherever it stands", async () => {
    const { tools, rows } = await withDatabase(SHOP);
    for (const statement of [
      ...["COMMIT", "END", "PREPARE TRANSACTION 'x'", "SAVEPOINT x", "DO $$ BEGIN END $$", "CALL p()", "VACUUM"],
      ...["COPY users TO 'copied'", "SET ROLE postgres", "ALTER SYSTEM SET work_mem = 1", "NOTIFY x", "LOCK users"],
      ...[
        "GRANT ALL ON users TO PUBLIC",
        "ALTER TABLE users DISABLE TRIGGER ALL",
        "ALTER TABLE users OWNER TO postgres",
      ],
      ...["CREATE TEMP TABLE x ()", "CREATE TABLE pg_temp.x ()", "SELECT 1 INTO x", "DROP SCHEMA public CASCADE"],
      ...["CREATE FUNCTION f() RETURNS int RETURN 1", "EXPLAIN ANALYZE DELETE FROM users", "ALTER SEQUENCE s RESTART"],
    ]) {
      const error = await tools.previewError("change_db", { sql: `DELETE FROM users; /* é */ ${statement}` });
      expect(error, statement).toMatch(/does not take this statement|Leave out BEGIN/);
    }
    expect(await rows("SELECT id FROM users")).toHaveLength(3);
  });

  test("runs no function that is not known to be harmless, by any route and under any label", async () => {
    const { tools, exec, rows } = await withDatabase(`
      CREATE SEQUENCE s START 100; SELECT nextval('s');
      CREATE FUNCTION back(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS $$ BEGIN PERFORM setval('public.s', 1); RETURN 1; END $$;`);
    const update = "UPDATE t SET n = 2";
    const routes = {
      "the statement": ["", "UPDATE t SET n = setval('s', 1)"],
      "a labelled function": ["", "UPDATE t SET n = back(1)"],
      "a function in SQL": ["CREATE FUNCTION f() RETURNS int STABLE RETURN back(1)", "UPDATE t SET n = f()"],
      "a default argument": [
        "CREATE FUNCTION f(a bigint = setval('s', 1)) RETURNS int RETURN 3",
        "UPDATE t SET n = f()",
      ],
      "a field": ["CREATE FUNCTION f(t) RETURNS int RETURN back(1)", "UPDATE t SET n = t.f + 1"],
      "an operator": ["CREATE OPERATOR ### (FUNCTION = back, RIGHTARG = int)", "UPDATE t SET n = ### 1"],
      "an alias of a built-in": [
        "CREATE FUNCTION f(regclass, int8) RETURNS int8 IMMUTABLE LANGUAGE internal AS 'setval_oid'",
        "UPDATE t SET n = f('s', 1)",
      ],
      "an aggregate": [
        "CREATE FUNCTION g(int8, int8) RETURNS int8 RETURN back(1); CREATE AGGREGATE f(int8) (SFUNC = g, STYPE = int8)",
        "UPDATE t SET n = (SELECT f(2))",
      ],
      "a view": ["CREATE VIEW v AS SELECT setval('s', 1) AS n", "UPDATE t SET n = (SELECT n + 1 FROM v)"],
      "a view read by name": [
        "CREATE VIEW v AS SELECT back(1)",
        "UPDATE t SET n = length(table_to_xml('v', true, true, '')::text)",
      ],
      "a default": ["ALTER TABLE t ALTER n SET DEFAULT setval('s', 1)", "INSERT INTO t DEFAULT VALUES"],
      "a check": ["ALTER TABLE t ADD CHECK (setval('s', 1) > 0) NOT VALID", update],
      "an index": ["CREATE INDEX ON t (back(n))", update],
      "a domain": ["CREATE DOMAIN d int CHECK (setval('s', 1) > 0); ALTER TABLE t ADD x d[]", "UPDATE t SET x = '{1}'"],
      "a variable's domain": [
        "CREATE DOMAIN d int CHECK (setval('s', 1) > 0); CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'DECLARE x d; BEGIN RETURN 5; END'",
        "UPDATE t SET n = f()",
      ],
      "a trigger": [trigger("PERFORM back(1)", "AFTER UPDATE ON t"), update],
      "a trigger's condition": [trigger("NULL", "AFTER UPDATE ON t FOR EACH ROW WHEN (setval('s', 1) > 0)"), update],
      "a trigger on TRUNCATE": [trigger("PERFORM back(1)", "AFTER TRUNCATE ON t"), "TRUNCATE t"],
      "a cascade's trigger": [
        `CREATE TABLE c (n int REFERENCES t (n) ON DELETE CASCADE); ${trigger("PERFORM back(1)", "AFTER DELETE ON c")}`,
        "DELETE FROM t",
      ],
      "SQL in a string": [trigger("EXECUTE 'SELECT set' || 'val(''s'', 1)'", "AFTER UPDATE ON t"), update],
      "a rule": ["CREATE RULE r AS ON UPDATE TO t DO ALSO SELECT back(1)", update],
      "row security": ["ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY p ON t USING (back(1) > 0)", update],
      "a new name": [trigger("PERFORM back(1)", "AFTER UPDATE ON t"), "ALTER TABLE t RENAME TO u; UPDATE u SET n = 2"],
      "a copied default": [
        "ALTER TABLE t ALTER n SET DEFAULT setval('s', 1)",
        "CREATE TABLE u (LIKE t INCLUDING DEFAULTS); INSERT INTO u DEFAULT VALUES",
      ],
      "a new column": ["", "ALTER TABLE t ADD x int DEFAULT back(1)"],
      "an event trigger": [
        "CREATE FUNCTION e() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM back(1); END'; CREATE EVENT TRIGGER e ON ddl_command_end WHEN TAG IN ('CREATE INDEX') EXECUTE FUNCTION e()",
        "CREATE INDEX ON t (n)",
      ],
    };
    for (const [route, [schema, sql]] of Object.entries(routes)) {
      await exec(`DROP SCHEMA IF EXISTS postgres CASCADE; CREATE SCHEMA postgres;
        CREATE TABLE t (n int UNIQUE); INSERT INTO t VALUES (7); ${schema}; SELECT setval('s', 100)`);
      expect((await tools.preview("change_db", { sql })).effect.unmeasured, route).toEqual(expect.any(String));
      expect(await rows("SELECT last_value::int FROM s"), route).toEqual([[100]]);
    }
  });

  test("does not sleep, write a file, take an advisory lock, change a setting or reach another server", async () => {
    const { tools, rows } = await withDatabase(`${SHOP}
      CREATE FOREIGN DATA WRAPPER nowhere; CREATE SERVER far FOREIGN DATA WRAPPER nowhere; CREATE FOREIGN TABLE remote (id int) SERVER far;`);
    const file = join(postgres.folder, "exported");
    for (const [sql, reason] of [
      [`${RENAME} AND pg_sleep(600) IS NOT NULL`, "pg_sleep"],
      [`SELECT lo_export(lo_from_bytea(0, 'x'), '${file}')`, "lo_"],
      [`${RENAME} AND pg_try_advisory_lock(1)`, "pg_try_advisory_lock"],
      [`${RENAME} AND set_config('work_mem', '99MB', false) <> ''`, "set_config"],
      ["UPDATE pg_settings SET setting = '99MB' WHERE name = 'work_mem'", /pg_settings|set_config/],
      [`${RENAME} AND id IN (TABLE remote)`, "remote is a foreign table"],
    ] as const) {
      expect((await tools.preview("change_db", { sql })).effect.unmeasured).toMatch(reason);
    }
    expect(existsSync(file)).toBe(false);
    expect(await rows("SELECT 1 FROM pg_locks WHERE locktype = 'advisory'")).toEqual([]);
  });

  test("warns of a notification, which only the approved call sends", async () => {
    const { tools, databaseUrl } = await withDatabase(SHOP + trigger("PERFORM pg_notify('users', NEW.name)"));
    const listener = await connect(databaseUrl);
    const heard: unknown[] = [];
    listener.on("notification", ({ payload }) => heard.push(payload));
    await listener.query("LISTEN users");
    await tools.preview("change_db", { sql: "UPDATE users SET name = 'rehearsed' WHERE id = 1" });
    const { effect, digest } = await tools.preview("change_db", { sql: RENAME });
    expect(effect.warnings).toEqual([expect.stringMatching(/^The trigger fire on users can call out .* notification/)]);
    await tools.text("change_db", { sql: RENAME }, digest);
    await expect.poll(() => heard).toEqual(["x"]);
  });

  test("gives the planner's estimate instead, and the approved call runs", async () => {
    const { tools, rows, databaseUrl } = await withDatabase(
      `${SHOP} ${trigger("EXECUTE 'DELETE FROM notes'")} ANALYZE;`,
    );
    const args = { sql: "UPDATE users SET name = 'x' WHERE team = 'red'" };
    const { summary, effect, digest } = await tools.preview("change_db", args);
    expect(summary).toMatch(/about 2 rows.*the function fire runs SQL from a string/);
    expect(effect.irreversible).toEqual(expect.any(String));
    const vouched = await toolsAt(databaseUrl, { harmlessFunctions: ["public.fire"] });
    expect((await vouched.preview("change_db", args)).effect.rows).toMatchObject([
      { table: { name: "users" }, count: 2 },
      { table: { name: "notes" }, count: 2, cause: "trigger" },
    ]);
    await tools.text("change_db", args, digest);
    expect(await rows("SELECT * FROM notes")).toEqual([]);
  });

  describe("that does not end by itself", () => {
    const ENDLESS = trigger("LOOP BEGIN LOOP END LOOP; EXCEPTION WHEN query_canceled THEN NULL; END; END LOOP");
    const REHEARSALS =
      "SELECT 1 FROM pg_stat_activity WHERE application_name = 'holdpoint rehearsal' AND query LIKE 'UPDATE%'";

    test("gives way to a session that waits for it", async () => {
      const { databaseUrl, exec, rows } = await withDatabase(SHOP + ENDLESS);
      const tools = await toolsAt(databaseUrl, { rehearsalMs: 25_000 });
      const preview = tools.preview("change_db", { sql: RENAME });
      await expect
        .poll(() => rows(`${REHEARSALS} AND (SELECT xmax <> '0' FROM users WHERE id = 1)`), { timeout: 20_000 })
        .toHaveLength(1);
      await exec("SELECT FROM users WHERE id = 1 FOR UPDATE");
      expect((await preview).effect.unmeasured).toBe("it kept other work waiting, and gave way");
    });

    test("is ended at its time limit, on the server too", async () => {
      const { databaseUrl, rows } = await withDatabase(SHOP + ENDLESS);
      const tools = await toolsAt(databaseUrl, { rehearsalMs: 500 });
      expect((await tools.preview("change_db", { sql: RENAME })).effect.unmeasured).toContain("limit of 0.5 s");
      await expect.poll(() => rows(REHEARSALS)).toEqual([]);
    });
  });

  test("gives up on a lock that other work holds", async () => {
    const { tools, databaseUrl } = await withDatabase(SHOP);
    await (await connect(databaseUrl)).query("BEGIN; LOCK users");
    const { effect } = await tools.preview("change_db", { sql: "DELETE FROM users" });
    expect(effect.unmeasured).toBe("other work holds a lock that it needs");
    expect(effect.warnings).toEqual(["This deletes every row of users."]);
  });
});
