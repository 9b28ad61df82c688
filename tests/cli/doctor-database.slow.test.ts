import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { checkPostgres, judgePostgres } from "../../src/cli/doctor/database.ts";
import { inspectPostgres } from "../../src/tools/database/postgres/inspect.ts";
import { lacks } from "../support/needs.ts";
import { startPgBouncer } from "../support/pgbouncer.ts";
import { type Postgres, startPostgres } from "../support/postgres.ts";
import { SHOP, withPostgres } from "../tools/databases.ts";
import { lines } from "./doctor.setup.ts";

describe.skipIf(lacks("postgres") || lacks("pgbouncer"))("doctor on Postgres [needs postgres, pgbouncer]", () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  }, 60_000);
  afterAll(() => postgres?.stop());
  let roles = 0;
  async function asRole(setUp: string, query = "") {
    const role = `agent${++roles}`;
    const schema = `${SHOP} CREATE USER AGENT; GRANT SELECT ON users, orders TO AGENT; ${setUp}`;
    const { databaseUrl } = await withPostgres(postgres, schema.replaceAll("AGENT", role));
    return lines(await checkPostgres(databaseUrl.replace("postgres@", `${role}@`) + query, {}));
  }

  test("says what a plain role may do, and has no warning", async () => {
    const said = await asRole("GRANT UPDATE (team), DELETE ON users TO AGENT; ALTER TABLE notes OWNER TO AGENT");
    expect(said).toContain(
      "Of 4 tables, the role agent1 may read 3, insert into 1, update 2, delete from 2, and alter or drop 1.",
    );
    expect(said).toMatch(/reached directly, on this machine.*only its own sessions/s);
    expect(said).not.toMatch(/warning|failure|Row security/);
  });

  test.each([
    ["ALTER ROLE AGENT SUPERUSER", "", /warning: The role \w+ is a superuser/],
    ["GRANT pg_execute_server_program TO AGENT", "", /warning: It belongs to pg_execute_server_program/],
    ["ALTER ROLE AGENT SET track_counts = off", "", /warning: track_counts is off/],
    ["ALTER ROLE AGENT SET default_transaction_read_only = on", "", /warning: .*read-only/],
    ["REVOKE ALL ON users, orders FROM AGENT", "", /warning: .*may read 0.*Grant it SELECT/],
    ["ALTER TABLE users ENABLE ROW LEVEL SECURITY", "", /ok: Row security limits what it sees of 1 table/],
    ["", "?schema=missing", /failure: The URL's schema missing does not exist/],
    ["", "?pool=5&options=-c%20lock_timeout=0", /warning: .*pool and lock_timeout, which Holdpoint ignores/],
  ])("notices %s%s", async (setUp, query, finding) => expect(await asRole(setUp, query)).toMatch(finding));

  test("notices a pooler", async ({ onTestFinished }) => {
    const pgbouncer = await startPgBouncer(postgres);
    onTestFinished(pgbouncer.stop);
    expect(lines(await checkPostgres(pgbouncer.urlOf(await postgres.createDatabase()), {}))).toContain(
      "through a pooler",
    );
  });

  test.each([
    ["db.example", "prefer", undefined, /^warning: .*without TLS/],
    ["db.example", "prefer", "nothing", /^warning: .*does not check its certificate/],
    ["localhost", "require", "nothing", /^warning: .*sslmode=require does not check its certificate/],
    ["db.example", "verify-ca", "authority", /^warning: .*does not check the name/],
    ["db.example", "verify-full", "authority and name", /^ok: .*verified/],
  ] as const)("judges %s with sslmode=%s", async (address, sslmode, verifies, finding) => {
    const facts = await inspectPostgres(await postgres.createDatabase(), {});
    expect(lines(judgePostgres({ ...facts, host: { ...facts.host, address }, sslmode, verifies }))).toMatch(finding);
  });
});
