import { expect, test } from "vitest";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { ANA, call, startAgent, transfer, turn } from "../../support/agent.ts";
import { loadReport } from "../../support/report.ts";

const IBAN = "DE89370400440532013000";
const TOKEN = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;

/** Every key of a Redis, with all that it holds. */
async function dump(redis) {
  const readers = {
    string: (key) => redis.get(key),
    hash: (key) => redis.hgetall(key),
    list: (key) => redis.lrange(key, 0, -1),
    set: (key) => redis.smembers(key),
    zset: (key) => redis.zrange(key, 0, -1),
    stream: (key) => redis.xrange(key, "-", "+"),
    none: () => null,
  };
  return Promise.all((await redis.keys("*")).map(async (key) => [key, await readers[await redis.type(key)](key)]));
}

async function expectNowhere(agent, runId, approval, secrets) {
  const run = await agent.run(runId);
  const latest = await agent.latest(approval);
  const places = {
    run,
    report: await loadReport(agent.store, run),
    view: buildApprovalView(latest, ANA),
    receipts: [latest.receipt, latest.execution],
    audit: await agent.audit(),
    logs: agent.logs,
    redis: await dump(agent.store.redis),
  };
  const leaks = Object.entries(places).filter(([, held]) =>
    secrets.some((secret) => JSON.stringify(held).includes(secret)),
  );
  expect(leaks).toEqual([]);
  expect(JSON.stringify(places.redis)).toContain(approval.id);
  expect(JSON.stringify(places.report)).toContain("[redacted]");
}

test("a redacted field and a token are nowhere to be read, through an edit, while the tool gets both", async () => {
  const agent = await startAgent({ bank: true, policy: "rules: [{ tool: bank__transfer, redact_fields: [iban] }]" });
  const args = { iban: IBAN, memo: `Use ${TOKEN} for ${IBAN}` };
  agent.model.script(
    turn(transfer({ ...args, amount: "five" })),
    { ...turn(transfer(args)), content: `Paying ${IBAN}.` },
    { content: `Paid ${IBAN} with ${TOKEN}.` },
  );
  const runId = await agent.give(`Pay ${IBAN} with ${TOKEN}.`);
  const approval = await agent.approval(runId);
  await expectNowhere(agent, runId, approval, [IBAN, TOKEN]);

  const { fields } = buildApprovalView(approval, ANA);
  const typed = { ...Object.fromEntries(fields.map(({ name, text }) => [name, text])), amount: "7", iban: "XX00" };
  expect(await agent.act(approval, ANA, { type: "edit", fields: typed })).toEqual([]);
  await agent.act(await agent.latest(approval, ({ edit }) => !edit), ANA, {
    type: "approve",
    comment: `Checked ${IBAN}.`,
  });
  await agent.ended(runId);
  expect(agent.transfers().map((each) => each.arguments)).toEqual([{ to: "acme", amount: 7, ...args }]);
  await expectNowhere(agent, runId, approval, [IBAN, TOKEN]);
});

test("a redacted column is hidden in a preview's rows, and in results that repeat it", async () => {
  const agent = await startAgent({ policy: "rules: [{ tool: update_db, redact_fields: [phone] }]" });
  const phones = ["+1 202 555 0102", "+1 202 555 0199"];
  const { runId, approval } = await agent.waiting(
    turn(call("query_db", { sql: "select * from users where id = 2" })),
    turn(call("update_db", { table: "users", where: { id: 2 }, set: { phone: phones[1] } })),
    { content: `It was ${phones[0]}, and is ${phones[1]}.` },
  );
  await agent.approve(approval);
  await agent.ended(runId);
  expect(agent.sql("select phone from users where id = 2")).toEqual([phones[1]]);
  await expectNowhere(agent, runId, approval, phones);
});
