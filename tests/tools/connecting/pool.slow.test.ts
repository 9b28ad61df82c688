import { execFile } from "node:child_process";
import { join } from "node:path";
import { promisify } from "node:util";
import { sql } from "kysely";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { connectToPostgres } from "../../../src/tools/database/postgres/connection.ts";
import { createPostgresPool } from "../../../src/tools/database/postgres/pool.ts";
import { lacks } from "../../support/needs.ts";
import { type PgBouncer, startPgBouncer } from "../../support/pgbouncer.ts";
import { type Postgres, startPostgres } from "../../support/postgres.ts";
import { connectTools } from "../../support/tools.ts";
import { SHOP, withPostgres } from "../databases.ts";

const OURS = "FROM pg_stat_activity WHERE datname = current_database() AND application_name = 'holdpoint'";
const LOCKS = "SELECT 1 FROM pg_locks WHERE locktype = 'advisory'";

describe.skipIf(lacks("postgres") || lacks("pgbouncer"))("the pool [needs postgres, pgbouncer]", () => {
  let postgres: Postgres;
  let pgbouncer: PgBouncer;
  beforeAll(async () => {
    postgres = await startPostgres();
    pgbouncer = await startPgBouncer(postgres, { poolSize: 3, database: `connect_query='SET work_mem = "7MB"'` });
  }, 60_000);
  afterAll(() => Promise.all([pgbouncer?.stop(), postgres?.stop()]));
  const toolsAt = (databaseUrl: string) =>
    connectTools({ workspace: join(postgres.folder, "none"), databaseUrl, offLimits: [] });

  describe.each(["directly", "behind PgBouncer"])("%s", (way) => {
    const route = (url: string) => (way === "directly" ? url : pgbouncer.urlOf(url));

    test("Prisma's schema and libpq's options apply to each call, and to no other client", async () => {
      const { databaseUrl } = await withPostgres(
        postgres,
        `CREATE SCHEMA "App"; CREATE TABLE "App".t AS SELECT 'app' AS v; CREATE TABLE t AS SELECT 'public' AS v`,
      );
      const url = route(databaseUrl);
      const tools = await toolsAt(`${url}?schema=App&pgbouncer=true&connection_limit=1&options=-c%20app.tenant%3D7`);
      const sql = "SELECT v, coalesce(current_setting('app.tenant', true), '') AS tenant FROM t";
      const replies = await Promise.all([1, 2, 3].map(() => tools.json("query_db", { sql })));
      expect(replies.flatMap(({ rows }) => rows)).toEqual(Array(3).fill({ v: "app", tenant: "7" }));
      expect((await (await toolsAt(url)).json("query_db", { sql })).rows).toEqual([{ v: "public", tenant: "" }]);
    });

    test("changes are measured and made under connection_limit=1", async () => {
      const { databaseUrl, rows } = await withPostgres(postgres, SHOP);
      const tools = await toolsAt(`${route(databaseUrl)}?connection_limit=1`);
      const change = async (id: number) => {
        const args = { table: "users", where: { id } };
        const { effect, digest } = await tools.preview("delete_db_record", args);
        expect(effect?.unmeasured).toBeUndefined();
        await tools.text("delete_db_record", args, digest);
      };
      await Promise.all([1, 2].map(change));
      expect(await rows("SELECT id FROM users")).toEqual([[3]]);
    });

    test("a lock that a function takes in a query ends with the call", async () => {
      const { databaseUrl, rows } = await withPostgres(
        postgres,
        "CREATE FUNCTION grab() RETURNS void LANGUAGE sql AS $$ SELECT pg_advisory_lock(1) $$",
      );
      const tools = await toolsAt(route(databaseUrl));
      await Promise.all([1, 2, 3].map(() => tools.json("query_db", { sql: "SELECT pg_sleep(0.1)" })));
      await tools.json("query_db", { sql: "SELECT grab()" });
      expect(await rows(LOCKS)).toEqual([]);
    });

    test("what a committed transaction leaves in its session reaches no later one", async () => {
      const { databaseUrl, rows } = await withPostgres(postgres, "");
      const pool = createPostgresPool(route(databaseUrl), {});
      const acquireThree = (signal = AbortSignal.timeout(20_000)) =>
        Promise.all([1, 2, 3].map(() => pool.acquire(signal)));
      const state = `BEGIN; SELECT current_user, to_regclass('left_over'), current_setting('work_mem') AS memory,
        current_setting('search_path') AS path, current_setting('application_name') AS name`;
      async function readEverySession() {
        const held = await acquireThree();
        const states = await Promise.all(held.map(async ({ client }) => (await client.query(state))[1].rows[0]));
        for (const { rollBack, release } of held) await rollBack().then(() => release(false));
        return states;
      }
      const before = await readEverySession();
      const signal = AbortSignal.timeout(20_000);
      const connection = await connectToPostgres(pool, { mode: "write", timeLimitMs: 20_000, signal });
      await connection.fetch(sql`DO $$ BEGIN CREATE TEMP TABLE left_over (); PERFORM pg_advisory_lock(1);
        SET search_path = elsewhere; SET work_mem = '1MB'; SET ROLE pg_monitor; END $$`);
      await connection.commit();
      await connection.close();
      expect(await rows(LOCKS)).toEqual([]);
      expect(await readEverySession()).toEqual(before);
      expect(before[0]).toMatchObject({ name: "holdpoint", memory: way === "directly" ? "4MB" : "7MB" });
    });
  });

  test("calls share a named connection, outlive its death, and it closes when idle", async () => {
    const { tools, rows } = await withPostgres(postgres, "");
    const pid = async () => (await tools.json("query_db", { sql: "SELECT pg_backend_pid() AS pid" })).rows[0].pid;
    const first = await pid();
    expect([[await pid()]]).toEqual(await rows(`SELECT pid ${OURS}`));
    expect(await pid()).toBe(first);
    await rows(`SELECT pg_terminate_backend(pid, 5000) ${OURS}`);
    expect(await pid()).not.toBe(first);
    await expect.poll(() => rows(`SELECT 1 ${OURS}`), { timeout: 15_000 }).toEqual([]);
  });

  test("connection_limit makes another call wait, but not a call's own second connection", async () => {
    const pool = createPostgresPool(`${await postgres.createDatabase()}?connection_limit=1`, {});
    const signal = AbortSignal.timeout(20_000);
    const held = [await pool.acquire(signal), await pool.acquire(signal, { isSecond: true })];
    await expect(pool.acquire(AbortSignal.timeout(200))).rejects.toThrow("other calls hold every connection");
    const next = pool.acquire(AbortSignal.timeout(20_000));
    for (const { release } of held) release(false);
    (await next).release(true);
  });

  test("an idle connection does not keep the process alive", async () => {
    const program = `
      const { createPostgresPool } = await import("./src/tools/database/postgres/pool.ts");
      const held = await createPostgresPool(process.argv[1], {}).acquire(new AbortController().signal);
      held.release(false);
      process.on("exit", () => console.log(held.client.connection.stream.writable ? "still open" : "closed"));`;
    const args = ["--import=tsx", "--input-type=module", "-e", program, await postgres.createDatabase()];
    expect((await promisify(execFile)(process.execPath, args)).stdout.trim()).toBe("still open");
  });
});
