import { expect, test } from "vitest";
import { requiredGates } from "../../../../src/shared/rules/approvals/gates.ts";
import {
  coversCall,
  describeConditions,
  isInForce,
  whyStandingEnds,
} from "../../../../src/shared/rules/approvals/standing.ts";
import { findStandingOffer, parseStandingFields } from "../../../../src/shared/rules/approvals/standing-offer.ts";
import { applyEvent } from "../../../../src/shared/rules/approvals/state-machine.ts";
import { emptyEffect } from "../../../../src/shared/rules/calls/effect.ts";
import { summarizeEffect } from "../../../../src/shared/rules/calls/effect-summary.ts";
import { AT, ana, approvalOf, ben, callTo } from "../../../bot/records.ts";
import { HOUR, policyOf, rules } from "../../../support/policy.ts";

const RULE = "tool: [change_db, write_file], when: effect.rows <= 5, standing: { for: 1h, uses: 20 }";
const TERMS = { forMs: HOUR, uses: 20, size: 3 };
const policyWith = (...lines) => policyOf(rules(...lines), [ana.id, ben.id]);

const rows = (count, action = "update", name = "tickets", more = {}) => ({
  rows: [{ table: { name }, action, cause: "statement", count, ...more }],
});
const callWith = (effect, tool = "change_db") => ({
  ...callTo(tool, {}),
  reach: {},
  effect: summarizeEffect({ ...emptyEffect(), ...effect }),
});
const writing = (path) => callWith({ files: [{ path, action: "create" }] }, "write_file");

function pending(policy, call = callWith(rows(3))) {
  const request = { kind: "confirmation", call, schema: {} };
  return approvalOf(request, { gates: requiredGates(policy, request) });
}

const vote = (approval, by, standing = undefined) =>
  applyEvent(approval, { type: "vote", by, via: "web", revision: 1, choice: { type: "approve", standing } }, AT);

function granted(policy, call = callWith(rows(3)), terms = TERMS) {
  const { approval } = vote(pending(policy, call), ana, terms);
  const conditions = describeConditions(policy, approval.gates);
  return {
    ...approval,
    bounds: approval.verdict.grants,
    call,
    conditions,
    grantedAt: AT,
    expiresAt: AT + HOUR,
    used: 0,
  };
}

test.each([
  ["the rule has no standing", ["tool: change_db, require_approval: true"], rows(1)],
  ["another rule that holds the call has none", [RULE, "tool: update_db, approvers: U0BEN"], rows(1)],
  ["it is unmeasured", ["tool: change_db, standing: { for: 1h, uses: 2 }"], { ...rows(1), unmeasured: "it is slow" }],
  ["a count is not exact", ["tool: change_db, standing: { for: 1h, uses: 2 }"], rows(1, "update", "t", { upTo: true })],
  ["it changes the schema", [RULE], { schemaChanges: [{ text: "Adds an index" }] }],
])("none is offered or taken if %s", (_, lines, effect) => {
  const approval = pending(policyWith(...lines), callWith(effect));
  expect(findStandingOffer(approval)).toBeUndefined();
  expect(vote(approval, ana, { forMs: 1000, uses: 1, size: 1 })).toEqual({ approval, refusal: "no_standing" });
});

test("nobody can allow more than the rule does, or without its second factor", () => {
  const approval = pending(policyWith(RULE));
  expect(findStandingOffer(approval).suggested).toEqual(TERMS);
  expect(vote(approval, ana, { ...TERMS, uses: 21 }).refusal).toBe("no_standing");
  expect(vote(approval, ana, { ...TERMS, forMs: HOUR + 1 }).refusal).toBe("no_standing");
  expect(vote(pending(policyWith(`${RULE}, require: totp`)), ana, TERMS).refusal).toBe("needs_factor");
});

test("the whole quorum must agree, and the narrowest of each bound wins", () => {
  const approval = pending(policyWith(`${RULE}, min_approvals: 2`));
  const verdictOf = (first, second) => vote(vote(approval, ana, first).approval, ben, second).approval.verdict;
  expect(verdictOf(TERMS, undefined)).toEqual({ type: "approved", at: AT });
  expect(verdictOf(undefined, TERMS)).toEqual({ type: "approved", at: AT });
  expect(verdictOf({ forMs: HOUR, uses: 2, size: 5 }, { forMs: 60_000, uses: 9, size: 4 }).grants).toMatchObject({
    forMs: 60_000,
    uses: 2,
    size: 4,
  });
});

test.each([
  ["a smaller change", callWith(rows(1)), true],
  ["a larger change", callWith(rows(4)), false],
  ["another table", callWith(rows(1, "update", "users")), false],
  ["a delete", callWith(rows(1, "delete")), false],
  ["another tool", callWith(rows(1), "write_file"), false],
  ["a change that cannot be undone", callWith({ ...rows(1), irreversible: "it has no key" }), false],
  ["an unmeasured change", callWith({ ...rows(1), unmeasured: "it is slow" }), false],
])("an approval for updates of 3 tickets covers %s: %#", (_, call, covers) => {
  const policy = policyWith(RULE);
  expect(coversCall(granted(policy), policy, call)).toBe(covers);
});

test("a size that the approver raised still ends where the rule does", () => {
  const policy = policyWith(RULE, "tool: change_db, standing: { for: 1h, uses: 20 }");
  const standing = granted(policy, undefined, { ...TERMS, size: 100 });
  expect([5, 6].map((count) => coversCall(standing, policy, callWith(rows(count))))).toEqual([true, false]);
});

test("a folder covers what is below it, but the top folder does not", () => {
  const policy = policyWith(RULE);
  const covered = (first) =>
    ["a.txt", "notes/b.txt", "notes/old/c.txt", "notes2/d.txt"].filter((path) =>
      coversCall(granted(policy, writing(first)), policy, writing(path)),
    );
  expect(covered("notes/x.txt")).toEqual(["notes/b.txt", "notes/old/c.txt"]);
  expect(covered("x.txt")).toEqual(["a.txt"]);
});

test.each([
  [["tool: crm__drop, deny: true", RULE], undefined],
  [[RULE.replace("20", "50")], undefined],
  [[`${RULE}, approvers: U0BEN`], "approver_lost_right"],
  [[`${RULE}, min_approvals: 2`], "policy_changed"],
  [[`${RULE}, require: totp`], "policy_changed"],
  [[RULE.replace("20", "19")], "policy_changed"],
  [[RULE.replace("<= 5", "<= 4")], "policy_changed"],
  [[RULE.replace(/standing.*/, "require_approval: true")], "policy_changed"],
  [['tool: "*", tables: [tickets], deny: true', RULE], "policy_changed"],
])("under %j it ends because: %s", (lines, why) => {
  expect(whyStandingEnds(granted(policyWith(RULE)), policyWith(...lines))).toBe(why);
});

test("it is in force until its time or its uses are up", () => {
  const standing = granted(policyWith(RULE));
  expect(isInForce({ ...standing, used: 19 }, AT + HOUR - 1, 0)).toBe(true);
  expect(isInForce({ ...standing, used: 20 }, AT, 0)).toBe(false);
  expect(isInForce(standing, AT + HOUR, 0)).toBe(false);
});

test("the form takes what people type, and names each field that it cannot read", () => {
  expect(parseStandingFields({ for: " 45 Min ", uses: "20 ", size: "1,000" }, TERMS)).toEqual({
    terms: { forMs: 45 * 60_000, uses: 20, size: 1000 },
  });
  const { problems } = parseStandingFields({ for: "30", uses: "1.5", size: "0" }, TERMS);
  expect(problems.map(({ field }) => field)).toEqual(["for", "uses", "size"]);
});

test("a folder that the approved call makes does not open the folder above it", () => {
  const policy = policyWith(RULE);
  const made = ["hr/new", "hr/new/deep"].map((path) => ({ path, action: "create", folder: true }));
  const first = callWith({ files: [...made, { path: "hr/new/deep/a.txt", action: "create" }] }, "write_file");
  const covers = (path) => coversCall(granted(policy, first), policy, writing(path));
  expect(["hr/new/deep/b.txt", "hr/new/b.txt", "hr/payroll.csv"].map(covers)).toEqual([true, false, false]);
});
