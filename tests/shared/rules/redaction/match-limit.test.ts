import { expect, test } from "vitest";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";
import { maskArguments, whyTooMuchToHide } from "../../../../src/shared/rules/redaction/run-masking.ts";
import { IBAN } from "../../../support/redaction.ts";

const hidden = { fields: ["iban"], values: [IBAN] };

test.each([
  ["settings", (count) => "A_PASSWORD=abcd1234\n".repeat(count)],
  ["a column of secrets", (count) => `id,password\n${"1,abcd1234\n".repeat(count)}`],
  ["a redacted column", (count) => `id,iban\n${`1,${IBAN}\n`.repeat(count)}`],
  ["repetitions", (count) => `${IBAN} `.repeat(count)],
  ["passwords in URLs", (count) => "a://b:c@d ".repeat(count)],
  ["a list", (count) => Array(count).fill("token=abc")],
])("a call may hold 20,000 hidden values in %s, and no more", (_, make) => {
  expect(whyTooMuchToHide(hidden, { memo: make(20_000) })).toBeUndefined();
  expect(whyTooMuchToHide(hidden, { memo: make(20_001) })).toMatch(/more than 20,000 .* Split/);
  expect(maskArguments(hidden, { memo: make(20_001) })).toEqual({ arguments: "[redacted]" });
});

test("a result with more is masked whole, and can be revealed", () => {
  const text = `iban: ${IBAN}\n${"token=abc\n".repeat(20_001)}`;
  expect(createMasker(hidden).stored(text)).toBe("[masked: secret]");
  expect(createMasker({ ...hidden, shapes: false }).stored(text)).toBe(text.replace(IBAN, "[redacted]"));
});

test("arguments that were masked before are masked anew under other rules, and report their marks again", () => {
  const args = { memo: IBAN, token: "abc" };
  const marks = [];
  const plain = { fields: [], values: [], onMark: (mark) => marks.push(mark) };
  expect(createMasker(plain).json(args)).toBe(createMasker(plain).json(args));
  expect(marks).toEqual(["[masked: secret]", "[masked: secret]"]);
  expect(createMasker({ ...plain, values: [IBAN] }).json(args).memo).toBe("[redacted]");
  expect(createMasker({ ...plain, values: ["other"] }).json(args).memo).toBe(IBAN);
  expect(createMasker({ ...plain, values: ["other"], shapes: false }).json(args)).toEqual(args);
  expect(createMasker({ ...plain, values: ["other"], shapes: false, fields: ["memo"] }).json(args).memo).toBe(
    "[redacted]",
  );
});
