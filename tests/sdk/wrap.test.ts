import { describe, expect, test, vi } from "vitest";
import { ApprovalDenied } from "../../src/sdk/index.ts";
import { failureOf, startSdk } from "../support/sdk.ts";

describe("requireApproval", () => {
  test("runs the function once, with its own `this`, after the quorum, and uses the approval up", async () => {
    const { holdpoint, asked, reply } = await startSdk({
      policy: "groups: { finance: [U0BEN, U0CARA] }\nrules: [{ tool: transfer, timeout: 72h, redact_fields: [iban] }]",
    });
    const events = [];
    const bank = {
      name: "First",
      transfer: holdpoint.requireApproval({
        title: "Transfer",
        description: (_iban, amount) => `Pays ${amount} euros`,
        args: (iban, amount) => ({ iban, amount }),
        metadata: { ticket: "FIN-7" },
        approvers: ["finance"],
        minApprovals: 2,
        onApproved: async ({ decoded }) => events.push(decoded, await reply(decoded.approval_id)),
      })(function transfer(iban, amount) {
        events.push("ran");
        return `${this.name} sent ${amount} to ${iban}`;
      }),
    };
    expect([bank.transfer.name, bank.transfer.length]).toEqual(["transfer", 2]);

    const result = bank.transfer("DE89370400440532013000", 900);
    const card = await asked();
    expect(card.text).toMatch(/Pays 900 euros/);
    expect(card.text).toContain("FIN-7");
    expect(card.text).not.toContain("DE8937");
    await card.approve("U0BEN");
    await card.approve("U0CARA");

    expect(await result).toBe("First sent 900 to DE89370400440532013000");
    expect(events).toMatchObject([
      { action: "transfer", min_approvals: 2 },
      { consumed_at: expect.any(String) },
      "ran",
    ]);
    expect(Date.parse(events[0].expires_at) - Date.parse(events[0].created_at)).toBe(24 * 60 * 60_000);
  });

  test("a denial calls onRejected, throws, and runs nothing", async () => {
    const { holdpoint, deny } = await startSdk();
    const [run, onRejected] = [vi.fn(), vi.fn()];
    const failure = failureOf(holdpoint.requireApproval({ action: "wipe", onRejected })(run)());
    await deny();
    expect(await failure).toBeInstanceOf(ApprovalDenied);
    expect(onRejected.mock.calls).toEqual([[await failure]]);
    expect(run).not.toHaveBeenCalled();
  });

  test("an approval that somebody else used first runs nothing", async () => {
    const { holdpoint } = await startSdk({ policy: "rules: [{ tool: wipe, auto_approve: true }]" });
    const authorize = holdpoint.authorize.bind(holdpoint);
    vi.spyOn(holdpoint, "authorize").mockImplementation(async (options) => {
      const receipt = await authorize(options);
      await holdpoint.consume(receipt.decoded.approval_id);
      return receipt;
    });
    const run = vi.fn();
    await expect(holdpoint.requireApproval({ action: "wipe" })(run)()).rejects.toMatchObject({
      code: "already_consumed",
    });
    expect(run).not.toHaveBeenCalled();
  });

  test("the function gets the arguments as they were shown, whatever the caller does to them", async () => {
    const { holdpoint, asked } = await startSdk();
    const schedule = holdpoint.requireApproval({
      action: "schedule",
      args: (order, at) => ({ order, at: at.toISOString() }),
    })((order, at) => ({ order, year: at.getUTCFullYear() }));
    const [order, at] = [{ lines: [{ amount: 517 }] }, new Date("2031-01-01")];
    const result = schedule(order, at);
    order.lines[0].amount = 1_000_000;
    at.setUTCFullYear(1999);

    const card = await asked();
    expect(card.text).toMatch(/517[\s\S]*2031|2031[\s\S]*517/);
    await card.approve();
    expect(await result).toEqual({ order: { lines: [{ amount: 517 }] }, year: 2031 });
  });

  test("an instance that changes while it waits stops the call", async () => {
    const { holdpoint, asked } = await startSdk();
    const order = new (class Order {
      amount = 5;
    })();
    const run = vi.fn();
    const failure = failureOf(
      holdpoint.requireApproval({ action: "pay", args: ({ amount }) => ({ amount }) })(run)(order),
    );
    const card = await asked();
    order.amount = 1_000_000;
    await card.approve();
    expect((await failure).message).toMatch(/"pay" was not run: its arguments changed/);
    expect(run).not.toHaveBeenCalled();
  });

  test("without `args`, a lone object is shown as it is, others by position, and a Map not at all", async () => {
    const { holdpoint } = await startSdk({ policy: "rules: [{ tool: pay, auto_approve: true }]" });
    const shown = [];
    const pay = holdpoint.requireApproval({ action: "pay", onApproved: ({ decoded }) => shown.push(decoded.args) })(
      () => {},
    );
    await pay({ amount: 5 });
    await pay("acme", undefined, 5);
    await expect(pay(new Map())).rejects.toThrow(/args\.arg1 is an instance of Map.*"args" option/);
    expect(shown).toEqual([{ amount: 5 }, { arg1: "acme", arg3: 5 }]);
  });

  test("a mistake in the options shows when the function is wrapped", async () => {
    const { holdpoint } = await startSdk();
    expect(() => holdpoint.requireApproval()(() => {})).toThrow(/Give the "action" option/);
    expect(() => holdpoint.requireApproval({ approver: ["ana"] })).toThrow(/no option "approver"/);
    expect(() => holdpoint.requireApproval({ action: "a", args: {} })(() => {})).toThrow(/"args" must be a function/);
    expect(() => holdpoint.requireApproval()(undefined, { kind: "field", name: "pay" })).toThrow(
      /function or a method/,
    );
    expect(() => holdpoint.requireApprovalIf({ title: "Pay" })).toThrow(/needs a condition/);
  });
});

describe("requireApprovalIf", () => {
  test("only a condition that gives false, now or later, lets a call by", async () => {
    const { holdpoint } = await startSdk({ policy: "rules: [{ tool: pay, deny: true }]" });
    const pay = (condition) => holdpoint.requireApprovalIf({ action: "pay", condition })((amount) => amount);
    expect(await pay((amount) => amount > 100)(5)).toBe(5);
    expect(await pay(async (amount) => amount > 100)(5)).toBe(5);
    await expect(pay((amount) => amount > 100)(500)).rejects.toThrow(ApprovalDenied);
    await expect(pay(() => {})(5)).rejects.toThrow(ApprovalDenied);
    await expect(pay(({ missing }) => missing.amount > 100)(5)).rejects.toThrow(TypeError);
  });

  test("a call that was let by cannot be made larger afterwards", async () => {
    const { holdpoint } = await startSdk();
    const pay = holdpoint.requireApprovalIf({ action: "pay", condition: async ({ amount }) => amount > 100 })(
      ({ amount }) => amount,
    );
    const order = { amount: 5 };
    const result = pay(order);
    order.amount = 500;
    expect(await result).toBe(5);
  });
});
