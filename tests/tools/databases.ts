import { join } from "node:path";
import Sqlite from "libsql";
import pg from "pg";
import { onTestFinished } from "vitest";
import type { Postgres } from "../support/postgres.ts";
import { scratchFolder } from "../support/scratch.ts";
import { connectTools } from "../support/tools.ts";

export const SHOP = `
  CREATE TABLE users (id INTEGER PRIMARY KEY, name TEXT NOT NULL, email TEXT UNIQUE, team TEXT);
  CREATE TABLE orders (
    id INTEGER PRIMARY KEY,
    user_id INTEGER NOT NULL REFERENCES users ON DELETE CASCADE ON UPDATE CASCADE,
    total INTEGER CHECK (total >= 0)
  );
  CREATE TABLE items (id INTEGER PRIMARY KEY, order_id INTEGER REFERENCES orders (id) ON DELETE CASCADE, sku TEXT);
  CREATE TABLE notes (id INTEGER PRIMARY KEY, author INTEGER REFERENCES users ON DELETE SET NULL ON UPDATE SET NULL);
  INSERT INTO users VALUES
    (1, 'Ana', 'ana@example.com', 'red'), (2, 'Ben', 'ben@example.com', 'red'), (3, 'Cy', NULL, 'blue');
  INSERT INTO orders VALUES (10, 1, 5), (11, 1, 6), (12, 2, 7);
  INSERT INTO items VALUES (100, 10, 'a'), (101, 11, 'b'), (102, 11, 'c'), (103, 12, 'd');
  INSERT INTO notes VALUES (1000, 1), (1001, 2);
`;

/** SQL for a table `series` of the numbers from 1. */
export const series = (count: number) =>
  `WITH RECURSIVE series (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM series WHERE n < ${count})`;

export type WithDatabase = (schema: string, databaseMs?: number) => ReturnType<typeof withSqlite>;

/** The tools on a new database, and a connection of the test's own to it. */
export async function withSqlite(schema: string, databaseMs?: number) {
  const folder = scratchFolder();
  const databaseUrl = join(folder, "my shop #1.db");
  const database = new Sqlite(databaseUrl, { timeout: 20_000 });
  onTestFinished(() => void database.close());
  database.exec(schema);
  return {
    tools: await connectTools({ workspace: join(folder, "workspace"), databaseUrl, offLimits: [] }, databaseMs),
    folder,
    databaseUrl,
    exec: async (sql: string) => void database.exec(sql),
    rows: async (sql: string) => database.prepare(sql).raw().all() as unknown[][],
  };
}

export async function withPostgres(postgres: Postgres, schema: string, databaseMs?: number) {
  const databaseUrl = await postgres.createDatabase();
  const client = new pg.Client(databaseUrl);
  await client.connect();
  onTestFinished(() => client.end());
  await client.query(schema);
  return {
    tools: await connectTools(
      { workspace: join(postgres.folder, "workspace"), databaseUrl, offLimits: [] },
      databaseMs,
    ),
    folder: postgres.folder,
    databaseUrl,
    exec: async (sql: string) => void (await client.query(sql)),
    rows: async (text: string) => (await client.query({ text, rowMode: "array" })).rows as unknown[][],
  };
}

/** A preview's counts, as in `{"orders delete cascade": 2}`. */
export const counts = ({ effect }): Record<string, number> =>
  Object.fromEntries(effect.rows.map(({ table, action, cause, count }) => [`${table.name} ${action} ${cause}`, count]));

/** One column of each sample in a preview. */
export const samples = ({ parts }, column: string) =>
  parts.map(({ columns, rows }) => rows.map((row) => row[columns.indexOf(column)]));
