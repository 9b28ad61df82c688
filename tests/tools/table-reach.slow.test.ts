import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { META_READ_LIMITS, PREVIEW_TOOL, RESOLVE_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { qualifiedTableName, reachSchema } from "../../src/shared/rules/calls/reach.ts";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { SHOP, type WithDatabase, withPostgres, withSqlite } from "./databases.ts";

/** Gives what a call reaches as one line, such as "delete users, update notes". The schema `public` is left out. */
function reachIn({ tools }) {
  const reach = async (tool, args) => {
    const { outcome, text, structured } = await tools.call(RESOLVE_TOOL, { tool, args, reach: true });
    if (outcome !== "ok") return text;
    const { tables = [], unknownTables } = reachSchema.parse(structured.reach);
    const words = tables.map((table) => {
      const parents = table.parents ? ` in ${table.parents.map(qualifiedTableName).join(" in ")}` : "";
      return `${table.access === "read" ? "" : `${table.access} `}${qualifiedTableName(table)}${parents}`;
    });
    const known = [...new Set(words)].map((word) => word.replaceAll("public.", "")).sort();
    return unknownTables ? `unknown: ${unknownTables}` : known.join(", ");
  };
  return {
    query: (sql) => reach("query_db", { sql }),
    remove: (table) => reach("delete_db_record", { table, where: { id: 1 } }),
    update: (table, column) => reach("update_db", { table, where: { id: 1 }, set: { [column]: 2 } }),
  };
}

async function expectEach(look, expected) {
  const found = {};
  for (const input of Object.keys(expected)) found[input] = await look(input);
  expect(found).toEqual(expected);
}

function onAnyDatabase(withDatabase: WithDatabase) {
  test("a query reaches its tables under any spelling, and through joins, subqueries and views", async () => {
    const views = `CREATE VIEW staff AS SELECT * FROM users; CREATE VIEW "Bücher" AS SELECT name FROM staff;`;
    await expectEach(reachIn(await withDatabase(SHOP + views)).query, {
      "SELECT 1": "",
      'select * from USERS, "orders";': "orders, users",
      "SELECT count(*) FROM users": "users",
      "SELECT email FROM users WHERE email = 'a'": "users",
      "SELECT o.id FROM orders o JOIN items i ON i.order_id = o.id": "items, orders",
      "SELECT (SELECT max(name) FROM users) FROM items WHERE id IN (SELECT id FROM notes)": "items, notes, users",
      "SELECT id FROM items UNION SELECT id FROM notes": "items, notes",
      'SELECT * FROM "Bücher"': "Bücher, staff, users",
      "SELECT * FROM Staff": "staff, users",
      "WITH a AS (SELECT * FROM users) SELECT * FROM a": "users",
      "WITH users AS (SELECT 1) SELECT * FROM users": "",
      "SELECT * FROM (WITH users AS (SELECT 1) SELECT * FROM users) a, users": "users",
      "SELECT 'FROM users' AS users FROM items -- JOIN users": "items",
      "DELETE FROM users": expect.stringContaining("takes exactly one SELECT"),
      "SELECT FROM WHERE": expect.stringContaining("syntax error"),
    });
  });

  test("a change reaches what its foreign keys change, and not what they only check", async () => {
    const checked = "CREATE TABLE invoices (id INTEGER PRIMARY KEY, user_id INTEGER REFERENCES users);";
    const { remove, update } = reachIn(await withDatabase(SHOP + checked));
    expect(await remove("USERS")).toBe("delete items, delete orders, delete users, update notes");
    expect(await remove("items")).toBe("delete items");
    expect(await update("users", "name")).toBe("update users");
    expect(await update("users", "id")).toBe("update notes, update orders, update users");
  });

  test("nothing is examined unless that is asked for", async () => {
    const { tools } = await withDatabase(SHOP);
    const { structured } = await tools.call(RESOLVE_TOOL, { tool: "query_db", args: { sql: "SELECT FROM WHERE" } });
    expect(structured).toEqual({ args: { sql: "SELECT FROM WHERE" } });
  });
}

describe("on SQLite", () => {
  onAnyDatabase(withSqlite);

  test("a change reaches what its triggers read and change", async () => {
    const { remove, update } = reachIn(
      await withSqlite(`${SHOP}
        CREATE TABLE log (id INTEGER PRIMARY KEY, text TEXT);
        CREATE TABLE cache (id INTEGER PRIMARY KEY);
        CREATE TABLE totals (id INTEGER PRIMARY KEY, n INTEGER) WITHOUT ROWID;
        CREATE VIEW staff AS SELECT * FROM users;
        CREATE TRIGGER a AFTER DELETE ON items BEGIN INSERT INTO log (text) SELECT name FROM staff; END;
        CREATE TRIGGER b AFTER INSERT ON log BEGIN DELETE FROM cache; END;
        CREATE TRIGGER c AFTER UPDATE OF sku ON items BEGIN UPDATE totals SET n = 1; END;`),
    );
    expect(await remove("items")).toBe("delete cache, delete items, insert log, staff, users");
    expect(await update("items", "sku")).toMatch(/update items, update totals$/);
    expect(await update("items", "order_id")).toBe("update items");
  });

  test("virtual tables, their shadow tables and the tables that they index count as each other", async () => {
    const { query } = reachIn(
      await withSqlite(`${SHOP}
        CREATE VIRTUAL TABLE docs USING fts5(body);
        CREATE VIRTUAL TABLE people USING fts5(name, content='users', content_rowid='id');
        CREATE VIRTUAL TABLE words USING fts5vocab(people, 'row');
        CREATE VIRTUAL TABLE pages USING dbstat;
        CREATE VIEW library AS SELECT * FROM docs;`),
    );
    await expectEach(query, {
      "SELECT * FROM main.[users], 'items'": "items, users",
      "SELECT * FROM library": expect.stringMatching(/^docs, .*docs_content in docs.*library$/),
      "SELECT * FROM docs_content": "docs_content in docs",
      "SELECT * FROM people('ana')": expect.stringMatching(/^people, .*users$/),
      "SELECT * FROM people_data": "people_data in people, users",
      "SELECT * FROM words": expect.stringMatching(/^people, .*users, words$/),
      "SELECT * FROM json_each('[1]')": "",
      "SELECT * FROM pages": "unknown: pages is a virtual table of the module dbstat",
      "SELECT sha3_query('SELECT * FROM users')": "unknown: sha3_query can show any table",
    });
  });
});

describe.skipIf(lacks("postgres"))("on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.stop());
  const withDatabase = (schema) => withPostgres(postgres, schema);
  const plpgsql = (head, body) => `CREATE FUNCTION ${head} LANGUAGE plpgsql AS $$ ${body} $$;`;

  onAnyDatabase(withDatabase);

  test("names are found along the search path, and a WITH hides only what comes after it", async () => {
    const database = await withDatabase(`${SHOP}
      CREATE SCHEMA postgres; CREATE TABLE postgres.items (id int);
      CREATE SCHEMA billing; CREATE TABLE billing.users (id int); CREATE TABLE public."Users" (id int);`);
    await expectEach(reachIn(database).query, {
      "TABLE items": "postgres.items",
      'SELECT FROM users, "Users", Billing.Users': "Users, billing.users, users",
      "WITH users AS (TABLE users) TABLE users": "users",
      "WITH a AS (TABLE users), users AS (SELECT 1) TABLE a": "users",
      "WITH users AS (SELECT 1) TABLE public.users": "users",
      "(WITH users AS (SELECT 1) TABLE users) UNION SELECT id FROM users": "users",
    });
  });

  test("partitions and heirs are reached from above, and carry the names of their parents", async () => {
    const { query, remove } = reachIn(
      await withDatabase(`${SHOP}
        CREATE TABLE log (id int, user_id int REFERENCES users ON DELETE CASCADE) PARTITION BY LIST (id);
        CREATE TABLE log_a PARTITION OF log FOR VALUES IN (1) PARTITION BY LIST (user_id);
        CREATE TABLE log_a1 PARTITION OF log_a DEFAULT;
        CREATE TABLE old_items () INHERITS (items);
        CREATE MATERIALIZED VIEW copy AS TABLE log_a1;`),
    );
    expect(await query("TABLE log")).toBe("log, log_a in log, log_a1 in log_a in log");
    expect(await query("TABLE copy")).toBe("copy, log_a1 in log_a in log");
    expect(await query("TABLE items")).toBe("items, old_items in items");
    expect(await remove("old_items")).toBe("delete old_items in items");
    expect(await remove("users")).toContain("delete log_a1 in log_a in log");
  });

  test("a preview shows no rows of a parent whose partition may not be read", async () => {
    const { tools } = await withDatabase(`${SHOP}
      CREATE SCHEMA hr;
      CREATE TABLE hr.log (user_id int REFERENCES users ON DELETE CASCADE, text text) PARTITION BY LIST (user_id);
      CREATE TABLE hr.log_a PARTITION OF hr.log DEFAULT;
      INSERT INTO hr.log VALUES (1, 'raised own pay');`);
    const preview = async (tables) => {
      const text = `rules: [{ tool: query_db, tables: ${tables}, deny: true }]`;
      const args = { tool: "delete_db_record", args: { table: "users", where: { id: 1 } } };
      const _meta = { [META_READ_LIMITS]: { text, approvers: [], heldBy: [] } };
      return JSON.stringify(await tools.client.callTool({ name: PREVIEW_TOOL, arguments: args, _meta }));
    };
    expect(await preview("items")).toContain("raised own pay");
    for (const tables of ["log_a", "hr.log"]) expect(await preview(tables)).not.toContain("raised own pay");
  });

  test("functions are followed to the end, whatever their label, and however they are called", async () => {
    const database = await withDatabase(`${SHOP}
      CREATE SCHEMA hr; CREATE TABLE hr.pay (id int); CREATE TYPE mood AS ENUM ('fine');
      CREATE FUNCTION names(int) RETURNS text IMMUTABLE LANGUAGE sql AS 'SELECT max(name) FROM users';
      CREATE FUNCTION atomic() RETURNS text LANGUAGE sql BEGIN ATOMIC SELECT names(id) FROM notes; END;
      CREATE FUNCTION owner(items) RETURNS text LANGUAGE sql AS 'SELECT names(1)';
      CREATE FUNCTION echo(a text = names(1)) RETURNS text LANGUAGE sql AS 'SELECT a';
      CREATE FUNCTION paid() RETURNS int SET search_path = hr LANGUAGE sql AS 'SELECT id FROM pay';
      CREATE FUNCTION step(text, int) RETURNS text LANGUAGE sql AS 'SELECT names(1)';
      CREATE AGGREGATE fold(int) (sfunc = step, stype = text);
      CREATE OPERATOR @@@ (rightarg = int, function = names);
      CREATE CAST (items AS text) WITH FUNCTION owner(items);
      CREATE VIEW named AS SELECT names(1);
      ${plpgsql("first_user() RETURNS users", "DECLARE u users%ROWTYPE := (SELECT x FROM users x); BEGIN u.id := 1 + (1 = 1)::int; RETURN u; END")}
      ${plpgsql("pair() RETURNS int", "DECLARE m mood; n int; BEGIN SELECT 'fine', id INTO m, n FROM notes; RETURN pair(); END")}
      ${plpgsql("run(q text) RETURNS SETOF text STABLE", "BEGIN RETURN QUERY EXECUTE q; END")}
      ${plpgsql("moved() RETURNS int", "BEGIN SET LOCAL search_path = hr; RETURN (TABLE pay); END")}
      CREATE VIEW dump AS SELECT query_to_xml('TABLE users', true, true, '');`);
    await expectEach(reachIn(database).query, {
      "SELECT lower('A'), now()": "",
      "SELECT atomic()": "notes, users",
      "SELECT i.owner FROM items i": "items, users",
      "SELECT i::text FROM items i": "items, users",
      "SELECT echo()": "users",
      "SELECT paid()": "hr.pay",
      "SELECT fold(1)": "users",
      "SELECT @@@ 1": "users",
      "TABLE named": "named, users",
      "SELECT * FROM first_user()": "users",
      "SELECT pair()": "notes",
      "SELECT run('TABLE users')": "unknown: the function run runs SQL from a string",
      "SELECT moved()": expect.stringMatching(/^unknown: the function moved runs a statement/),
      "TABLE dump": "unknown: the function query_to_xml can read any table",
      "SELECT table_to_xml('users', true, true, '')": "unknown: the function table_to_xml can read any table",
      "SELECT most_common_vals FROM pg_stats": "unknown: pg_stats shows values from other tables",
      "SELECT relname FROM pg_stat_user_tables": "pg_catalog.pg_stat_user_tables",
    });
  });

  test("a change reaches what its triggers and rules do, and runs none of them", async () => {
    const database = await withDatabase(`${SHOP}
      CREATE TABLE log (id serial, text text); CREATE TABLE cache (id int); CREATE VIEW cached AS TABLE cache;
      ${plpgsql("touch() RETURNS trigger", "BEGIN NEW.team := now(); RETURN NEW; END")}
      ${plpgsql("record() RETURNS trigger", "BEGIN INSERT INTO log (text) SELECT name FROM users; RETURN NULL; END")}
      ${plpgsql("dynamic() RETURNS trigger", "BEGIN EXECUTE 'SELECT 1'; RETURN NULL; END")}
      CREATE TRIGGER a BEFORE UPDATE ON users FOR EACH ROW EXECUTE FUNCTION touch();
      CREATE TRIGGER b AFTER DELETE OR UPDATE OF sku ON items EXECUTE FUNCTION record();
      CREATE TRIGGER c AFTER DELETE ON notes EXECUTE FUNCTION dynamic();
      CREATE RULE d AS ON INSERT TO log DO ALSO DELETE FROM cached;`);
    const { remove, update } = reachIn(database);
    expect(await update("users", "name")).toBe("update users");
    expect(await remove("orders")).toBe(
      "cache, delete cache, delete cached, delete items, delete orders, insert log, users",
    );
    expect(await update("items", "sku")).toContain("insert log");
    expect(await update("items", "order_id")).toBe("update items");
    expect(await remove("notes")).toBe("unknown: the function dynamic runs SQL from a string");
    expect(await database.rows("SELECT is_called FROM log_id_seq")).toEqual([[false]]);
  });
});
