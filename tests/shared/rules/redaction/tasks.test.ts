import { expect, test } from "vitest";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";
import { findTaskRedactions } from "../../../../src/shared/rules/runs/task.ts";
import { policyOf } from "../../../support/policy.ts";

const policy = policyOf("rules: [{ tool: update_db, redact_fields: [ssn, email, card_number] }]");

test.each([
  "ssn:\n«111-22-3334»",
  "SSN\r\n\r\n«111-22-3334» please",
  "ssn #«111-22-3338»",
  "ssn no. «111-22-3338»",
  "*ssn* – `«111-22-3338»`",
  "look up the ssn («111-22-3338»)",
  "the ssn of Ana Lopez is «111-22-3338»",
  "ssns «111-22-3331», «111-22-3332» and «111-22-3333», 2024 only",
  "ssn:\n• «111-22-3331»\n• «111-22-3332»",
  "card number «4111 1111 1111 1111»",
  "email:\n«ana@example.com»",
  "clear the ssn in row 12345",
])("a task is redacted as %j", (marked) => {
  const task = marked.replace(/[«»]/g, "");
  expect(createMasker(findTaskRedactions(task, policy)).text(task)).toBe(marked.replace(/«.*?»/g, "[redacted]"));
});
