import { join } from "node:path";
import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { startPgBouncer } from "../support/pgbouncer.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { connectTools } from "../support/tools.ts";
import { counts, SHOP, samples, withPostgres } from "./databases.ts";
import { measuresEffects } from "./effects.ts";
import { checkEffectsAgainstDumps } from "./true-effect.ts";

describe.skipIf(lacks("postgres"))("effects on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  const withDatabase = (schema: string) => withPostgres(postgres, schema);
  const toolsAt = (databaseUrl: string) =>
    connectTools({ workspace: join(postgres.folder, "none"), databaseUrl, offLimits: [], rehearsalMs: 25_000 });

  measuresEffects("postgres", withDatabase);

  test("the counts on many random schemas are those of two dumps", { timeout: 300_000 }, () =>
    checkEffectsAgainstDumps("postgres", withDatabase, { seed: 5, numRuns: 150 }),
  );

  describe.skipIf(lacks("pgbouncer"))("behind PgBouncer [needs pgbouncer]", () => {
    async function withPooler(schema: string, poolSize = 3) {
      const pooler = await startPgBouncer(postgres, { poolSize });
      onTestFinished(() => pooler.stop());
      const database = await withDatabase(schema);
      return {
        ...database,
        tools: await toolsAt(database.databaseUrl.replace(`:${postgres.port}/`, `:${pooler.port}/`)),
      };
    }
    measuresEffects("postgres", (schema) => withPooler(schema));

    test("many changes at once share a pool of two connections", async () => {
      const { tools } = await withPooler("CREATE TABLE t (id int PRIMARY KEY)", 2);
      const change = async (id: number) => {
        const args = { sql: `INSERT INTO t VALUES (${id})` };
        return tools.text("change_db", args, (await tools.preview("change_db", args)).digest);
      };
      expect(new Set(await Promise.all([...Array(12).keys()].map(change)))).toEqual(
        new Set(["Inserted 1 row into t."]),
      );
    });
  });

  test("a row that another session updates without a pause can be changed", async () => {
    const { tools, databaseUrl, rows } = await withDatabase(`${SHOP} ALTER TABLE users ADD last_seen int DEFAULT 0`);
    const other = new pg.Client(databaseUrl);
    await other.connect();
    const args = { sql: "UPDATE users SET name = 'An' WHERE id = 1" };
    const { digest } = await tools.preview("change_db", args);
    let isDone = false;
    const traffic = (async () => {
      while (!isDone) await other.query("UPDATE users SET last_seen = last_seen + 1 WHERE id = 1");
    })();
    await tools.text("change_db", args, digest).finally(() => {
      isDone = true;
    });
    await traffic.finally(() => other.end());
    expect(await rows("SELECT name FROM users WHERE id = 1")).toEqual([["An"]]);
  });

  test("in tables too large to scan, keys and the table's end find what triggers write, or else it says up to", async () => {
    // A fill factor of 10 makes few rows take many pages.
    const large = (name: string, columns: string) => `
      CREATE TABLE ${name} (id serial PRIMARY KEY, ${columns}, pad char(500) DEFAULT '') WITH (fillfactor = 10);
      INSERT INTO ${name} (n) SELECT generate_series(1, 34000);`;
    const { tools, exec } = await withDatabase(`${large("accounts", "n int")} ${large("log", "n int")}
      CREATE TABLE payments (id serial PRIMARY KEY, account int REFERENCES accounts);
      CREATE FUNCTION book() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
        UPDATE accounts SET n = n + 1 WHERE id = NEW.account; INSERT INTO log (n) VALUES (NEW.account);
        DELETE FROM log WHERE id = NEW.account - 100; RETURN NULL; END $$;
      CREATE TRIGGER book AFTER INSERT ON payments FOR EACH ROW EXECUTE FUNCTION book();`);
    await exec("VACUUM ANALYZE");
    const found = await tools.preview("change_db", { sql: "INSERT INTO payments (account) VALUES (7)" });
    expect(found.effect.rows.filter(({ upTo }) => upTo)).toEqual([]);
    expect(samples(found, "n").slice(1)).toEqual([[7], [8], [7]]);

    const args = { sql: "INSERT INTO payments (account) VALUES (107)" };
    const { effect, digest, summary } = await tools.preview("change_db", args);
    expect(effect.rows).toContainEqual(
      expect.objectContaining({ action: "delete", count: 1, upTo: true, cause: "trigger" }),
    );
    expect([summary, effect.irreversible]).toEqual([
      expect.stringMatching(/up to 1 row.*inserts 2 rows/),
      expect.any(String),
    ]);
    await tools.text("change_db", args, digest);
  });

  test("a lock that blocks traffic is named, with what a drop cascades to", async () => {
    const { tools } = await withDatabase(`${SHOP} CREATE VIEW skus AS SELECT sku FROM items`);
    const effect = async (sql: string) => (await tools.preview("change_db", { sql })).effect;
    expect((await effect("CREATE INDEX ON users (name)")).warnings).toEqual([
      "While it runs, its lock blocks all writes on users.",
    ]);
    const dropped = await effect("DROP TABLE items CASCADE");
    expect(dropped.warnings).toContain("While it runs, its lock blocks all reads and writes on items and orders.");
    expect(dropped.schemaChanges.map(({ text }) => text)).toEqual([
      "Drops the table items",
      "Also drops the view skus",
    ]);
    expect(counts({ effect: await effect("TRUNCATE orders CASCADE") })).toEqual({
      "orders delete statement": 3,
      "items delete cascade": 4,
    });
    expect(counts({ effect: await effect("ALTER TABLE orders ALTER total TYPE bigint") })).toEqual({
      "orders update statement": 3,
    });
  });

  test("rows that a statement deletes before their parent are its own, in a table with rules too", async () => {
    const { tools } = await withDatabase(`${SHOP} CREATE RULE kept AS ON INSERT TO items DO INSTEAD NOTHING`);
    for (const first of [
      "DELETE FROM items WHERE order_id = 11",
      "WITH i AS (DELETE FROM items WHERE order_id = 11) SELECT 1",
    ]) {
      const preview = await tools.preview("change_db", { sql: `${first}; DELETE FROM orders WHERE id = 11` });
      expect(counts(preview)).toEqual({ "items delete statement": 2, "orders delete statement": 1 });
    }
  });

  test("a rehearsal uses up no sequence", async () => {
    const { tools, rows } = await withDatabase(
      "CREATE TABLE t (id smallserial, n int); CREATE SEQUENCE s MAXVALUE 9 CYCLE",
    );
    const reason = async (sql: string) => (await tools.preview("change_db", { sql })).effect.unmeasured;
    expect(await reason("INSERT INTO t (n) SELECT generate_series(1, 20000)")).toContain("t_id_seq");
    expect(await reason("INSERT INTO t (n) VALUES (nextval('s'))")).toContain("sequence");
    expect(await rows("SELECT last_value FROM pg_sequences")).toEqual([[null], [null]]);
    expect(await reason("INSERT INTO t (n) VALUES (1)")).toBeUndefined();
  });

  test("every change of the schema names what it is done to, and a renamed table stays in the reach", async () => {
    const { tools } = await withDatabase(`${SHOP} CREATE SEQUENCE s; CREATE TYPE e AS ENUM ('a')`);
    const sql = "DROP SEQUENCE s; ALTER TYPE e ADD VALUE 'b'; CREATE TABLE t (); TRUNCATE notes RESTART IDENTITY";
    const { effect } = await tools.preview("change_db", { sql });
    expect(effect.schemaChanges.map(({ table }) => table.name)).toEqual(["s", "e", "t", "notes"]);
    const args = { sql: "ALTER TABLE notes RENAME TO y; ALTER TABLE y RENAME TO z; DELETE FROM z" };
    const { structured } = await tools.call("resolve_call", { tool: "change_db", args, reach: true });
    expect(structured.reach.tables).toContainEqual({ schema: "public", name: "notes", access: "delete", direct: true });
  });

  test("an index is built concurrently, unrehearsed, once it is approved", async () => {
    const { tools, rows } = await withDatabase(SHOP);
    const args = { sql: "CREATE INDEX CONCURRENTLY by_name ON users (name)" };
    const { effect, digest } = await tools.preview("change_db", args);
    expect(effect).toMatchObject({ unmeasured: "it cannot run in a transaction", warnings: [] });
    await tools.text("change_db", args, digest);
    expect(await rows("SELECT indisvalid FROM pg_index WHERE indexrelid = 'by_name'::regclass")).toEqual([[true]]);
  });

  test("a trigger that a trigger's change of a key sets off is inspected too", async () => {
    const { tools } = await withDatabase(`${SHOP}
      CREATE FUNCTION renumber() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.id := 99; RETURN NEW; END $$;
      CREATE FUNCTION nap() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN PERFORM pg_sleep(600); RETURN NULL; END $$;
      CREATE TRIGGER renumber BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION renumber();
      CREATE TRIGGER nap AFTER UPDATE ON orders FOR EACH ROW EXECUTE FUNCTION nap();`);
    const { effect } = await tools.preview("change_db", { sql: "UPDATE users SET name = 'x' WHERE id = 1" });
    expect(effect.unmeasured).toContain("the trigger nap on orders calls pg_sleep");
  });

  test("big integers, decimals, zones, bytes, arrays and JSON are shown exactly", async () => {
    const { tools } = await withDatabase(
      "CREATE TABLE t (a int8, b numeric, c timestamptz, d bytea, e text[], f jsonb)",
    );
    const values = [
      "9007199254740993",
      "0.10000000000000000001",
      "2020-01-01 00:00:00.000001+00",
      "\\x00ff",
      '{"a b",NULL}',
      '{"n": 9007199254740993}',
    ];
    const { parts } = await tools.preview("change_db", { sql: `INSERT INTO t VALUES ('${values.join("', '")}')` });
    expect(parts[0].rows).toEqual([values]);
  });
});
