import fc from "fast-check";
import { expect, test } from "vitest";
import { drawCard } from "../../src/bot/views/card.ts";
import { drawHome, HOME_APPROVALS, HOME_RUNS } from "../../src/bot/views/home.ts";
import { drawRunListReply, drawRunReply } from "../../src/bot/views/replies.ts";
import { drawRunMessage } from "../../src/bot/views/run-message.ts";
import { buildApprovalContent } from "../../src/shared/views/approval-content.ts";
import { buttonsOf, textOf } from "../support/slack/index.ts";
import { AT, ana, approvalOf, baseUrl, callTo, gate, runOf } from "./records.ts";
import { CROWD, expectHarmless, few, run, SEEDED, short } from "./views.setup.ts";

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
