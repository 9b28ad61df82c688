import { expect, test } from "vitest";
import { maskResource } from "../../../../src/shared/rules/approvals/mask.ts";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";

const SSN = "078-05-1120";
const hidden = { fields: ["ssn"], values: [SSN] };

test("the start of a redacted value is hidden wherever the text was clipped", () => {
  const masker = createMasker(hidden);
  for (let length = 1; length < SSN.length; length++)
    expect(masker.text(`was ${SSN.slice(0, length)}…`)).toBe("was [redacted]…");
  expect(masker.text("was078-0…")).toBe("was[redacted]…");
  expect(masker.text("in 2007…")).toBe("in 2007…");
});

test("the resource that a passkey signs stays as the first release had it", () => {
  expect(maskResource({ hidden }, "078-05…")).toBe("078-05…");
});
