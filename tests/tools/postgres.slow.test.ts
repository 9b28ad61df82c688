import { once } from "node:events";
import { existsSync, writeFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { connectTools } from "../support/tools.ts";
import { behavesLikeAnyDatabase } from "./any-database.ts";
import { counts, SHOP, withPostgres } from "./databases.ts";

describe.skipIf(lacks("postgres"))("the database tools [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  const withDatabase = (schema: string, databaseMs?: number) => withPostgres(postgres, schema, databaseMs);
  const toolsAt = (databaseUrl: string) =>
    connectTools({ workspace: join(postgres.folder, "none"), databaseUrl, offLimits: [] });

  /** A relay to the cluster that hangs up when the client sends `word`, after or without passing it on. */
  async function hangingUpAt(databaseUrl: string, word: string, passOn: boolean) {
    const relay = createServer((near) => {
      const far = connect(postgres.port, "127.0.0.1");
      for (const socket of [near, far]) socket.on("error", () => {});
      far.pipe(near);
      near.on("end", () => far.end());
      near.on("data", (chunk) => {
        if (!chunk.includes(word)) return void far.write(chunk);
        far.unpipe(near).resume();
        far.end(passOn ? chunk : "");
        near.destroy();
      });
    }).listen(0, "127.0.0.1");
    await once(relay, "listening");
    onTestFinished(() => void relay.close());
    return toolsAt(databaseUrl.replace(`:${postgres.port}/`, `:${(relay.address() as AddressInfo).port}/`));
  }

  behavesLikeAnyDatabase("postgres", withDatabase);

  test("dates, decimals, bytes, JSON and arrays come back exactly", async () => {
    const { tools } = await withDatabase("");
    const sql = `SELECT DATE '2024-03-01' AS day, TIMESTAMPTZ '2024-03-01 10:00:00.123456+02' AS at, 0.10::numeric AS price,
      '\\x00ff'::bytea AS bytes, '{"n": 9007199254740993}'::jsonb AS doc, ARRAY[1, 2] AS list, 'NaN'::float AS nan, true AS yes`;
    expect((await tools.json("query_db", { sql })).rows).toEqual([
      {
        day: "2024-03-01",
        at: "2024-03-01 08:00:00.123456+00",
        price: "0.10",
        bytes: "\\x00ff",
        doc: '{"n": 9007199254740993}',
        list: "{1,2}",
        nan: "NaN",
        yes: true,
      },
    ]);
  });

  test("query_db reaches no file, program, setting or session, even as a superuser", async () => {
    const { tools, folder } = await withDatabase(SHOP);
    const [secret, made] = [join(folder, "secret"), join(folder, "made")];
    writeFileSync(secret, "hunter2", { mode: 0o644 });
    for (const sql of [
      `COPY users TO '${made}'`,
      `COPY users TO PROGRAM 'cat > ${made}'`,
      "SET ROLE postgres",
      "DO $$ BEGIN END $$",
    ]) {
      expect(await tools.error("query_db", { sql })).toContain("one SELECT");
    }
    for (const sql of [
      `SELECT pg_catalog."pg_read_file"('${secret}')`,
      `SELECT U&"pg_read_fil\\0065"('${secret}')`,
      `SELECT lo_export(1, '${made}')`,
      "SELECT set_config('role', 'none', false)",
      "SELECT query_to_xml('SELECT 1', true, true, '')",
      "SELECT pg_terminate_backend(pg_backend_pid())",
    ]) {
      expect(await tools.error("query_db", { sql })).toContain("does not allow");
    }
    expect(existsSync(made)).toBe(false);
  });

  test("Postgres itself refuses what hides behind a function of the database's own", async () => {
    const { tools, rows } = await withDatabase(`${SHOP}
      CREATE SEQUENCE counter; GRANT ALL ON counter, notes TO PUBLIC;
      CREATE FUNCTION peek() RETURNS text LANGUAGE sql AS $$ SELECT pg_read_file('PG_VERSION') $$;
      CREATE FUNCTION wipe() RETURNS void LANGUAGE sql AS $$ DELETE FROM notes $$;`);
    expect(await rows("SELECT peek()")).toHaveLength(1);
    expect(await tools.error("query_db", { sql: "SELECT peek()" })).toContain("permission denied");
    expect(await tools.error("query_db", { sql: "SELECT wipe()" })).toContain("read-only");
    expect(await tools.error("query_db", { sql: "SELECT nextval('counter')" })).toContain("read-only");
    expect(await rows("SELECT * FROM notes")).toHaveLength(2);
  });

  test("a name that only contains a barred one is allowed", async () => {
    const { tools } = await withDatabase("CREATE TABLE asset_config (ts_status TEXT)");
    expect((await tools.json("query_db", { sql: "SELECT ts_status FROM asset_config" })).columns).toEqual([
      "ts_status",
    ]);
  });

  test("a value too large to hold is refused", async () => {
    const { tools } = await withDatabase("");
    expect(await tools.error("query_db", { sql: "SELECT repeat(repeat('x', 1000), 150000)" })).toContain(
      "over 128 MiB",
    );
  });

  test("tables in other schemas and of like names are told apart", async () => {
    const { tools } = await withDatabase(`
      CREATE SCHEMA sales; CREATE SCHEMA postgres; CREATE TABLE sales.users (id INT);
      CREATE TABLE postgres.users (id INT); CREATE TABLE public."Users" (id INT); INSERT INTO users VALUES (1);`);
    expect((await tools.json("describe_db")).tables.map(({ name }) => name)).toEqual(["users", "Users", "sales.users"]);
    expect((await tools.json("query_db", { sql: "SELECT id FROM users" })).rows).toEqual([{ id: 1 }]);
    const resolved = async (table) => (await tools.resolve("delete_db_record", { table, where: { id: 1 } })).table;
    expect([await resolved("postgres.users"), await resolved("Users"), await resolved("Sales.Users")]).toEqual([
      "users",
      "Users",
      "sales.users",
    ]);
    expect(await tools.error("delete_db_record", { table: "USERS", where: { id: 1 } })).toContain(
      "could mean users or Users",
    );
  });

  test("cascades between partitioned tables count each row once", async () => {
    const { tools } = await withDatabase(`
      CREATE TABLE p (id INT PRIMARY KEY, tag TEXT) PARTITION BY RANGE (id);
      CREATE TABLE p1 PARTITION OF p FOR VALUES FROM (0) TO (10); CREATE TABLE p2 PARTITION OF p DEFAULT;
      CREATE TABLE c (id INT, p INT REFERENCES p ON DELETE CASCADE) PARTITION BY RANGE (id);
      CREATE TABLE c1 PARTITION OF c FOR VALUES FROM (0) TO (10); CREATE TABLE c2 PARTITION OF c DEFAULT;
      INSERT INTO p VALUES (1, 'go'), (2, 'stay'), (11, 'stay'), (12, 'go');
      INSERT INTO c VALUES (1, 1), (2, 2), (3, 11), (11, 1), (12, 12);`);
    expect((await tools.json("describe_db")).tables.map(({ name }) => name)).toEqual(["c", "p"]);
    const preview = async (table) => counts(await tools.preview("delete_db_record", { table, where: { tag: "go" } }));
    expect(await preview("p")).toEqual({ "p delete statement": 2, "c delete cascade": 3 });
    expect(await preview("p2")).toEqual({ "p delete statement": 1, "c delete cascade": 1 });
  });

  test("the rows that a trigger skips are not counted", async () => {
    const { tools } = await withDatabase(`${SHOP}
      CREATE FUNCTION spare() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RETURN NULL; END $$;
      CREATE TRIGGER spare_one BEFORE DELETE ON items FOR EACH ROW WHEN (OLD.id = 101) EXECUTE FUNCTION spare();`);
    const preview = await tools.preview("delete_db_record", { table: "items", where: { order_id: 11 } });
    expect(counts(preview)).toEqual({ "items delete statement": 1 });
    expect(await tools.previewError("delete_db_record", { table: "items", where: { id: 101 } })).toContain("a trigger");
  });

  test("the documented role can do its work, and is told of a cascade that row security hides", async () => {
    const { databaseUrl, exec } = await withDatabase(`${SHOP} CREATE TABLE salaries (amount INT);
      CREATE ROLE holdpoint LOGIN;
      GRANT SELECT ON users, orders, items, notes TO holdpoint; GRANT UPDATE, DELETE ON users TO holdpoint;`);
    const tools = await toolsAt(databaseUrl.replace("postgres@", "holdpoint@"));
    expect(await tools.text("describe_db")).not.toContain("salaries");
    expect(await tools.error("query_db", { sql: "SELECT * FROM salaries" })).toContain("permission denied");
    expect(await tools.text("delete_db_record", { table: "users", where: { id: 1 } })).toContain("Deleted 6 rows");
    await exec("ALTER TABLE items ENABLE ROW LEVEL SECURITY");
    const { effect } = await tools.preview("delete_db_record", { table: "users", where: { id: 2 } });
    expect(effect.rows.find(({ table }) => table.name === "items")).toMatchObject({
      count: 1,
      upTo: true,
      cause: "cascade",
    });
    expect(effect.warnings).toContainEqual(expect.stringMatching(/rows of items that row security hides/));
  });

  describe("a transaction that commits between the check and the write", () => {
    const args = { table: "users", where: { team: "red" } };

    /** Runs the approved delete, and commits `sql` once the delete has passed its check and waits for a lock. */
    async function deleteDuring(sql: string) {
      const { tools, exec, rows } = await withDatabase(SHOP);
      const { digest } = await tools.preview("delete_db_record", args);
      await exec(`BEGIN; ${sql}`);
      const result = tools.call("delete_db_record", args, digest);
      await expect.poll(() => rows("SELECT 1 FROM pg_locks WHERE NOT granted")).toHaveLength(1);
      await exec("COMMIT");
      return { outcome: (await result).outcome, users: (await rows("SELECT id FROM users ORDER BY id")).flat() };
    }

    test.each([
      ["changes a matched row", "UPDATE users SET name = 'Bea' WHERE id = 2"],
      ["adds a row to the cascade", "INSERT INTO orders VALUES (13, 2, 1)"],
      ["adds a row deep in the cascade", "INSERT INTO items VALUES (104, 12, 'e')"],
      ["changes a cascaded row", "UPDATE items SET sku = 'new' WHERE id = 103"],
    ])("is drift if it %s", async (_, sql) => {
      expect(await deleteDuring(sql)).toEqual({ outcome: "drift", users: [1, 2, 3] });
    });

    test("is drift if it adds a row that matches", async () => {
      const sql = "LOCK users IN SHARE MODE; INSERT INTO users VALUES (4, 'Di', NULL, 'red')";
      expect(await deleteDuring(sql)).toEqual({ outcome: "drift", users: [1, 2, 3, 4] });
    });
  });

  test("a connection lost at COMMIT is an unknown outcome, and one lost earlier is not", async () => {
    const { databaseUrl, rows } = await withDatabase(SHOP);
    const args = { table: "users", where: { id: 3 } };
    const early = await hangingUpAt(databaseUrl, "SET CONSTRAINTS", false);
    expect(await early.error("delete_db_record", args)).toContain("nothing was changed");
    expect(await rows("SELECT id FROM users")).toHaveLength(3);
    const late = await hangingUpAt(databaseUrl, "COMMIT;", true);
    expect((await late.call("delete_db_record", args)).outcome).toBe("unknown");
    await expect.poll(() => rows("SELECT id FROM users")).toHaveLength(2);
  });

  test("a refused login is an error without the URL's parts, and is not drift", async () => {
    const tools = await toolsAt(`postgresql://stranger:hunter2@127.0.0.1:${postgres.port}/postgres`);
    expect(await tools.call("delete_db_record", { table: "users", where: { id: 1 } }, "digest")).toMatchObject({
      outcome: "error",
      text: "Cannot connect to the database (the role does not exist, or may not log in from here). Ask the operator to check HOLDPOINT_DATABASE_URL.",
    });
  });
});
