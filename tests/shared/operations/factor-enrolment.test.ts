import { expect, test, vi } from "vitest";
import { loadFactorStatus } from "../../../src/shared/operations/factors/load-factor-status.ts";
import { REFUSAL_MESSAGES } from "../../../src/shared/rules/approvals/refusal.ts";
import { whyNoPasskeys } from "../../../src/shared/rules/factors/passkey.ts";
import { personFromPrincipal } from "../../../src/shared/rules/people/person.ts";
import { buildApprovalView } from "../../../src/shared/views/approval-view.ts";
import { codeOf, newPasskey, wrongCode } from "../../support/devices.ts";
import { ANA, BEN, CARA, mockFactors, SITE } from "../../support/factors.ts";

const TOTP = { factor: "totp" };
const old = (code: string) => ({ type: "totp", code });

test("the operator's link enrols at once, for both of a person's names, and no secret can be read afterwards", async () => {
  const { begin, store, audit } = mockFactors();
  const { secret, uri, finish } = await begin(ANA, "totp");
  expect(uri).toMatch(new RegExp(`^otpauth://totp/Holdpoint:ana%40example.com\\?.*secret=${secret}`));
  expect(await finish({ code: wrongCode(secret) })).toMatchObject({ status: "refused", field: "code" });
  expect(await finish({ code: codeOf(secret) })).toEqual({ status: "enrolled" });
  for (const name of [ANA.id, ANA.email])
    expect((await loadFactorStatus(store, personFromPrincipal(name))).totp.enrolled).toMatchObject({
      voucher: { type: "operator" },
    });
  expect((await loadFactorStatus(store, BEN)).totp.enrolled).toBeUndefined();

  expect(await audit()).toMatchObject([{ event: "factor.enrolled", by: ANA, detail: { vouched_by: "operator" } }]);
  const names = await store.redis.keys("holdpoint:keyring*");
  const stored = await Promise.all(names.map((name) => store.redis.hget(name, "sealed")));
  expect(names).toHaveLength(3);
  expect(JSON.stringify([names, stored, await audit(), await loadFactorStatus(store, ANA)])).not.toContain(secret);
});

test.each([
  ["a Slack session", "slack", 0],
  ["an operator's session that was left open", "operator", 16 * 60_000],
])("from %s, a factor counts only once another admin consents", async (_, origin, ageMs) => {
  const { begin, ask, vote, store, events, current } = mockFactors();
  const { secret, finish } = await begin(ANA, "totp", origin, ageMs);
  const { status, approvalId: id, fingerprint } = await finish({ code: codeOf(secret) });
  expect(status).toBe("waiting");
  expect((await loadFactorStatus(store, ANA, "session")).totp).toEqual({ waiting: { approvalId: id, fingerprint } });
  // She could otherwise read out the code of a request that was not hers.
  const elsewhere = [await loadFactorStatus(store, ANA, "another"), buildApprovalView(await current({ id }), ANA)];
  expect(JSON.stringify(elsewhere)).not.toContain(fingerprint);
  expect(JSON.stringify(buildApprovalView(await current({ id }), BEN))).toContain(fingerprint);

  const asked = await ask(TOTP);
  expect(await vote({ id }, ANA)).toBe(REFUSAL_MESSAGES.own_task);
  expect(await vote({ id }, CARA)).toBe(REFUSAL_MESSAGES.not_approver);
  expect(await vote(asked, ANA, codeOf(secret, 1))).toBe(REFUSAL_MESSAGES.no_totp);
  expect(await vote({ id }, BEN)).toBe("counted");
  expect(await vote(asked, ANA, codeOf(secret, 1))).toBe("counted");
  expect(await events("factor.")).toMatchObject([
    { event: "factor.requested", approvalId: id },
    { event: "factor.enrolled", approvalId: id, by: ANA, detail: { vouched_by: "admin", admin: BEN.email } },
  ]);
});

test("a denied replacement leaves the old factor, and a new request withdraws the one before", async () => {
  const { addApp, begin, ask, vote } = mockFactors();
  const secret = await addApp(ANA);
  const request = async () => {
    const begun = await begin(ANA, "totp", "slack");
    return { ...begun, id: (await begun.finish({ code: codeOf(begun.secret) })).approvalId };
  };
  const [first, second] = [await request(), await request()];
  expect(await vote(first, BEN)).toBe(REFUSAL_MESSAGES.already_decided);
  expect(await vote(second, BEN, undefined, { type: "deny" })).toBe("counted");
  const asked = await ask(TOTP);
  for (const each of [first, second])
    expect(await vote(asked, ANA, codeOf(each.secret, 1))).toBe(REFUSAL_MESSAGES.wrong_code);
  expect(await vote(asked, ANA, codeOf(secret, 1))).toBe("counted");
});

test("the only admin is sent to the operator, as is someone who keeps asking", async () => {
  const { begin } = mockFactors(undefined, [ANA.email]);
  const request = async (person) => {
    const { secret, finish } = await begin(person, "totp", "slack");
    return finish({ code: codeOf(secret) });
  };
  expect((await request(ANA)).message).toMatch(/no other admin.*holdpoint login --for ana@example.com/);
  for (let times = 0; times < 5; times++) expect((await request(BEN)).status).toBe("waiting");
  expect((await request(BEN)).message).toMatch(/asked 5 times.*holdpoint login --for/);
});

test("the old app's code replaces it, and guesses at that code are limited like any other", async () => {
  const { addApp, begin, ask, vote, events } = mockFactors();
  const before = await addApp(ANA);
  const { secret, finish } = await begin(ANA, "totp", "slack");
  const withOld = (code: string) => finish({ code: codeOf(secret), old: old(code) });
  for (let guess = 0; guess < 5; guess++)
    expect(await withOld(wrongCode(before))).toEqual({
      status: "refused",
      field: "old",
      message: REFUSAL_MESSAGES.wrong_code,
    });
  expect((await withOld(codeOf(before, 1))).message).toBe(REFUSAL_MESSAGES.too_many_codes);
  expect(await events("factor.refused")).toHaveLength(6);

  vi.setSystemTime(Date.now() + 16 * 60_000);
  expect((await withOld(codeOf(before))).message).toContain("too old");
  const again = await begin(ANA, "totp", "slack");
  expect(await again.finish({ code: codeOf(again.secret), old: old(codeOf(before)) })).toEqual({ status: "enrolled" });
  const asked = await ask(TOTP);
  expect(await vote(asked, ANA, codeOf(before, 1))).toBe(REFUSAL_MESSAGES.wrong_code);
  expect(await vote(asked, ANA, codeOf(again.secret, 1))).toBe("counted");
  expect(await events("factor.replaced")).toMatchObject([{ detail: { factor: "totp", vouched_by: "totp" } }]);
});

test("a passkey vouches for either kind, and a code never for a passkey", async () => {
  const { addApp, addPasskey, begin, ask, optionsFor } = mockFactors();
  const secret = await addApp(ANA);
  const wanted = await begin(ANA, "passkey", "slack");
  const attestation = newPasskey(SITE).create(wanted.options);
  expect(await wanted.finish({ attestation, old: old(codeOf(secret, 1)) })).toMatchObject({
    status: "refused",
    field: "old",
  });

  const passkey = await addPasskey(BEN);
  const app = await begin(BEN, "totp", "slack");
  const forAVote = passkey.get(await optionsFor(BEN, await ask(TOTP)));
  expect((await app.finish({ code: codeOf(app.secret), old: forAVote })).message).toBe(REFUSAL_MESSAGES.wrong_passkey);
  expect(await app.finish({ code: codeOf(app.secret), old: passkey.get(app.vouchers.passkey) })).toEqual({
    status: "enrolled",
  });
  const next = await begin(BEN, "passkey", "slack");
  const answer = { attestation: newPasskey(SITE).create(next.options), old: passkey.get(next.vouchers.passkey) };
  expect(await next.finish(answer)).toEqual({ status: "enrolled" });
});

test("a ticket works once, for its own person, and a passkey must answer its challenge", async () => {
  const { begin } = mockFactors();
  const [anas, bens] = [await begin(ANA, "totp"), await begin(BEN, "passkey")];
  const code = codeOf(anas.secret);
  for (const ticket of [anas.ticket, "", "nonsense"])
    expect((await bens.finish({ ticket, code })).message).toContain("Start again");
  for (const attestation of [undefined, newPasskey(SITE).create({ ...bens.options, challenge: "b3RoZXI" })])
    expect((await bens.finish({ attestation })).message).toContain("could not be checked");
  const results = await Promise.all([anas.finish({ code }), anas.finish({ code })]);
  expect(results.map(({ status }) => status).sort()).toEqual(["enrolled", "refused"]);
});

test("an address at which browsers refuse passkeys is named as the cause", () => {
  for (const url of ["http://localhost:3000", `${SITE}/sub`]) expect(whyNoPasskeys(url)).toBeUndefined();
  for (const url of ["http://127.0.0.1:3000", "https://[::1]", "http://holdpoint.example.com"])
    expect(whyNoPasskeys(url)).toContain("HOLDPOINT_PUBLIC_URL");
});
