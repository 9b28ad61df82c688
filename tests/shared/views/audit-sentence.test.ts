import { expect, test } from "vitest";
import { AUDIT_EVENTS } from "../../../src/shared/rules/audit/entry.ts";
import { describeAuditLine } from "../../../src/shared/views/audit-sentence.ts";

const by = { id: "U0ANA", name: "Ana" };
const subject = { task: "tidy up", requester: "Ben", call: "Delete the file a.txt" };

test.each(AUDIT_EVENTS)("%s is a sentence that names its task, and is one with nothing known too", (event) => {
  const bare = describeAuditLine({ event });
  const full = describeAuditLine({ event, by, run_id: "run_1" }, subject);
  for (const sentence of [bare, full]) {
    expect(sentence).toMatch(/^[A-Z“].* .*\.$/);
    expect(sentence).not.toMatch(/undefined|\w[._]\w+ed\b/);
  }
  // These two entries say themselves whose task it is.
  const owner = { "task.submitted": "Ana gave the", "approval.opened": "Ana's" }[event] ?? "Ben's";
  expect(full).toContain(`${owner} task “tidy up”`);
});

test("an unknown task is named by its run, and an unknown event or value still reads", () => {
  expect(describeAuditLine({ event: "run.ended", run_id: "run_1", detail: { status: "failed" } })).toBe(
    "The task run_1 failed.",
  );
  expect(describeAuditLine({ event: "run.ended", detail: { status: "constructor", task: "a\nb" } })).toBe(
    "The task “a b” ended.",
  );
  expect(describeAuditLine({ event: "run.moved" })).toBe("Holdpoint recorded run.moved.");
});
