import { expect, test } from "vitest";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { computeBatchChallenge } from "../../../src/shared/base/wire/receipt.ts";
import { listInbox } from "../../../src/shared/operations/approvals/list-approvals.ts";
import { loadCard } from "../../../src/shared/operations/approvals/load-card.ts";
import { loadVotePasskeyOptions } from "../../../src/shared/operations/factors/verify-vote-factor.ts";
import { listCallChallenges } from "../../../src/shared/rules/approvals/receipts.ts";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { ANA, BEN, CY, call, createAgent, DONE, Q1, transfer, turn } from "../../support/agent.ts";
import { allowSlowAcknowledgements, modalOf } from "../../support/bot.ts";
import { codeOf } from "../../support/devices.ts";
import { factorsIn, SITE } from "../../support/factors.ts";
import { until } from "../../support/world.ts";
import { waitingOnBatch, write, writes } from "./batches.setup.ts";

const writing = (keys: string) => ({ policy: `rules: [{ tool: write_file, require_approval: true, ${keys} }]` });
const verdictsOf = async ({ store }, { id }) => (await loadCard(store, id)).calls.map(({ verdict }) => verdict?.type);

test("201 calls take two cards, and the first is approved only after all of it was shown", async () => {
  const calls = writes(201).with(150, call("change_db", { sql: "DELETE FROM orders" }));
  const { agent, slack, runId, card, next } = await waitingOnBatch(calls, { slack: "socket" });
  allowSlowAcknowledgements(agent);
  const message = await agent.card(card);
  expect(slack.textOf(message)).toMatch(/151\. ⚠️ Deletes.*… and 192 more/s);
  expect(slack.buttonsOf(message).slice(0, 3)).toEqual(["View all", "Choose…", "Deny"]);
  expect(await listInbox(agent.store, agent.core.policy.current(), ANA, 50)).toHaveLength(1);

  await slack.click({ user: "U0BEN", message, button: "Choose…" });
  const { blocks } = await modalOf(agent, "U0BEN", /Untick/);
  expect(blocks.flatMap(({ element }) => element?.options ?? [])).toHaveLength(200);

  await slack.click({ user: "U0ANA", message, button: "View all" });
  for (const page of [1, 2]) {
    const view = await modalOf(agent, "U0ANA", new RegExp(`Page ${page} of 3`));
    expect(view.submit).toBeNull();
    await slack.click({ user: "U0ANA", view, button: "Next page" });
  }
  expect((await modalOf(agent, "U0ANA", /Page 3 of 3/)).submit.text).toBe("Approve all 200");
  await slack.submit({ user: "U0ANA", values: {} });
  for (const at of [50, 100, 150]) await until(() => agent.file(`out/${at}.txt`));
  const last = await next(card);
  await agent.card(card, /All 200 calls ran/);
  expect([last.calls, agent.file("out/200.txt"), agent.file("out/201.txt")]).toEqual([undefined, "text", undefined]);
  await agent.approve(last);
  await agent.ended(runId);
  expect((await agent.audit()).filter(({ event }) => event === "call.claimed")).toHaveLength(201);
}, 240_000);

test("a read, other approvers or a malformed call end a batch, and the order is kept", async () => {
  const { agent, runId, card, next } = await waitingOnBatch(
    [
      ...[write("a"), transfer(), call("read_file", { path: "a" })],
      ...[write("b"), write("c"), call("delete_file", { path: Q1 })],
      ...[call("write_file", {}), write("d"), call("read_file", { path: "c" })],
    ],
    { bank: true, policy: "rules: [{ tool: delete_file, approvers: [U0CY] }]" },
  );
  expect(buildApprovalView(card, ANA).title).toBe("Creates the file a, and makes 1 call of bank__transfer");
  await agent.approve(card);
  const second = await next(card);
  expect(second.calls).toHaveLength(2);
  await agent.approve(second);
  await agent.approve(await next(second), CY);
  await agent.ended(runId);
  expect((await agent.outcomes(runId)).slice(5)).toEqual(["ok", "invalid_arguments", "skipped", "ok"]);
  expect([agent.transfers().length, agent.file("d")]).toEqual([1, undefined]);
});

test("a call that the policy has come to forbid stops the rest, and the card says which ran", async () => {
  const { agent, runId, card } = await waitingOnBatch([write("a"), call("delete_file", { path: Q1 }), write("b")]);
  agent.setPolicy("rules: [{ tool: delete_file, deny: true }]");
  await until(() => agent.logs.some((line) => line.includes("changed policy is in force")));
  await agent.approve(card);
  await agent.ended(runId);
  const ended = await loadCard(agent.store, card.id);
  expect(buildApprovalView(ended, ANA).settlement.sequel).toMatch(
    /^Call 1 ran\. Calls 2 and 3 did not run\.\nCall 2: /,
  );
  expect(ended.calls.map(({ execution }) => JSON.parse(execution.payload).outcome).join()).toBe("done,not_run,not_run");
  expect(agent.file("b")).toBeUndefined();
});

test("a call that relied on one that was left out asks again, and the rest go on", async () => {
  const { agent, runId, card, next } = await waitingOnBatch([write("a", "1"), write("a", "2"), write("b")]);
  await agent.act(card, ANA, { type: "approve", chosen: [1, 2] });
  const again = await next(card);
  expect([again.request.again.why, agent.file("a"), agent.file("b")]).toEqual(["target_changed", undefined, undefined]);
  await agent.approve(again);
  await agent.ended(runId);
  expect([agent.file("a"), agent.file("b")]).toEqual(["2", "text"]);
});

test("a quorum, with one passkey signature or one code each, runs only what both chose", async () => {
  const { agent, runId, card } = await waitingOnBatch(writes(3), writing("min_approvals: 2, require: totp"));
  const factors = factorsIn(agent);
  const [passkey, secret] = [await factors.addPasskey(ANA), await factors.addApp(BEN)];
  const options = await loadVotePasskeyOptions(agent.store, SITE, ANA, card);
  const sign = (challenge) => passkey.get({ ...options, challenge });
  const choose = (...chosen) => ({ type: "approve", chosen });
  expect(await factors.vote(card, ANA, sign(options.challenge), choose(1, 2))).toMatch(/did not sign/);
  const challenge = computeBatchChallenge(listCallChallenges(card, [1, 2]));
  expect(await factors.vote(card, ANA, sign(challenge), choose(1, 2))).toBe("counted");
  const half = await loadCard(agent.store, card.id);
  expect(buildApprovalView(half, BEN).notices).toEqual(["Ana left out call 1, which will not run."]);
  expect(await factors.vote(card, BEN, codeOf(secret, 1), choose(0, 1))).toBe("counted");
  await agent.ended(runId);

  expect(await verdictsOf(agent, card)).toEqual(["denied", "approved", "denied"]);
  expect([1, 2, 3].map((at) => agent.file(`out/${at}.txt`))).toEqual([undefined, "text", undefined]);
  const { signer } = agent.store;
  const receipts = (await loadCard(agent.store, card.id)).calls.map(({ receipt }) => receipt);
  expect(receipts.map((receipt) => checkReceipt(receipt, signer.jwks).valid)).toEqual([true, true, true]);
  const [leftOut, chosen] = receipts.map(({ payload }) => JSON.parse(payload));
  expect(checkReceipt(signer.sign({ ...leftOut, votes: chosen.votes }), signer.jwks).valid).toBe(false);
});

test("a vote on the first call alone, as an older bot draws it, approves no other", async () => {
  const { agent, card, next } = await waitingOnBatch(writes(3));
  expect(await agent.approve(card.calls[1])).toEqual([expect.stringMatching(/not open/)]);
  await agent.approve(card.calls[0]);
  const second = await next(card);
  expect([second.calls.length, agent.file("out/1.txt"), agent.file("out/2.txt")]).toEqual([2, "text", undefined]);
  await agent.approve(second);
  await agent.latest(card.calls[2], ({ verdict }) => verdict?.type === "cancelled");
});

test("only the calls that are riskier than the rest stand out", async () => {
  const policy = "rules: [{ tool: delete_file, require_approval: true, risk_level: high }]";
  const rows = Array.from({ length: 12 }, (_, at) => `(${at + 100}, 1, 'Pen', 1, 'pending')`);
  const many = call("change_db", { sql: `INSERT INTO orders (id, user_id, item, total, status) VALUES ${rows}` });
  const { card } = await waitingOnBatch([write("a"), call("delete_file", { path: Q1 }), write("b"), many], { policy });
  expect(buildApprovalView(card, ANA).notices).toEqual([
    "Call 2: High risk.",
    "Call 4: Much larger than most of the others.",
  ]);
});

test("a policy that tightens for one call holds the whole card", async () => {
  const { agent, runId, card } = await waitingOnBatch([write("a"), call("delete_file", { path: Q1 })]);
  agent.setPolicy("rules: [{ tool: delete_file, approvers: [U0CY] }]");
  await until(async () => (await listInbox(agent.store, agent.core.policy.current(), CY, 50)).length === 1);
  await agent.approve(card);
  expect(await verdictsOf(agent, card)).toEqual([undefined, undefined]);
  await agent.approve(card, CY);
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok", "ok"]);
});

test.each(["denied", "cancelled", "expired"])("a card that is %s ends all of its calls", async (verdict) => {
  const timing = verdict === "expired" ? "timeout: 3s, remind_after: 1s" : "timeout: 1h";
  const { agent, runId, card } = await waitingOnBatch(writes(3), writing(timing));
  if (verdict === "denied") await agent.act(card, ANA, { type: "deny" });
  if (verdict === "cancelled") await agent.cancel(runId);
  expect((await agent.ended(runId)).status).toBe(verdict);
  expect(await verdictsOf(agent, card)).toEqual([verdict, verdict, verdict]);
  const events = (await agent.audit()).map(({ event }) => event);
  expect(events.filter((event) => event === "approval.decided")).toHaveLength(3);
  expect(events.filter((event) => event === "approval.reminded")).toHaveLength(verdict === "expired" ? 1 : 0);
});

test("after an edit, the planner cannot propose the original again", async () => {
  const { agent, runId, card } = await waitingOnBatch([write("a")], {}, [turn(write("a"))]);
  await agent.act(card, ANA, { type: "edit", fields: { path: "b" } });
  await agent.approve(await agent.latest(card, ({ revision }) => revision === 3));
  await agent.ended(runId);
  expect(await agent.outcomes(runId)).toEqual(["ok", "already_turned_down"]);
});

test.each([
  { how: { input: "o\n9\n1, 3-4\n" }, made: [1, 3, 4], said: /approve all 4 · o choose/ },
  { how: { env: { HITL_AUTO_APPROVE: "1" } }, made: [1, 2, 3, 4], said: /with 4 files.*Approved by HITL/s },
])("holdpoint run asks once, and makes $made", async ({ how, made, said }) => {
  const agent = await createAgent({ env: { HOLDPOINT_APPROVERS: undefined } });
  agent.model.script({ calls: writes(4) }, DONE);
  const { stderr } = await agent.cli(["run", "write them"], how);
  expect(stderr).toMatch(said);
  expect(stderr.match(/Approval needed/g)).toHaveLength(1);
  expect([1, 2, 3, 4].filter((at) => agent.file(`out/${at}.txt`))).toEqual(made);
});
