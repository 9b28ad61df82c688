import { expect, test } from "vitest";
import { checkReceipt } from "../../../../src/shared/base/wire/check-receipt.ts";
import { ReceiptSigner } from "../../../../src/shared/rules/receipts/signer.ts";

test("a change to any one character of a receipt makes it invalid", () => {
  const signer = new ReceiptSigner("test", "a secret for this test");
  const receipt = signer.sign({
    type: "holdpoint.audit",
    first_seq: 1,
    last_seq: 2,
    previous_hash: "a",
    last_hash: "b",
    at: "now",
  });
  expect(checkReceipt(receipt, signer.jwks).valid).toBe(true);
  for (const [part, text] of Object.entries(receipt)) {
    for (let at = 0; at < text.length; at++) {
      const changed = text.slice(0, at) + String.fromCharCode(text.charCodeAt(at) ^ 1) + text.slice(at + 1);
      expect(checkReceipt({ ...receipt, [part]: changed }, signer.jwks).valid, `${part} at ${at}`).toBe(false);
    }
  }
  expect(checkReceipt(receipt, new ReceiptSigner("test", "another secret").jwks).valid).toBe(false);
  for (const junk of [null, "x", {}, { keys: [null] }, { keys: [{ kid: receipt.key_id, x: 1 }] }]) {
    expect([checkReceipt(junk, signer.jwks).valid, checkReceipt(receipt, junk as never).valid]).toEqual([false, false]);
  }
});
