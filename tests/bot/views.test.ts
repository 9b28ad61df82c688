import fc from "fast-check";
import { expect, test } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawEditForm } from "../../src/bot/views/edit-form.ts";
import { drawAnswerForm, drawChangesForm, drawCodeForm, drawCommentForm } from "../../src/bot/views/forms.ts";
import { drawFullView } from "../../src/bot/views/full-view.ts";
import { drawHome, HOME_APPROVALS, HOME_RUNS } from "../../src/bot/views/home.ts";
import { drawReminder } from "../../src/bot/views/reminder.ts";
import { drawPendingReply, drawRunListReply, drawRunReply } from "../../src/bot/views/replies.ts";
import { drawRunMessage } from "../../src/bot/views/run-message.ts";
import type { Approval, ApprovalRequest } from "../../src/shared/rules/approvals/approval.ts";
import { isConfirmation } from "../../src/shared/rules/approvals/edit-arguments.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { buttonsOf, linksOf, pingsOf, textOf, validateMessage, validateView } from "../support/slack/index.ts";
import type { Surface } from "../support/slack/reading.ts";
import { AT, ana, approvalOf, asker, baseUrl, callTo, gate, runOf } from "./records.ts";

const HOSTILE = [
  ...["<!channel>", "<!subteam^S0FINANCE>", "<@U0DAN>", "@here", "@dan", "<https://evil.example|the report>"],
  ...["```", "*_~`", "&amp;<", '"\\', "\n", " ", "\u202e", "\u0000", "\ud83d", "😀", "漢", "word"],
];
const SEEDED = { seed: 3, numRuns: 60 };
const CROWD = Array.from({ length: 300 }, (_, at) => `U0${String(at).padStart(9, "0")}`);

const hostile = (...times: number[]) =>
  fc
    .tuple(fc.array(fc.constantFrom(...HOSTILE), { maxLength: 3 }), fc.constantFrom(...times))
    .map(([parts, count]) => parts.join("").repeat(count));
const text = hostile(1, 1, 8, 150, 3000);
const short = hostile(1, 1, 8, 150);
const few = <T>(item: fc.Arbitrary<T>, maxLength: number) => fc.array(item, { maxLength, size: "max" });
const tagged = <T extends string, F extends object>(key: string, tag: T, fields: F) =>
  fc.record({ [key]: fc.constant(tag), ...fields });

const person = short.map((name) => ({ ...ana, name }));
const args = fc.oneof(few(fc.tuple(text, fc.oneof(text, few(short, 3))), 3), few(fc.tuple(short, short), 120));
const call = fc
  .tuple(fc.oneof(text, fc.constant("delete_file")), args, text, fc.option(person, { nil: undefined }))
  .map(([tool, entries, path, editedBy]) => ({ ...callTo(tool, { path, ...Object.fromEntries(entries) }), editedBy }));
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
const at = fc.constant(AT);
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
const run = fc.tuple(text, text, few(text, 6)).map(([task, answer, titles]) =>
  runOf({
    task,
    state: { status: "failed", answer, at: AT },
    activity: titles.map((title) => ({ callId: "", title })),
  }),
);

function expectHarmless(surface: Surface) {
  expect(surface.type ? validateView(surface) : validateMessage(surface)).toEqual([]);
  expect(pingsOf(surface).filter((id) => ![asker.id, ana.id, ...CROWD].includes(id))).toEqual([]);
  const ownPage = `${baseUrl}/approvals/apr_4k7m2x9q1d`;
  expect(linksOf(surface).filter(({ url, label }) => url !== label && url !== ownPage)).toEqual([]);
}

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
});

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

test("no text in a run does so to its message or to a status reply", () => {
  fc.assert(
    fc.property(run, (ended) => {
      for (const message of [
        drawRunMessage(ended, "C0NOBOT"),
        drawRunReply(ended),
        drawRunListReply(Array(10).fill(ended), "Runs"),
      ])
        expectHarmless(message);
    }),
    SEEDED,
  );
});

test("a card with every part at its fullest still fits, and so does a Home full of them", () => {
  for (const unit of ["漢", '"', "x\n"]) {
    const long = unit.repeat(5000);
    const by = { ...ana, name: long };
    const shown = (label: string) => ({
      ...{ summary: long, digest: "" },
      facts: [{ label: "Size", value: label + long }, ...Array(5).fill({ label: long, value: { time: AT } })],
      parts: Array(4).fill({ type: "text", label: long, text: label + long }),
    });
    const call = { ...callTo(long, { a: long, b: long, c: long, d: "[redacted] [masked: JWT]" }), editedBy: by };
    const again = { why: "target_changed", before: shown("old") } as const;
    const fullest = approvalOf(
      { kind: "confirmation", call, schema: {}, preview: shown("new"), again },
      {
        ...{ task: long, editRefused: { by, reason: long }, aftermath: { type: "failed", reason: long } },
        gates: [{ ...gate, rule: long, risk: "critical", minApprovals: 99 }],
        votes: CROWD.slice(0, 60).map((id) => ({
          by: { id, name: long },
          via: "slack",
          at: AT,
          choice: { type: "approve" },
          comment: long,
        })),
      },
    );
    expectHarmless(drawCard(fullest, { approvers: CROWD, baseUrl }));
    expectHarmless(
      drawCard(
        { ...fullest, verdict: { type: "changes_requested", by, note: long, at: AT } },
        { approvers: [], baseUrl },
      ),
    );
    expectHarmless(
      drawHome(Array(HOME_APPROVALS + 1).fill(fullest), Array(HOME_RUNS).fill(runOf({ task: long })), {
        command: "/agent",
        baseUrl,
      }),
    );
  }
});

test("a card offers Approve only if it shows every argument whole", () => {
  let offered = 0;
  fc.assert(
    fc.property(
      fc.constantFrom("delete_file", "a__b"),
      fc.oneof(short, fc.constant("a/b.txt")),
      few(fc.tuple(short, short), 3),
      (tool, path, more) => {
        const pending = approvalOf({
          kind: "confirmation",
          call: callTo(tool, { path, ...Object.fromEntries(more) }),
          schema: {},
        });
        const message = drawCard(pending, { approvers: [], baseUrl });
        if (!buttonsOf(message).includes("Approve")) return;
        offered++;
        for (const argument of buildApprovalContent(pending).subject) expect(textOf(message)).toContain(argument.text);
      },
    ),
    SEEDED,
  );
  expect(offered).toBeGreaterThan(10);
});

test("invisible and direction-changing characters are spelled out", () => {
  const pending = approvalOf({
    kind: "confirmation",
    call: callTo("delete_file", { path: "a\u202etxt.exe\u200b" }),
    schema: {},
  });
  expect(textOf(drawCard(pending, { approvers: [], baseUrl }))).toContain("path: a⟨U+202E⟩txt.exe⟨U+200B⟩");
});
