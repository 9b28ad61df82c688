import { expect, test } from "vitest";
import { check } from "./checks.ts";
import type { Evidence } from "./evidence.ts";
import { callsOf, taskText } from "./plan.ts";
import { report } from "./report.ts";

const seed = 1;
const task = Array.from({ length: 100 }, (_, number) => number).find((number) => {
  const calls = callsOf(seed, number);
  return calls.length === 1 && calls[0]?.tool === "quorum";
}) as number;
const change = `change-${task}-0`;

/** One run whose call two people approved, as it should look. */
function sound() {
  const voters = ["U0ANA", "U0BEN"];
  const audit = [
    { event: "task.submitted" },
    { event: "call.judged", detail: { call_id: "1", args: { change } } },
    ...voters.map((id) => ({ event: "approval.voted", by: { id } })),
    { event: "approval.decided", detail: { verdict: "approved" } },
    { event: "call.claimed", detail: { call_id: "1" } },
    { event: "run.ended", detail: { status: "completed", task: taskText(task) } },
  ];
  const click = { approvalId: "apr_1", change, button: "Approve", at: 1, answer: "acknowledged" };
  return {
    seed,
    tasks: new Map([[task, "acknowledged"]]),
    clicks: voters.map((user) => ({ ...click, user })),
    executions: [{ tool: "quorum", change, at: 2 }],
    audit: audit.map((line) => ({ run_id: "run_1", approval_id: "apr_1", ...line })),
    messages: ["apr_1/card/C1", "run_1/answer/0"].map((marker) => ({ marker, buttons: [] })),
    ...{ mishaps: [], blocks: [], lapses: [] },
    claims: [{ runId: "run_1", at: 10_000, outages: [] }],
  } as Evidence;
}

const denial = (acknowledgedAt: number) => ({ ...sound().clicks[0], button: "Deny", at: 0, acknowledgedAt });
const unknownOutcome = {
  ...{ seq: 8, event: "approval.opened", run_id: "run_1", at: new Date(20_000).toISOString() },
  detail: { kind: "unknown_outcome" },
} as const;

function failuresOf(evidence: Evidence, { runs = 1, strikes = 1 } = {}) {
  const outcome = { evidence, findings: check(evidence), struck: new Map([["a-fault", strikes]]) };
  return report(outcome, { runs, seed, faults: ["a-fault"], patienceMs: 0 }).failures;
}

test("sound evidence passes, unless a fault never struck or the runs were too few", () => {
  expect(failuresOf(sound())).toEqual([]);
  expect(failuresOf(sound(), { strikes: 0, runs: 2 })).toEqual(["a-fault never struck", "fewer than 2 runs"]);
});

test.each<[string, string, (evidence: Evidence) => unknown]>([
  ["a vote too few", "unapproved executions", (e) => e.clicks.pop()],
  ["one person voting twice", "unapproved executions", (e) => (e.clicks[1].user = "U0ANA")],
  ["a vote after the call", "unapproved executions", (e) => (e.clicks[1].at = 3)],
  ["a denial that won", "unapproved executions", (e) => (e.audit[4].detail.verdict = "denied")],
  ["another tool", "unapproved executions", (e) => (e.executions[0].tool = "auto")],
  ["a second line in the tool's log", "double executions", (e) => e.executions.push(e.executions[0])],
  ["a task with no run", "acknowledged tasks lost", (e) => e.tasks.set(task + 1, "acknowledged")],
  ["a vote that is not on record", "acknowledged votes lost", (e) => e.audit.splice(2, 1)],
  [
    "a vote that waited and was never judged",
    "acknowledged votes lost",
    (e) => (e.audit[2].event = "approval.deferred"),
  ],
  ["a run with no end", "runs stuck", (e) => e.audit.push({ ...e.audit[0], run_id: "run_2" })],
  ["a run with no answer", "runs stuck", (e) => e.messages.pop()],
  ["a button", "decided cards with live buttons", (e) => e.messages[0].buttons.push("Approve")],
  ["a trail that does not verify", "faults in the audit trail", (e) => (e.auditFault = "Entry 3 was changed.")],
  ["an execution with no claim", "faults in the audit trail", (e) => e.audit.splice(5, 1)],
  ["a completed run that did nothing", "faults in the audit trail", (e) => e.executions.pop()],
  ["a second answer", "messages posted twice", (e) => e.messages.push(e.messages[1])],
  ["a crash", "crashes and malformed requests", (e) => e.mishaps.push("bot-1 ended (1)")],
  ["a Deny that came before the votes", "denials that lost", (e) => e.clicks.push(denial(1))],
  ["a run that was given up", "runs that failed", (e) => (e.audit[6].detail.status = "failed")],
  ["an unknown outcome with nothing killed", "needless unknown outcomes", (e) => e.audit.push(unknownOutcome)],
  [
    "an unknown outcome long after a kill",
    "needless unknown outcomes",
    (e) => e.audit.push(unknownOutcome) && e.claims[0].outages.push({ from: 1000, to: 5000 }),
  ],
  [
    "an approval that went stale",
    "needless second approvals",
    (e) => e.audit.push({ ...e.audit[0], event: "call.stale" }),
  ],
  [
    "an unknown outcome of a bundled tool",
    "outcomes not looked up",
    (e) =>
      e.audit.push({ ...unknownOutcome, detail: { kind: "unknown_outcome", tool: "edit_file" } }) &&
      e.claims[0].outages.push({ from: 11_000, to: 11_000 }),
  ],
  ["a long computation", "processes blocked", (e) => e.blocks.push("worker-1 for 9.0 s")],
  [
    "what a fault saw",
    "processes that ignored SIGTERM",
    (e) => e.lapses.push({ check: "processes that ignored SIGTERM", text: "worker-1" }),
  ],
])("%s counts among the %s", (_what, failure, spoil) => {
  const evidence = sound();
  spoil(evidence);
  expect(failuresOf(evidence)).toEqual([failure]);
});

test("a Deny that raced the votes may lose, and a kill excuses an unknown outcome", () => {
  const evidence = sound();
  evidence.clicks.push(denial(2));
  evidence.audit.push(unknownOutcome);
  evidence.claims[0].outages.push({ from: 11_000, to: 11_000 });
  expect(failuresOf(evidence)).toEqual([]);
});

test("a task that ran although it was refused is found", () => {
  expect(failuresOf({ ...sound(), tasks: new Map([[task, "refused"]]) }, { runs: 0 })).toEqual([
    "refused tasks that ran",
  ]);
});
