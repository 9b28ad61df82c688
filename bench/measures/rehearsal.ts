import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import Sqlite from "libsql";
import pg from "pg";
import { startPostgres } from "../../tests/support/postgres.ts";
import { Rig, type Rows, type Size } from "../rig.ts";

const TOOL_SERVER = fileURLToPath(new URL("../../dist/cli/tool-server.js", import.meta.url));

interface Database {
  url: string;
  /** Runs the statement, fetches its rows, and rolls it back. */
  bare(sql: string): Promise<unknown>;
  /** Clears what the rolled-back work has left, so that each try starts alike. */
  tidy(): Promise<unknown>;
}

function schema(orders: number): string {
  const series = `WITH RECURSIVE s (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM s WHERE n < ${orders})`;
  const columns = "id INTEGER PRIMARY KEY, email TEXT, status TEXT, total NUMERIC(10, 2), note TEXT";
  const values = "n, 'customer' || n || '@example.com', 'paid', n % 1000 + 0.5, 'paid in full by transfer'";
  return `CREATE TABLE orders (${columns}); CREATE TABLE events (${columns});
    CREATE TABLE items (id INTEGER PRIMARY KEY, order_id INTEGER REFERENCES orders ON DELETE CASCADE, sku TEXT);
    ${series} INSERT INTO orders SELECT ${values} FROM s; INSERT INTO events SELECT * FROM orders;
    INSERT INTO items SELECT id, id, 'sku-' || id FROM orders; CREATE INDEX items_order ON items (order_id);`;
}

async function openPostgres(rig: Rig, rows: number): Promise<Database> {
  const postgres = await startPostgres();
  rig.closers.defer(postgres.stop);
  const url = await postgres.createDatabase();
  const client = new pg.Client(url);
  await client.connect();
  rig.closers.defer(() => client.end());
  await client.query(schema(rows));
  await client.query("VACUUM ANALYZE");
  await client.query("CHECKPOINT");
  return {
    url,
    bare: (sql) => client.query(`BEGIN; ${sql}; ROLLBACK`),
    tidy: () => client.query("VACUUM events"),
  };
}

async function openSqlite(rig: Rig, rows: number): Promise<Database> {
  const url = join(rig.folder(), "data.db");
  const database = new Sqlite(url);
  rig.closers.defer(() => void database.close());
  database.exec(`${schema(rows)} PRAGMA foreign_keys = ON`);
  const bare = async (sql: string): Promise<void> => {
    database.exec("BEGIN");
    const statement = database.prepare(sql);
    if (sql.includes("RETURNING")) statement.all();
    else statement.run();
    database.exec("ROLLBACK");
  };
  return { url, bare, tidy: async () => {} };
}

/** A rehearsal by the tool server, as a worker asks for it, beside the bare statement. Linux only. */
export async function rehearsal(size: Size): Promise<Rows> {
  const table = [["Rehearsal", "Bare", "Rehearsed", "Over the bare", "Times the bare", "Peak memory"]];
  const [few, many] = [size(10_000), size(100_000)];
  const works: [what: string, sql: string, returning: string, tries: number][] = [
    ["delete 10 of 1,000,000 rows, with a cascade", "DELETE FROM orders WHERE id BETWEEN 501 AND 510", "", 21],
    ...[few, many].flatMap((count): typeof works => [
      [`delete ${count.toLocaleString("en")} rows`, `DELETE FROM events WHERE id <= ${count}`, " RETURNING *", 5],
      [
        `update ${count.toLocaleString("en")} rows`,
        `UPDATE events SET total = total + 1 WHERE id <= ${count}`,
        " RETURNING *",
        5,
      ],
    ]),
  ];
  for (const [name, open] of Object.entries({ Postgres: openPostgres, SQLite: openSqlite })) {
    await Rig.with(async (rig) => {
      const database = await open(rig, size(1_000_000));
      for (const [what, sql, returning, tries] of works) {
        const { bare, rehearsed, bytes } = await compare(database, sql, returning, tries);
        const times = [bare, rehearsed, rehearsed - bare].map((ms) => `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);
        table.push([
          `${name}: ${what}`,
          ...times,
          `${(rehearsed / bare).toFixed(1)}×`,
          `${(bytes / 1e6).toFixed(0)} MB`,
        ]);
      }
    });
  }
  return table;
}

/** The medians of the two, tried in turn, after one try that is not counted. */
async function compare(
  database: Database,
  sql: string,
  returning: string,
  tries: number,
): Promise<Record<"bare" | "rehearsed" | "bytes", number>> {
  const settings = { workspace: "/nonexistent", databaseUrl: database.url, offLimits: [], rehearsalMs: 25_000 };
  const env = { HOLDPOINT_TOOL_SETTINGS: JSON.stringify(settings) };
  const transport = new StdioClientTransport({ command: process.execPath, args: [TOOL_SERVER], env });
  const client = new Client({ name: "bench", version: "1" });
  await client.connect(transport);
  const rehearse = async (): Promise<void> => {
    const result = await client.callTool({ name: "preview_call", arguments: { tool: "change_db", args: { sql } } });
    const { effect } = (result.structuredContent ?? {}) as { effect?: { unmeasured?: string } };
    if (!effect || effect.unmeasured) throw new Error(`It was not rehearsed: ${JSON.stringify(result.content)}`);
  };
  const time = async (work: () => Promise<unknown>): Promise<number> => {
    await database.tidy();
    const start = performance.now();
    await work();
    return performance.now() - start;
  };
  const [bare, rehearsed]: [number[], number[]] = [[], []];
  try {
    for (let attempt = 0; attempt <= tries; attempt++) {
      bare.push(await time(() => database.bare(sql + returning)));
      rehearsed.push(await time(rehearse));
    }
    const median = (times: number[]): number =>
      times.slice(1).sort((a, b) => a - b)[Math.floor(tries / 2)] ?? Number.NaN;
    return { bare: median(bare), rehearsed: median(rehearsed), bytes: peakMemory(String(transport.pid)) };
  } finally {
    await client.close();
  }
}

/** Of a process and those of its children that still run. */
function peakMemory(pid: string): number {
  const children = readFileSync(`/proc/${pid}/task/${pid}/children`, "utf8").split(" ").filter(Boolean);
  const kib = /VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1];
  return children.reduce((sum, child) => sum + peakMemory(child), Number(kib) * 1024);
}
