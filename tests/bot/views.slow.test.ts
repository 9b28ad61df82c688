import fc from "fast-check";
import { test } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawEditForm } from "../../src/bot/views/edit-form.ts";
import { drawChangesForm, drawCodeForm, drawCommentForm } from "../../src/bot/views/forms.ts";
import { drawFullView } from "../../src/bot/views/full-view.ts";
import { drawHome, HOME_APPROVALS, HOME_RUNS } from "../../src/bot/views/home.ts";
import { drawAnswerForm } from "../../src/bot/views/question-form.ts";
import { drawReminder } from "../../src/bot/views/reminder.ts";
import { drawPendingReply } from "../../src/bot/views/replies.ts";
import type { Approval, ApprovalRequest } from "../../src/shared/rules/approvals/approval.ts";
import { isConfirmation } from "../../src/shared/rules/approvals/edit-arguments.ts";
import { AT, approvalOf, baseUrl, gate } from "./records.ts";
import { at, CROWD, call, expectHarmless, few, person, run, SEEDED, short, text } from "./views.setup.ts";

const tagged = <T extends string, F extends object>(key: string, tag: T, fields: F) =>
  fc.record({ [key]: fc.constant(tag), ...fields });
const preview = fc.record({
  summary: text,
  facts: few(fc.record({ label: short, value: fc.oneof(short, fc.constant({ time: AT })) }), 12),
  parts: few(fc.record({ type: fc.constantFrom("diff", "text"), label: short, text }), 4),
  digest: fc.constant(""),
});
const request = fc.oneof(
  tagged("kind", "confirmation", {
    call,
    preview,
    schema: text.map((description) => ({ properties: { path: { type: "string", description } } })),
    again: fc.option(tagged("why", "target_changed", { before: preview }), { nil: undefined }),
  }),
  tagged("kind", "unknown_outcome", { call, preview, reason: text, evidence: text }),
  tagged("kind", "result_review", { call, output: text, failed: fc.boolean() }),
  tagged("kind", "question", { question: text, options: few(short, 25), multiple: fc.boolean() }),
  tagged("kind", "key_request", { email: short, clientName: text, userCode: short }),
  tagged("kind", "external", {
    ...{ call, key: fc.record({ id: short, name: text }), resource: text, actor: text, title: text, description: text },
    metadata: fc.record({ note: text }),
  }),
) as fc.Arbitrary<ApprovalRequest>;
const verdict = fc.oneof(
  tagged("type", "approved", { at }),
  tagged("type", "changes_requested", { at, by: person, note: text }),
  tagged("type", "unreachable", { at, reason: text }),
);
const approval = fc
  .tuple(
    request,
    fc.record({
      task: text,
      gates: fc
        .tuple(short, fc.constantFrom(undefined, "totp", "passkey"))
        .map(([rule, factor]) => [{ ...gate, rule, factor, risk: "critical", minApprovals: 9 }]),
      votes: few(fc.record({ by: person, at, choice: fc.constant({ type: "approve" }), comment: text }), 5),
      editRefused: fc.option(fc.record({ by: person, reason: text }), { nil: undefined, freq: 2 }),
      aftermath: tagged("type", "failed", { reason: text }),
    }),
  )
  .map(([asked, more]) => approvalOf(asked, more as Partial<Approval>));

test("no text in an approval makes a card, a reminder or a list too big, ping, or link in disguise", () => {
  fc.assert(
    fc.property(approval, verdict, (pending, ending) => {
      expectHarmless(drawCard(pending, { approvers: CROWD, baseUrl }));
      expectHarmless(drawCard({ ...pending, verdict: ending } as Approval, { approvers: [], baseUrl }));
      expectHarmless(drawReminder(pending, "reminder", CROWD));
      expectHarmless(drawPendingReply(Array(10).fill(pending), true));
    }),
    SEEDED,
  );
}, 240_000);

test("no text in an approval or a run does so to a modal or to Home", () => {
  fc.assert(
    fc.property(approval, run, fc.nat(3), (pending, ended, page) => {
      expectHarmless(drawFullView(pending, { page, canDecide: true, reveal: false, baseUrl }));
      for (const form of pending.request.kind === "question"
        ? [drawAnswerForm]
        : [drawChangesForm, drawCodeForm, drawCommentForm])
        expectHarmless(form(pending));
      if (isConfirmation(pending)) expectHarmless(drawEditForm(pending));
      expectHarmless(
        drawHome(Array(HOME_APPROVALS + 1).fill(pending), Array(HOME_RUNS).fill(ended), { command: "/agent", baseUrl }),
      );
    }),
    { ...SEEDED, numRuns: 40 },
  );
});
