import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { RESOLVE_TOOL } from "../../../src/shared/rules/calls/bundled-tools.ts";
import { lacks } from "../../support/needs.ts";
import { type Postgres, startPostgres } from "../../support/postgres.ts";
import { SHOP, series, type WithDatabase, withPostgres, withSqlite } from "../databases.ts";
import { withWorkspace } from "./csv.setup.ts";

const USERS = { path: "a.csv", table: "users" };

function importsAndExports(withDatabase: WithDatabase) {
  const open = (schema = SHOP) => withWorkspace(withDatabase, schema);

  test("an import shows its rows and how the file was read, and changes nothing until it runs", async () => {
    const { tools, write, rows } = await open();
    write("New users\n\nID;Name;Shoe size\n7;Dee;38\n8;Eli;44\n");
    const { effect, parts, digest } = await tools.preview("import_csv", USERS);
    expect(effect).toMatchObject({
      rows: [{ table: { name: "users" }, action: "insert", cause: "statement", count: 2 }],
      warnings: [expect.stringContaining('"Shoe size"')],
      notes: expect.arrayContaining(["Reads 2 rows from a.csv, as UTF-8 separated by semicolons."]),
    });
    expect(JSON.stringify(parts)).toContain("Dee");
    expect(await rows("SELECT name FROM users WHERE id > 3")).toEqual([]);
    await tools.text("import_csv", USERS, digest);
    expect(await rows("SELECT name FROM users WHERE id > 3 ORDER BY id")).toEqual([["Dee"], ["Eli"]]);
  });

  test("any change to the imported file is drift", async () => {
    const { tools, write, rows } = await open();
    write("id,name\n7,Dee\n");
    const { digest = "" } = await tools.preview("import_csv", USERS);
    for (const content of ["id,name\n7,Eve\n", "id,name\n7,Dee\n\n", "id,name\nx,Dee\n", "id,name\n1,Dee\n"]) {
      write(content);
      await tools.drifts("import_csv", USERS, digest);
    }
    expect(await rows("SELECT name FROM users WHERE id > 3")).toEqual([]);
  });

  test("a row that the database refuses is named", async () => {
    const { refusal } = await open(
      `${SHOP} CREATE TABLE staff (id INTEGER PRIMARY KEY, boss INTEGER REFERENCES staff);`,
    );
    expect(
      (await refusal("users", "id,name,Email\n7,Dee,\n1,Eli,\n\n7,Fay,ben@example.com\n")).split("\n").slice(1).sort(),
    ).toEqual([
      'Row 3, column id: "1" is already in users, and must be unique.',
      'Row 5, column Email: "ben@example.com" is already in users, and must be unique.',
      'Row 5, column id: "7" is already in row 2, and must be unique.',
    ]);
    expect(await refusal("orders", "id,user_id\n20,1\n21,9\n")).toContain(
      'Row 3, column user_id: "9" refers to no row of users.',
    );
    expect(await refusal("staff", "id,boss\n1,2\n2,\n3,4\n")).toMatch(
      /again.\nRow 4, column boss: "4" refers to no row of staff.$/,
    );
    expect(await refusal("orders", "id,user_id,total\n20,1,1\n21,1,2\n22,1,-3\n23,1,4\n24,1,-5\n")).toMatch(
      /Row 4, column total: the database refused it: .*check constraint/i,
    );
  });

  test("an export takes every row and all of a long value", async () => {
    const { tools, read, exec } = await open("CREATE TABLE notes (body TEXT)");
    await exec(`INSERT INTO notes VALUES ('${"x".repeat(150_000)}')`);
    const args = { sql: `${series(2500)} SELECT n FROM series`, path: "out/a.csv" };
    const { effect, parts, digest } = await tools.preview("export_csv", args);
    expect(effect?.files.filter(({ folder }) => !folder)).toMatchObject([{ path: "out/a.csv", action: "create" }]);
    expect(parts).toMatchObject([{ type: "rows", columns: ["n"], total: 2500, rows: { length: 10 } }]);
    await tools.text("export_csv", args, digest);
    expect(read("out/a.csv").split("\r\n")).toHaveLength(2502);
    await tools.text("export_csv", { sql: "SELECT body FROM notes", path: "a.csv" });
    expect(read()).toHaveLength(150_008);
  });

  test("an export takes the rows of the moment, but not other columns, far more rows or a changed file", async () => {
    const { tools, exec, read, write } = await open();
    const args = { sql: "SELECT * FROM users", path: "a.csv" };
    const digestNow = async () => (await tools.preview("export_csv", args)).digest ?? "";
    let digest = await digestNow();
    await exec("UPDATE users SET team = 'green'");
    await tools.text("export_csv", args, digest);
    expect(read()).toContain("green");

    for (const change of [
      () => write("mine"),
      () => exec("ALTER TABLE users ADD COLUMN pay INTEGER"),
      () => exec(`INSERT INTO users (id, name) ${series(9000)} SELECT n + 3, 'Someone' FROM series`),
    ]) {
      digest = await digestNow();
      await change();
      await tools.drifts("export_csv", args, digest);
    }
    expect(read()).toBe("mine");
  });

  test("an export only reads", async () => {
    const { tools, rows } = await open();
    for (const sql of ["DELETE FROM notes RETURNING *", "SELECT 1; DELETE FROM notes"])
      await tools.previewError("export_csv", { sql, path: "a.csv" });
    await tools.previewError("export_csv", { sql: "SELECT 1", path: "../a.csv" });
    expect(await rows("SELECT id FROM notes")).toHaveLength(2);
  });

  test("each reaches its file and its tables, and shows nothing that the policy restricts", async () => {
    const { tools, write, previewUnder } = await open();
    const exported = { sql: "SELECT name FROM users", path: "a.csv" };
    const resolve = async (tool, args) => (await tools.call(RESOLVE_TOOL, { tool, args, reach: true })).structured;
    expect(await resolve("import_csv", { path: "./a.csv", table: "USERS" })).toMatchObject({
      args: USERS,
      reach: {
        paths: [{ path: "a.csv", access: "read" }],
        tables: expect.arrayContaining([expect.objectContaining({ name: "users", access: "insert" })]),
      },
    });
    expect(await resolve("export_csv", exported)).toMatchObject({
      reach: { paths: [{ path: "a.csv", access: "write" }], tables: [{ name: "users", access: "read" }] },
    });

    write(`id,name\n${Array.from({ length: 30 }, (_, at) => `${at + 7},Dee\n`).join("")}`);
    const other = "{ tool: query_db, tables: items, deny: true }";
    expect(await previewUnder(other, "export_csv", exported)).toContain("Ana");
    expect(await previewUnder(other.replace("items", "users"), "export_csv", exported)).not.toContain("Ana");
    expect(await previewUnder(other, "import_csv", USERS)).toContain("Dee");
    expect(await previewUnder("{ tool: read_file, paths: a.csv, deny: true }", "import_csv", USERS)).not.toMatch(
      /Dee|"data"/,
    );
  });

  test("100,000 rows go out and come back", async () => {
    const { approve, rows } = await open(`
      CREATE TABLE big (id INTEGER PRIMARY KEY, name TEXT, price NUMERIC(8, 2));`);
    await approve("export_csv", {
      sql: `${series(100_000)} SELECT n AS id, 'Item ' || n AS name, '1.25' AS price FROM series`,
      path: "a.csv",
    });
    await approve("import_csv", { path: "a.csv", table: "big" });
    expect((await rows("SELECT count(*), sum(price) FROM big")).flat().map(Number)).toEqual([100_000, 125_000]);
  }, 180_000);
}

describe("CSV files and SQLite", () => {
  importsAndExports(withSqlite);

  test("an export and then an import gives the same values", async () => {
    const columns =
      "id INTEGER PRIMARY KEY, n INTEGER, r REAL, t TEXT, b BLOB, d DATETIME, anything, twice AS (id * 2)";
    const floats = fc.sample(fc.double({ min: -1e15, max: 1e15, noNaN: true }), { seed: 1, numRuns: 300 });
    const { approve, rows } = await withWorkspace(
      withSqlite,
      `CREATE TABLE a (${columns}); CREATE TABLE b (${columns});
      INSERT INTO a VALUES (1, -9223372036854775808, 9e999, '', x'00ff', '2024-01-31T10:00:00Z', 12),
        (2, NULL, 1.234, '=1+1', x'', 1706695200, '007'), (3, 0, -0.1, ' é\n"x" ', NULL, '2024-01-31', x'01');
      INSERT INTO a (r) VALUES ${floats.map((each) => `(${each})`)};`,
    );
    await approve("export_csv", { sql: "SELECT * FROM a", path: "a.csv" });
    await approve("import_csv", { path: "a.csv", table: "b" });
    expect(await rows("SELECT * FROM a EXCEPT SELECT * FROM b")).toEqual([]);
  });

  test("rows with and without a key can share a file", async () => {
    const { approve, write, rows } = await withWorkspace(withSqlite, SHOP);
    write("id,name\n,Dee\n4,Eli\n");
    await approve("import_csv", USERS);
    expect((await rows("SELECT id, name FROM users WHERE id > 3")).flat()).toEqual([4, "Eli", 5, "Dee"]);
  });
});

describe.skipIf(lacks("postgres"))("CSV files and Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  const withDatabase: WithDatabase = (schema) => withPostgres(postgres, schema);
  importsAndExports(withDatabase);

  test("an amount of money with a decimal comma keeps its value", async () => {
    const { tools, write, rows } = await withWorkspace(withDatabase, "CREATE TABLE t (id int, m money)");
    write("id;m\n1;12,50\n2;1,99\n");
    await tools.text("import_csv", { path: "a.csv", table: "t" });
    expect(await rows("SELECT m::numeric FROM t ORDER BY id")).toEqual([["12.50"], ["1.99"]]);
  });

  const TYPES = `
    CREATE TYPE mood AS ENUM ('fine', 'sad');
    CREATE DOMAIN code AS varchar(3) CHECK (VALUE <> 'bad');
    CREATE TABLE a (
      id bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY, n numeric, price numeric(6, 2), f float8, r real, t text,
      c char(3), code code, mood mood, ok boolean, d date, at timestamptz, span interval, u uuid, b bytea, list text[],
      j jsonb, bits bit(3), twice numeric GENERATED ALWAYS AS (price * 2) STORED);`;

  test("an export and then an import gives the same values", async () => {
    const { approve, rows } = await withWorkspace(
      withDatabase,
      `${TYPES} CREATE TABLE b (LIKE a INCLUDING ALL);
      INSERT INTO a OVERRIDING SYSTEM VALUE VALUES
        (9223372036854775807, 12345678901234567890.1234567890, -1.50, 0.30000000000000004, 1.234, '', 'a', 'ab', 'sad', true,
          '0044-03-15 BC', '2024-01-31 10:00:00.123456+05:30', '-1 day', gen_random_uuid(), '\\x00ff', '{"a,b",NULL,""}',
          '{"n": 12345678901234567890}', B'101'),
        (2, 'NaN', 0, '-Infinity', 1e-30, E'=1\\r\\n', NULL, '', NULL, false, 'infinity', NULL, NULL, NULL, '', '{}', '"x"', NULL);`,
    );
    await approve("export_csv", { sql: "SELECT * FROM a", path: "a.csv" });
    await approve("import_csv", { path: "a.csv", table: "b" });
    expect(await rows("SELECT whole::text FROM b AS whole ORDER BY id")).toEqual(
      await rows("SELECT whole::text FROM a AS whole ORDER BY id"),
    );
  });

  test("a value that does not fit its type is named", async () => {
    const { refusal } = await withWorkspace(withDatabase, TYPES);
    for (const [column, value, reason] of [
      ["code", "long", "has 4 characters"],
      ["code", "bad", "violates check constraint"],
      ["mood", "glad", "is not among fine and sad"],
      ["price", "1.005", "would be rounded"],
      ["u", "nope", "invalid input syntax for type uuid"],
      ["list", "a", "malformed array literal"],
    ])
      expect(await refusal("a", `t,${column}\nx,\nx,${value}\nx,\n`)).toMatch(
        new RegExp(`Row 3, column ${column}: .*${reason}`),
      );
  });

  test("an import that cannot be rehearsed still shows its rows, and has its keys checked", async () => {
    const { approve, tools, write, refusal, rows } = await withWorkspace(
      withDatabase,
      `CREATE TABLE users (id int PRIMARY KEY, name text NOT NULL DEFAULT 'nobody');
      CREATE FUNCTION call_out() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN EXECUTE ''SELECT '' || NEW.id; RETURN NEW; END';
      CREATE TRIGGER call_out AFTER INSERT ON users FOR EACH ROW EXECUTE FUNCTION call_out();`,
    );
    expect(await refusal("users", "id\n1\n1\n")).toContain('Row 3, column id: "1" is already in row 2');
    write("id,name\n1,Ann\n2,\n");
    const { effect, parts, digest = "" } = await tools.preview("import_csv", USERS);
    expect(effect).toMatchObject({ unmeasured: expect.stringContaining("call_out"), rows: [{ count: 2 }] });
    expect(parts).toMatchObject([
      {
        total: 2,
        rows: [
          ["1", "Ann"],
          ["2", "(default)"],
        ],
      },
    ]);
    write("id,name\n1,Ann\n3,\n");
    await tools.drifts("import_csv", USERS, digest);
    await approve("import_csv", USERS);
    expect((await rows("SELECT name FROM users ORDER BY id")).flat()).toEqual(["Ann", "nobody"]);
  });

  test("ids and times that the database makes are no drift, and given ids are warned of", async () => {
    const { approve, tools, write } = await withWorkspace(
      withDatabase,
      "CREATE TABLE users (id serial PRIMARY KEY, name text, made timestamptz NOT NULL DEFAULT now())",
    );
    write("name,made\nAnn,\nBen,2024-01-31 10:00\n");
    expect(await approve("import_csv", USERS)).toContain("Inserted 2 rows");
    write("id,name\n1,Cy\n");
    expect((await tools.preview("import_csv", USERS)).effect?.warnings).toEqual([]);
    write("id,made\n50,2024-01-31 10:00\n");
    expect((await tools.preview("import_csv", USERS)).effect).toMatchObject({
      warnings: [expect.stringContaining("ahead of the sequence users_id_seq")],
      notes: expect.arrayContaining([expect.stringContaining("time zone UTC")]),
    });
  });
});
