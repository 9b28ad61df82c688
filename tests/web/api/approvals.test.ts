import { describe, expect, test } from "vitest";
import { saltedDigest } from "../../../src/shared/base/wire/canonical.ts";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { cancelRun } from "../../../src/shared/operations/runs/cancel-run.ts";
import { type Api, startApi } from "../../support/api.ts";
import { until } from "../../support/world.ts";

const POLICY = `
groups:
  finance: [U0CARA, dan@example.com]
rules:
  - { tool: pay, approvers: [finance, "@finance-leads"], min_approvals: 2, timeout: 4h, redact_fields: [iban] }
  - { tool: ping, auto_approve: true }
  - { tool: peek, require_approval: false, review_result: true }
  - { tool: "drop_*", deny: true }
  - { tool: publish, allow_self_approval: false }
  - { tool: restart, approvers: [U0ANA, U0BEN] }
`;
const IN_CHANNEL = { policy: POLICY, env: { HOLDPOINT_APPROVAL_CHANNEL: "C0GENERAL" } };
const IBAN = "DE89370400440532013000";

async function ask(api: Api, body: object, key?: string) {
  const reply = await api.send("POST /approvals", { body, key });
  expect(reply.status, JSON.stringify(reply.body)).toBe(201);
  return reply.body;
}
const click = async (api: Api, approval: { id: string }, user: string, button = "Approve") =>
  api.slack.click({ user, message: await api.card(approval), button, allowStale: true });
const settled = async (api: Api, { id }: { id: string }) => (await api.send(`GET /approvals/${id}?wait=30`)).body;
const statusOf = async (api: Api, { id }: { id: string }) => (await api.send(`GET /approvals/${id}`)).body.status;
const payloadOf = (reply: { receipt: { payload: string } }) => JSON.parse(reply.receipt.payload);
const consume = (api: Api, { id }: { id: string }, body?: object, headers = {}) =>
  api.send(`POST /approvals/${id}/consume`, { body, headers });

describe("an approval made through the API", () => {
  test("gets a card with Approve and Deny alone, and a receipt that verifies against the published keys", async () => {
    const api = await startApi(IN_CHANNEL);
    const args = { to: "Acme", amount: 12_000, bank: { iban: IBAN } };
    const asked = await ask(api, {
      action: "pay",
      args,
      resource: "invoice 7",
      title: "Pay Acme",
      description: `Into ${IBAN}`,
    });
    expect(asked).toMatchObject({ status: "pending", url: `${api.url}/approvals/${asked.id}` });
    expect(asked.receipt).toBeUndefined();
    const waiting = settled(api, asked);

    const card = await api.card(asked);
    expect(api.slack.buttonsOf(card)).toEqual(["Approve", "Deny"]);
    expect(api.slack.textOf(card)).toMatch(/Pay Acme[\s\S]*Action: pay[\s\S]*\[redacted\]/);
    await click(api, asked, "U0CARA");
    expect(await statusOf(api, asked)).toBe("pending");
    await click(api, asked, "U0DAN");

    const decided = await waiting;
    const jwks = await (await fetch(`${api.url}/.well-known/jwks.json`)).json();
    expect(checkReceipt(decided.receipt, jwks)).toMatchObject({
      valid: true,
      payload: {
        ...{ verdict: "approved", action: "pay", resource: "invoice 7", actor: "test-agent", rule: "rule 1 (pay)" },
        args: { to: "Acme", amount: 12_000, bank: { iban: "[redacted]" } },
        args_digest: saltedDigest(asked.salt, args),
        requester: { email: "asker@example.com" },
        votes: [{ by: { id: "U0CARA" }, via: "slack" }, { by: { email: "dan@example.com" } }],
        expires_at: asked.expires_at,
      },
    });
    const seen = JSON.stringify([api.slack.messages(), await api.audit(), api.logs, decided.receipt]);
    for (const secret of [IBAN, asked.salt, api.key]) expect(seen).not.toContain(secret);
  });

  test("is settled at once by a rule, with a receipt and no card", async () => {
    const api = await startApi(IN_CHANNEL);
    const [allowed, forbidden] = [await ask(api, { action: "ping" }), await ask(api, { action: "DROP_table" })];
    expect(payloadOf(allowed)).toMatchObject({
      verdict: "approved",
      votes: [],
      min_approvals: 0,
      rule: "rule 2 (ping)",
    });
    expect(forbidden.status).toBe("denied");
    expect(payloadOf(forbidden).reason).toBe("The policy forbids this action: rule 4 (drop_*).");
    expect((await consume(api, allowed)).status).toBe(200);
    expect((await consume(api, forbidden)).body.code).toBe("not_approved");

    await api.card(await ask(api, { action: "other" }));
    expect([...api.cards(allowed), ...api.cards(forbidden)]).toEqual([]);
  });

  test("waits for people if it has a free tool's name, a reviewed result, or a caller that asks for them", async () => {
    const api = await startApi(IN_CHANNEL);
    for (const body of [
      { action: "read_file" },
      { action: "peek" },
      { action: "ping", min_approvals: 1 },
      { action: "ping", approvers: ["U0ANA"] },
    ]) {
      expect((await ask(api, body)).status, JSON.stringify(body)).toBe("pending");
    }
  });

  test("has a receipt when it is denied, expires or is withdrawn, and its card loses its buttons", async () => {
    const api = await startApi();
    const [denied, withdrawn] = [await ask(api, { action: "a" }), await ask(api, { action: "b" })];
    await click(api, denied, "U0ANA", "Deny");
    await api.card(withdrawn);
    expect((await api.send(`POST /approvals/${withdrawn.id}/cancel`)).body.status).toBe("cancelled");
    const expired = await ask(api, { action: "c", expires_in: 0.2 });

    for (const [approval, verdict] of [
      [denied, "denied"],
      [withdrawn, "cancelled"],
      [expired, "expired"],
    ]) {
      const reply = await settled(api, approval);
      expect([reply.status, payloadOf(reply).verdict]).toEqual([verdict, verdict]);
      expect((await api.send(`GET /approvals/${approval.id}/verify`)).body).toEqual({
        valid: false,
        receipt: reply.receipt,
      });
    }
    expect(api.slack.buttonsOf(await api.card(withdrawn, /Cancelled/))).toEqual([]);
    expect((await api.send(`POST /approvals/${withdrawn.id}/cancel`)).status).toBe(200);
    expect((await api.send(`POST /approvals/${denied.id}/cancel`)).body).toMatchObject({
      status: 409,
      code: "already_decided",
    });
  });

  test("is opened once under one Idempotency-Key, however the requests race", async () => {
    const api = await startApi();
    const send = (body: object, key?: string) =>
      api.send("POST /approvals", { body, key, headers: { "idempotency-key": "once" } });
    const replies = await Promise.all(Array.from({ length: 10 }, () => send({ action: "a", args: { x: 1, y: 2 } })));
    replies.push(await send({ args: { y: 2, x: 1 }, action: "a" }));
    expect(new Set(replies.map(({ status, body }) => `${status} ${body.id} ${body.salt}`)).size).toBe(1);
    expect((await api.audit()).filter(({ event }) => event === "approval.opened")).toHaveLength(1);

    expect((await send({ action: "a", args: { x: 9 } })).body).toMatchObject({
      status: 422,
      code: "idempotency_key_reused",
    });
    expect((await send({ action: "a", args: { x: 1, y: 2 } }, await api.newKey("other"))).body.id).not.toBe(
      replies[0].body.id,
    );
  });

  test("cannot be approved by the key's owner where the rule forbids self-approval", async () => {
    const api = await startApi(IN_CHANNEL);
    const key = await api.newKey("anas", ["approvals"], "ana@example.com");
    const asked = await ask(api, { action: "publish" }, key);
    await click(api, asked, "U0ANA");
    expect((await api.audit()).at(-1)).toMatchObject({ event: "approval.refused", detail: { refusal: "own_task" } });
  });

  test("answers a waiting caller when the server stops", async () => {
    const api = await startApi();
    const asked = await ask(api, { action: "a" });
    const waiting = api.send(`GET /approvals/${asked.id}?wait=60`);
    await until(async () => (await api.store.redis.publish(`holdpoint:changed:${asked.id}`, "")) > 0);
    await api.stop();
    expect(await waiting).toMatchObject({ status: 200, body: { status: "pending" } });
  });
});

describe("a caller", () => {
  test("can neither lower the quorum nor lengthen the wait, and can do the opposite", async () => {
    const api = await startApi(IN_CHANNEL);
    const hoursLeft = ({ expires_at }: { expires_at: string }) =>
      Math.round((Date.parse(expires_at) - Date.now()) / 3_600_000);
    const loose = await ask(api, { action: "pay", min_approvals: 1, expires_in: "30d" });
    const tight = await ask(api, { action: "restart", min_approvals: 2, expires_in: "1h" });
    expect([hoursLeft(loose), hoursLeft(tight)]).toEqual([4, 1]);
    await click(api, loose, "U0CARA");
    await click(api, tight, "U0ANA");
    expect([await statusOf(api, loose), await statusOf(api, tight)]).toEqual(["pending", "pending"]);
    await click(api, tight, "U0BEN");
    expect(await statusOf(api, tight)).toBe("approved");
  });

  test("can narrow a rule's approvers, under any of their names, and the others then have no say", async () => {
    const api = await startApi(IN_CHANNEL);
    const asked = await ask(api, { action: "restart", approvers: ["Ben@Example.com"] });
    expect(api.slack.pingsOf(await api.card(asked))).not.toContain("U0ANA");
    await click(api, asked, "U0ANA", "Deny");
    expect(await statusOf(api, asked)).toBe("pending");
    await click(api, asked, "U0BEN");
    expect(await statusOf(api, asked)).toBe("approved");
  });

  test("can pick a group only where the rule names nobody, and never a stranger", async () => {
    const api = await startApi(IN_CHANNEL);
    const asked = await ask(api, { action: "other", approvers: ["finance"] });
    await api.card(asked, /Needs a decision from .*ANA.* or .*BEN.*, and a decision from .*CARA.* or /i);
    await click(api, asked, "U0CARA");
    await api.card(asked, /Needs 1 more approval from \S*ANA\S* or \S*BEN\S*\./i);
    expect(await statusOf(api, asked)).toBe("pending");
    await click(api, asked, "U0ANA");
    expect(await statusOf(api, asked)).toBe("approved");

    for (const [action, name] of [
      ["restart", "finance"],
      ["pay", "U0ANA"],
      ["other", "U0ASKER"],
      ["other", "@finance-leads"],
      ["other", "nobody"],
      ["other", "local"],
    ]) {
      const { body } = await api.send("POST /approvals", { body: { action, approvers: [name] } });
      expect(body, `${action} by ${name}`).toMatchObject({ status: 422, errors: [{ pointer: "#/approvers/0" }] });
    }
  });

  test("is told at once of a quorum that cannot be reached", async () => {
    const api = await startApi(IN_CHANNEL);
    const asked = await ask(api, { action: "restart", min_approvals: 3 });
    expect(payloadOf(asked)).toMatchObject({
      verdict: "denied",
      reason: expect.stringContaining("needs 3 approvals, and only 2 people"),
    });
  });
});

describe("consuming", () => {
  const args = JSON.parse('{"n": 1, "__proto__": {"admin": false}}');

  test("succeeds once among racing callers, and only with the approved arguments", async () => {
    const api = await startApi();
    const asked = await ask(api, { action: "a", args });
    expect((await consume(api, asked, { args })).body.code).toBe("not_approved");
    await click(api, asked, "U0ANA");
    for (const other of [{ n: 1 }, { ...args, n: "1" }, {}])
      expect((await consume(api, asked, { args: other })).body.code).toBe("args_differ");

    const replies = await Promise.all(Array.from({ length: 20 }, () => consume(api, asked, { args })));
    expect(replies.map(({ status }) => status).sort()).toEqual([200, ...Array(19).fill(409)]);
    expect((await settled(api, asked)).consumed_at).toBeDefined();
    expect((await api.audit()).filter(({ event }) => event === "approval.consumed")).toHaveLength(1);
  });

  test("can be repeated by the caller that lost the reply, and by no other", async () => {
    const api = await startApi(IN_CHANNEL);
    const asked = await ask(api, { action: "ping", args });
    const under = async (key: string, body = { args }) =>
      (await consume(api, asked, body, { "idempotency-key": key })).status;
    expect([
      await under("mine"),
      await under("mine"),
      await under("theirs"),
      await under("mine", { args: {} }),
    ]).toEqual([200, 200, 409, 409]);
  });

  test("is refused under a policy that has become stricter, which also denies what still waits", async () => {
    const api = await startApi(IN_CHANNEL);
    const [byRule, byVote, waiting] = [
      await ask(api, { action: "ping" }),
      await ask(api, { action: "a" }),
      await ask(api, { action: "b" }),
    ];
    await click(api, byVote, "U0ANA");
    expect((await api.send(`GET /approvals/${byVote.id}/verify`)).body.valid).toBe(true);

    api.setPolicy("rules: [{ tool: a, min_approvals: 2 }, { tool: b, deny: true }]");
    for (const approval of [byRule, byVote]) expect((await consume(api, approval)).body.code).toBe("policy_changed");
    expect((await api.send(`GET /approvals/${byVote.id}/verify`)).body.valid).toBe(false);
    expect((await settled(api, waiting)).status).toBe("denied");

    api.setPolicy("rules: [{ tool: ping, auto_aprove: true }]");
    expect((await consume(api, byRule)).body).toMatchObject({ status: 503, code: "unavailable" });
  });
});

test("an approval from before a restore cannot be used, since its use may have been forgotten", async () => {
  const api = await startApi({ policy: "rules: [{ tool: deploy, auto_approve: true }]" });
  const ask = async () => (await api.send("POST /approvals", { body: { action: "deploy" } })).body.id;
  const older = await ask();
  expect((await api.cli(["restored"])).code).toBe(0);
  expect((await api.send(`GET /approvals/${older}/verify`)).body.valid).toBe(false);
  expect(await api.send(`POST /approvals/${older}/consume`, { body: {} })).toMatchObject({
    status: 409,
    body: { code: "restored" },
  });
  expect((await api.send(`POST /approvals/${await ask()}/consume`, { body: {} })).status).toBe(200);
});

test("a person with too many runs under way is told to wait", async () => {
  const api = await startApi({ model: true, env: { HOLDPOINT_MAX_RUNS_PER_PERSON: "1" } });
  api.model.script({ hang: true });
  const first = await api.send("POST /runs", { body: { task: "one" } });
  expect(first.status).toBe(202);
  expect(await api.send("POST /runs", { body: { task: "two" } })).toMatchObject({
    status: 429,
    body: { code: "rate_limited" },
  });
  // Otherwise the worker would keep trying the model before it stops.
  await cancelRun(api.store, first.body.id, (await api.run(first.body.id)).requester, []);
});
