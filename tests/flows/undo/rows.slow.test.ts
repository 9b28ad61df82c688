import pg from "pg";
import { afterAll, beforeAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { HoldpointError } from "../../../src/shared/base/errors.ts";
import { keys } from "../../../src/shared/store/redis/keys.ts";
import * as asking from "../../../src/tools/ask-worker.ts";
import { call, createAgent, DONE, Q1, turn } from "../../support/agent.ts";
import { lacks } from "../../support/needs.ts";
import { type Postgres, startPostgres } from "../../support/postgres.ts";
import { until } from "../../support/world.ts";
import { addUndo, startUndoAgent } from "./undo.setup.ts";

const { saveBeforeCommit } = asking;
const DELETE_BOB = call("delete_db_record", { table: "users", where: { id: 2 } });
const DELETE_FILE = call("delete_file", { path: Q1 });
const dump = (agent) => [
  agent.sql("select json_array(id, name, email, phone, status) from users order by id"),
  agent.sql("select json_array(id, user_id, item, total, status) from orders order by id"),
];

test("one undo reverses a run's rows, with their cascades, and its files", async () => {
  const agent = await startUndoAgent();
  const before = [dump(agent), agent.file(Q1)];
  const raise = call("change_db", { sql: "UPDATE orders SET total = total * 2" });
  const { run } = await agent.undo(await agent.ran(raise, DELETE_FILE, DELETE_BOB));
  expect((await agent.approveAll(run.id)).status).toBe("completed");
  expect([dump(agent), agent.file(Q1)]).toEqual(before);
});

test("if the files fail after the rows, the answer says so, and another undo reverses just the files", async () => {
  const agent = await startUndoAgent();
  const before = dump(agent);
  const runId = await agent.ran(DELETE_FILE, DELETE_BOB);
  vi.spyOn(asking, "saveBeforeCommit")
    .mockImplementationOnce(saveBeforeCommit)
    .mockRejectedValueOnce(new HoldpointError("The disk is full."));
  expect(await agent.approveAll((await agent.undo(runId)).run.id)).toMatchObject({
    status: "failed",
    answer: expect.stringMatching(
      /^The rows were reversed, but the files were not\. The disk is full\..*\n\nInserted 4 rows in 2 tables\.$/,
    ),
  });
  expect([dump(agent), agent.file(Q1)]).toEqual([before, undefined]);
  expect(await agent.events("call.undone")).toMatchObject([{ detail: { tool: "delete_db_record" } }]);

  const { run } = await agent.undo(runId);
  expect((await agent.approval(run.id)).request.preview.effect.rows).toEqual([]);
  await agent.approveAll(run.id);
  expect([dump(agent), agent.file(Q1)]).toEqual([before, expect.stringContaining("January")]);
});

describe.skipIf(lacks("postgres"))("on Postgres [needs Postgres]", { timeout: 120_000 }, () => {
  let postgres: Postgres;
  beforeAll(async () => {
    postgres = await startPostgres();
  });
  afterAll(() => postgres.stop());

  test("a worker that dies while its COMMIT waits is followed by one that waits too, and asks nobody", async () => {
    const url = await postgres.createDatabase();
    const client = new pg.Client(url);
    await client.connect();
    onTestFinished(() => client.end());
    const read = async (sql) => (await client.query({ text: sql, rowMode: "array" })).rows.flat();
    await client.query("CREATE TABLE accounts (id int PRIMARY KEY, balance int); INSERT INTO accounts VALUES (1, 10)");
    const agent = addUndo(await createAgent({ env: { HOLDPOINT_DATABASE_URL: url } }));
    const worker = await agent.spawn("worker");
    const raise = call("change_db", { sql: "UPDATE accounts SET balance = balance + 1" });
    const { runId, approval } = await agent.waiting(turn(raise), DONE);

    // A commit stays in progress until a standby that does not exist has confirmed it.
    const waitForStandby = async (name) => {
      await client.query(`ALTER SYSTEM SET synchronous_standby_names = '${name}'`);
      await client.query("SELECT pg_reload_conf()");
      await until(async () => (await read("SHOW synchronous_standby_names"))[0] === name);
    };
    await waitForStandby("nobody");
    await agent.approve(approval);
    await until(async () => (await read("SELECT pid FROM pg_stat_activity WHERE wait_event = 'SyncRep'")).length > 0);
    await worker.kill();
    await agent.start();
    await until(async () => (await agent.store.redis.exists(keys.fence(runId))) === 0, "a look and a lease given up");
    expect((await agent.trace(runId)).at(-1).type).toBe("claim");

    await waitForStandby("");
    expect((await agent.ended(runId)).status).toBe("completed");
    expect(await agent.events("call.looked_up")).toMatchObject([{ detail: { outcome: "made" } }]);
    expect(await read("SELECT balance FROM accounts")).toEqual([11]);
    await agent.approveAll((await agent.undo(runId)).run.id);
    expect(await read("SELECT balance FROM accounts")).toEqual([10]);
  });
});
