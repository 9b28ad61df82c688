import { describe, expect, test, vi } from "vitest";
import { checkReceipt } from "../../../src/shared/base/wire/check-receipt.ts";
import { reapplyPolicy } from "../../../src/shared/operations/approvals/record-event.ts";
import { REFUSAL_MESSAGES } from "../../../src/shared/rules/approvals/refusal.ts";
import { personFromPrincipal } from "../../../src/shared/rules/people/person.ts";
import { codeOf, newPasskey, wrongCode } from "../../support/devices.ts";
import { ANA, BEN, CARA, mockFactors, SITE } from "../../support/factors.ts";

const later = (ms: number) => vi.setSystemTime(Date.now() + ms);
const count = (all: string[], one: string) => all.filter((each) => each === one).length;

describe("a one-time code", () => {
  const TOTP = { factor: "totp" };

  test("is needed to approve and not to deny, and is the voter's own", async () => {
    const { addApp, ask, vote, current } = mockFactors();
    const [secret, asked] = [await addApp(ANA), await ask(TOTP)];
    expect(await vote(asked, ANA)).toBe(REFUSAL_MESSAGES.needs_factor);
    expect(await vote(asked, BEN, codeOf(secret, 1))).toBe(REFUSAL_MESSAGES.no_totp);
    expect(await vote(asked, ANA, codeOf(secret, 1))).toBe("counted");
    expect(JSON.parse((await current(asked)).receipt.payload).votes).toMatchObject([{ factor: { type: "totp" } }]);
    expect(await vote(await ask(TOTP), BEN, undefined, { type: "deny" })).toBe("counted");
  });

  test("works once, also when it is sent for ten approvals at the same moment", async () => {
    const { addApp, ask, vote } = mockFactors();
    later(0);
    const secret = await addApp(ANA);
    const asked = await Promise.all(Array.from({ length: 10 }, () => ask(TOTP)));
    expect(await vote(asked[0], ANA, codeOf(secret))).toBe(REFUSAL_MESSAGES.used_code);
    const results = await Promise.all(asked.map((each) => vote(each, ANA, codeOf(secret, 1))));
    expect([count(results, "counted"), count(results, REFUSAL_MESSAGES.used_code)]).toEqual([1, 9]);
  });

  test("is good for one step either side of now, however it is typed", async () => {
    const { addApp, ask, vote } = mockFactors();
    const secret = await addApp(ANA);
    later(300_000);
    for (const ahead of [-2, 2])
      expect(await vote(await ask(TOTP), ANA, codeOf(secret, ahead))).toBe(REFUSAL_MESSAGES.wrong_code);
    const spellings = [
      ` ${codeOf(secret, -1).replace(/^.../, "$& ")}\n`,
      codeOf(secret).replace(/\d/g, (digit) => String.fromCharCode(0xff10 + Number(digit))),
      codeOf(secret, 1).replace(/^.../, "$&\u00a0"),
    ];
    for (const typed of spellings) expect(await vote(await ask(TOTP), ANA, typed)).toBe("counted");
    for (const typed of ["", "12345", "abcdef"])
      expect(await vote(await ask(TOTP), ANA, typed)).toBe(REFUSAL_MESSAGES.not_a_code);
  });

  test("of thirty guesses at once, under either of a person's names, five are looked at", async () => {
    const { addApp, ask, vote, events } = mockFactors();
    const [secret, asked] = [await addApp(ANA), await ask(TOTP)];
    const names = [ANA, personFromPrincipal(ANA.email)];
    const results = await Promise.all(
      Array.from({ length: 30 }, (_, at) => vote(asked, names[at % 2], wrongCode(secret))),
    );
    expect([count(results, REFUSAL_MESSAGES.wrong_code), count(results, REFUSAL_MESSAGES.too_many_codes)]).toEqual([
      5, 25,
    ]);
    expect(await vote(asked, ANA, codeOf(secret, 1))).toBe(REFUSAL_MESSAGES.too_many_codes);
    expect(await events("approval.refused")).toHaveLength(31);
    later(15 * 60_000 + 1);
    expect(await vote(asked, ANA, codeOf(secret))).toBe("counted");
  });

  test("patient guessing ends at twenty a day", async () => {
    const { addApp, ask, vote } = mockFactors("default_timeout: 7d");
    const [secret, asked] = [await addApp(ANA), await ask(TOTP)];
    for (let guess = 0; guess < 20; guess++) {
      later(20 * 60_000);
      expect(await vote(asked, ANA, wrongCode(secret))).toBe(REFUSAL_MESSAGES.wrong_code);
    }
    later(60 * 60_000);
    expect(await vote(asked, ANA, codeOf(secret))).toBe(REFUSAL_MESSAGES.too_many_codes);
    later(24 * 60 * 60_000);
    expect(await vote(asked, ANA, codeOf(secret))).toBe("counted");
  });

  test("is not spent on a vote that could not count, or that needs none", async () => {
    const { addApp, ask, vote } = mockFactors();
    const code = codeOf(await addApp(ANA), 1);
    const asked = await ask(TOTP);
    expect(await vote({ ...asked, revision: 7 }, ANA, code)).toBe(REFUSAL_MESSAGES.outdated);
    expect(await vote(await ask({ factor: "passkey" }), ANA, code)).toBe(REFUSAL_MESSAGES.needs_factor);
    expect(await vote(await ask(), ANA, code)).toBe("counted");
    expect(await vote(asked, CARA, codeOf(await addApp(CARA), 1))).toBe(REFUSAL_MESSAGES.not_approver);
    expect(await vote(asked, ANA, code)).toBe("counted");
  });
});

describe("a passkey", () => {
  const PASSKEY = { factor: "passkey" };

  test.each(["ec", "ed25519", "rsa"])(
    "with an %s key, its signature is in the receipt, and is checked offline",
    async (type) => {
      const { addPasskey, ask, vote, optionsFor, current, store, events } = mockFactors();
      const [passkey, asked] = [await addPasskey(ANA, type), await ask(PASSKEY, {}, { amount: 5 })];
      expect(await vote(asked, ANA, passkey.get(await optionsFor(ANA, asked)))).toBe("counted");

      const { payload } = checkReceipt((await current(asked)).receipt, store.signer.jwks);
      expect(payload.votes[0].factor.public_key).toBe(passkey.spki);
      expect(await events("factor.enrolled")).toMatchObject([{ by: ANA, detail: { public_key: passkey.spki } }]);
      // Even the server, which can sign anything, cannot move her vote to other arguments.
      expect(checkReceipt(store.signer.sign({ ...payload, args_digest: "0".repeat(64) }), store.signer.jwks)).toEqual({
        valid: false,
        reason: "The passkey of Ana did not sign this approval.",
      });
    },
  );

  test("counts only for the approval that it signed, at this address, from its owner, verified", async () => {
    const { addPasskey, ask, vote, optionsFor } = mockFactors();
    const [passkey, asked, other] = [await addPasskey(ANA), await ask(PASSKEY), await ask(PASSKEY)];
    const options = await optionsFor(ANA, asked);
    const wrong = [
      passkey.get(await optionsFor(ANA, other)),
      passkey.get(options, { origin: "https://other.example.com" }),
      passkey.get(options, { verified: false }),
      newPasskey(SITE).get(options),
      ...[null, "text", {}].map((assertion) => ({ type: "passkey", baseUrl: SITE, assertion })),
    ];
    for (const presented of wrong) expect(await vote(asked, ANA, presented)).toBe(REFUSAL_MESSAGES.wrong_passkey);
    expect(await vote(asked, BEN, passkey.get(options))).toBe(REFUSAL_MESSAGES.no_passkey);
    expect(await vote(asked, ANA, passkey.get(options))).toBe("counted");
  });

  test("does where a code is asked for", async () => {
    const { addPasskey, ask, vote, optionsFor } = mockFactors();
    const [passkey, asked] = [await addPasskey(ANA), await ask({ factor: "totp" })];
    expect(await vote(asked, ANA, passkey.get(await optionsFor(ANA, asked)))).toBe("counted");
  });

  test("is asked for again once the policy hides the resource that it signed", async () => {
    const rule = "tool: pay, require: passkey, min_approvals: 2";
    const core = mockFactors(`rules: [{ ${rule} }]`);
    const { addPasskey, ask, vote, optionsFor, current, store } = core;
    const [anas, bens] = [await addPasskey(ANA), await addPasskey(BEN)];
    const asked = await ask({}, { resource: "account-7781" }, { to: "account-7781" });
    await vote(asked, ANA, anas.get(await optionsFor(ANA, asked)));
    core.setPolicy(`rules: [{ ${rule}, redact_fields: [to] }]`);
    await reapplyPolicy(store, core.policy.current(), asked.id);
    expect(await vote(asked, BEN, bens.get(await optionsFor(BEN, asked)))).toBe("counted");
    expect(await vote(asked, ANA, anas.get(await optionsFor(ANA, asked)))).toBe("counted");
    expect(checkReceipt((await current(asked)).receipt, store.signer.jwks)).toMatchObject({
      payload: { verdict: "approved" },
    });
  });
});
