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

test.each([
  ["session.link_created", { for: "local" }, "Ana made a sign-in link for Local owner."],
  ["key.created", { name: "local", owner: "local" }, "Ana created the API key “local” for Local owner."],
  ["factor.removed", { for: "U0ANA", factor: "totp" }, "Ana removed an authenticator app of Ana."],
  ["approval.vote_voided", { for: "ben@example.com" }, "The vote of ben@example.com on a call stopped counting."],
])("%s names a person as the other entries do", (event, detail, sentence) =>
  expect(describeAuditLine({ event, by, detail })).toBe(sentence),
);

test.each([
  [{ outcome: "denied" }, "was denied, and did not run"],
  [{ outcome: "denied", withheld: true }, "ran, and its result was withheld"],
  [{ outcome: "expired", withheld: true, ran: true }, "ran, and its result was withheld"],
  [{ outcome: "cancelled", ran: true }, "was started, and was stopped before it ended"],
  [{ outcome: "tool_error", ran: true }, "failed"],
  [{ outcome: "unknown", ran: true }, "ended with an unknown outcome"],
])("a call that ended as %j %s", (detail, ending) =>
  expect(describeAuditLine({ event: "call.ended", detail })).toBe(`A call ${ending}.`),
);

test("an approval that a changed definition ended says so", () =>
  expect(describeAuditLine({ event: "call.stale", detail: { why: "definition_changed" } })).toContain(
    "because the tool's definition had changed",
  ));
