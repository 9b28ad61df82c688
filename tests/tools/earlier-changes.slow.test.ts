import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { META_EXPECT, META_SHOWN, PREVIEW_TOOL } from "../../src/shared/rules/calls/bundled-tools.ts";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { counts, SHOP, series, type WithDatabase, withPostgres, withSqlite } from "./databases.ts";

const sql = (text: string) => ({ tool: "change_db", args: { sql: text } });
const update = (table, where, set) => ({ tool: "update_db", args: { table, where, set } });
const remove = (table, where) => ({ tool: "delete_db_record", args: { table, where } });

function rehearsesInOrder(withDatabase: WithDatabase, serial: string) {
  const LOG = `CREATE TABLE log (id ${serial} PRIMARY KEY, what TEXT, at TIMESTAMP DEFAULT CURRENT_TIMESTAMP);`;

  /** Rehearses the calls as far as they can be, then runs those with their digests. Gives what each was shown to do. */
  async function rehearseAndRun(calls, schema = SHOP + LOG) {
    const { tools } = await withDatabase(schema);
    const previews = [];
    for (const [at, call] of calls.entries()) {
      const { outcome, text, structured } = await tools.call(PREVIEW_TOOL, { ...call, earlier: calls.slice(0, at) });
      if (outcome === "ok") previews.push(structured);
      else {
        expect(text).toMatch(/only after the earlier calls have run/);
        break;
      }
    }
    for (const [at, { digest, effect }] of previews.entries()) {
      const _meta = { [META_EXPECT]: digest, [META_SHOWN]: effect };
      const result = await tools.client.callTool({ name: calls[at].tool, arguments: calls[at].args, _meta });
      expect(result.isError, `call ${at + 1}: ${JSON.stringify(result.content)}`).toBeUndefined();
    }
    return previews.map(counts);
  }

  test("a row is changed twice, and then deleted with what is left of its orders", async () => {
    const shown = await rehearseAndRun([
      update("orders", { id: 10 }, { total: 50 }),
      sql("UPDATE orders SET total = total * 2 WHERE user_id = 1"),
      remove("orders", { id: 11 }),
      remove("users", { id: 1 }),
    ]);
    expect(shown).toEqual([
      { "orders update statement": 1 },
      { "orders update statement": 2 },
      { "orders delete statement": 1, "items delete cascade": 2 },
      { "users delete statement": 1, "orders delete cascade": 1, "items delete cascade": 1, "notes update cascade": 1 },
    ]);
  });

  test("a call finds the rows that earlier ones inserted, moved into its way, or restored", async () => {
    const shown = await rehearseAndRun([
      sql("INSERT INTO users VALUES (4, 'Di', NULL, 'red')"),
      sql("INSERT INTO orders VALUES (13, 4, 1)"),
      update("users", { id: 3 }, { team: "red" }),
      update("users", { team: "red" }, { team: "blue" }),
      remove("users", { id: 4 }),
    ]);
    expect(shown.slice(3)).toEqual([
      { "users update statement": 4 },
      { "users delete statement": 1, "orders delete cascade": 1 },
    ]);
  });

  test("ids and times that are made at run time are no drift, and a call that deletes such a row waits", async () => {
    const insert = sql("INSERT INTO log (what) VALUES ('x')");
    const shown = await rehearseAndRun([insert, insert, insert, sql("DELETE FROM log")]);
    expect(shown).toEqual(Array(3).fill({ "log insert statement": 1 }));
  });

  test("nothing is rehearsed after a change of schema", async () => {
    expect(await rehearseAndRun([sql("ALTER TABLE users ADD tier TEXT"), remove("users", { id: 3 })])).toHaveLength(1);
  });

  test("200 calls on one table are each rehearsed and run", async () => {
    const schema = `CREATE TABLE seats (id INTEGER PRIMARY KEY, state TEXT); ${series(200)} INSERT INTO seats SELECT n, 'free' FROM series;`;
    const calls = Array.from({ length: 200 }, (_, at) => update("seats", { id: at + 1 }, { state: "sold" }));
    expect(await rehearseAndRun(calls, schema)).toEqual(Array(200).fill({ "seats update statement": 1 }));
  }, 240_000);
}

describe("on SQLite", () => rehearsesInOrder(withSqlite, "INTEGER"));

describe.skipIf(lacks("postgres"))("on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());
  rehearsesInOrder((schema) => withPostgres(postgres, schema), "SERIAL");
});
