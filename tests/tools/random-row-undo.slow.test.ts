import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { lacks } from "../support/needs.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { type WithDatabase, withPostgres, withSqlite } from "./databases.ts";
import { type Dialect, randomChange } from "./random-database.ts";
import { dumpExactly, undoable } from "./row-undo.setup.ts";

const RUNS = { seed: Number(process.env.SEED ?? 1), numRuns: Number(process.env.RUNS ?? 40), endOnFailure: true };

/** The statements run as one change, or each as its own. Either way, one undo must reverse them all. */
async function checkUndoAgainstDumps(dialect: Dialect, withDatabase: WithDatabase) {
  const { databaseUrl, exec, rows } = await withDatabase(
    dialect === "sqlite" ? "PRAGMA synchronous = OFF" : "SELECT 1",
  );
  const db = undoable(databaseUrl);
  async function clear() {
    if (dialect === "postgres") return exec("DROP SCHEMA public CASCADE; CREATE SCHEMA public");
    const objects = await rows("SELECT type, name FROM sqlite_schema WHERE type IN ('table', 'view')");
    await exec(
      `PRAGMA foreign_keys = OFF; ${objects.map(([type, name]) => `DROP ${type} ${name};`).join("")} PRAGMA foreign_keys = ON`,
    );
  }
  const isRefused = (sql: string) =>
    db.preview(sql).then(
      () => false,
      (error) => /database refused|would change/.test(error.message) || Promise.reject(error),
    );

  let undone = 0;
  const random = randomChange(dialect, { triggers: false, schemaChanges: false });
  const property = fc.asyncProperty(random, fc.boolean(), async ({ schema, sql }, isOneChange) => {
    await clear();
    await exec(`BEGIN; ${schema}; COMMIT`);
    const first = await dumpExactly(dialect, rows);
    const changes = [];
    for (const part of isOneChange ? [sql] : sql.split(";\n")) {
      if (!(await isRefused(part))) changes.unshift(await db.change(part));
    }
    expect(changes.flatMap(({ effect }) => effect.irreversible ?? [])).toEqual([]);
    if (JSON.stringify(await dumpExactly(dialect, rows)) === JSON.stringify(first)) return;
    const { effect } = await db.undo(...changes);
    expect(await dumpExactly(dialect, rows)).toEqual(first);
    expect([effect.unmeasured, ...effect.warnings.filter((text) => !text.includes("every row"))]).toEqual([undefined]);
    undone++;
  });
  await fc.assert(property, RUNS);
  expect(undone).toBeGreaterThan(RUNS.numRuns / 2);
}

const TITLE = "a random change and then its undo give the first dump";

test(`on SQLite, ${TITLE}`, () => checkUndoAgainstDumps("sqlite", withSqlite), 600_000);

describe.skipIf(lacks("postgres"))("on Postgres [needs postgres]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres?.stop());

  test(TITLE, () => checkUndoAgainstDumps("postgres", (schema) => withPostgres(postgres, schema)), 600_000);
});
