import { expect, onTestFinished, test, vi } from "vitest";
import { InvalidReceipt, verifyReceipt } from "../../src/sdk/index.ts";
import { ReceiptSigner } from "../../src/shared/rules/receipts/signer.ts";
import { failureOf, startSdk } from "../support/sdk.ts";

const PAYMENT = { action: "pay", resource: "acme", args: { amount: 5, iban: "DE89370400440532013000" } };

async function offline() {
  const world = await startSdk({
    policy: "rules: [{ tool: pay, auto_approve: true, redact_fields: [iban] }, { tool: drop, deny: true }]",
  });
  const receipt = await world.holdpoint.authorize(PAYMENT);
  const { receipt: denial } = await failureOf(world.holdpoint.authorize({ action: "drop" }));
  const jwks = await world.jwks();
  await world.stop();
  return { receipt, denial, jwks, expected: { ...PAYMENT, salt: receipt.salt } };
}

test("a receipt verifies with the server gone, down to the arguments that it hides", async () => {
  const { receipt, jwks, expected } = await offline();
  expect(receipt.payload).not.toContain(PAYMENT.args.iban);
  expect(verifyReceipt(JSON.parse(JSON.stringify(receipt)), jwks, expected)).toEqual(receipt.decoded);

  for (const other of [
    { action: "refund" },
    { resource: "other" },
    { approvalId: "apr_other" },
    { args: { ...PAYMENT.args, iban: "GB29NWBK60161331926819" } },
    { args: receipt.decoded.args },
  ]) {
    expect(() => verifyReceipt(receipt, jwks, { ...expected, ...other })).toThrow(InvalidReceipt);
  }
  expect(() => verifyReceipt(receipt, jwks, PAYMENT)).toThrow(/needs the approval's salt/);
  expect(() => verifyReceipt(receipt, jwks, { action: "pay", arguments: {} })).toThrow(/no option "arguments"/);
});

test("a changed receipt, another issuer's keys, and what is no receipt all throw", async () => {
  const { receipt, jwks } = await offline();
  const changed = { ...receipt, payload: receipt.payload.replace('"amount":5', '"amount":6') };
  expect(() => verifyReceipt(changed, jwks)).toThrow(/changed after it was signed/);
  expect(() => verifyReceipt(receipt, new ReceiptSigner("other", "another issuer's secret").jwks)).toThrow(
    /not in the JWKS/,
  );
  for (const junk of [undefined, null, "", {}]) expect(() => verifyReceipt(junk, jwks)).toThrow(InvalidReceipt);
});

test("a denial and an expired approval are genuine, and allow nothing", async () => {
  const { receipt, denial, jwks, expected } = await offline();
  expect(verifyReceipt(denial, jwks)).toMatchObject({ verdict: "denied" });
  expect(() => verifyReceipt(denial, jwks, { action: "drop" })).toThrow(/its verdict is "denied"/);

  vi.setSystemTime(receipt.decoded.expires_at);
  onTestFinished(() => void vi.useRealTimers());
  expect(verifyReceipt(receipt, jwks)).toMatchObject({ verdict: "approved" });
  expect(() => verifyReceipt(receipt, jwks, expected)).toThrow(/expired at/);
});
