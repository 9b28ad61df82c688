import { describe, expect, test } from "vitest";
import { wantsConfidence } from "../../../../src/shared/rules/policy/judge-call.ts";
import { ANA, BEN, HOUR, policyOf, rules, rulingOf } from "../../../support/policy.ts";

const FREE = { free: true };

describe("matching", () => {
  test("with no rule, a free tool runs and any other waits for the default approvers", () => {
    expect(rulingOf("rules: []", "read_file", {}, FREE).effect).toBe("allow");
    expect(rulingOf("rules: []", "read_file")).toMatchObject({
      effect: "gate",
      gates: [{ rule: "default", approvers: [ANA], minApprovals: 1, allowSelfApproval: true, timeoutMs: 24 * HOUR }],
    });
  });

  test("the first match wins", () => {
    const text = rules("tool: a__get, auto_approve: true", 'tool: "a__*", deny: true');
    expect(rulingOf(text, "a__get")).toMatchObject({ effect: "auto_approve", rule: "rule 1 (a__get)" });
    expect(rulingOf(text, "a__put")).toMatchObject({ effect: "deny", reason: "Rule 2 (a__*) denies it." });
  });

  test("a bare * is the fallback wherever it stands, and covers free tools", () => {
    const text = rules('tool: "*", deny: true', "tool: a__get, require_approval: false");
    expect(rulingOf(text, "a__get").effect).toBe("allow");
    expect(rulingOf(text, "read_file", {}, FREE).effect).toBe("deny");
  });

  test("a * with a condition keeps its place", () => {
    const text = rules('tool: "*", when: has(args.force), deny: true', "tool: a__b, auto_approve: true");
    expect(rulingOf(text, "a__b", { force: true }).effect).toBe("deny");
    expect(rulingOf(text, "a__b").effect).toBe("auto_approve");
  });

  test.each([
    ["payments__transfer", "Payments__Transfer", true],
    ["payments__transfer", "payments__transfer2", false],
    ["*__drop_*", "db__drop_", true],
    ["*__drop_*", "db__dropped", false],
    ["v?__get", "v2__get", true],
    ["v?__get", "v__get", false],
    ["a.b__c", "axb__c", false],
    ["my server__get", "My Server__get", true],
  ])("the pattern %s against %s is %s", (pattern, tool, matches) => {
    expect(rulingOf(rules(`tool: "${pattern}", deny: true`), tool).effect).toBe(matches ? "deny" : "gate");
  });

  test("naming approvers gates a free tool", () => {
    expect(rulingOf(rules(`tool: read_file, approvers: ${BEN}`), "read_file", {}, FREE)).toMatchObject({
      effect: "gate",
      gates: [{ approvers: [BEN] }],
    });
  });

  test("a rule without an effect adds its settings to a later rule's people", () => {
    const text = rules(
      'tool: "a__*", risk_level: high, timeout: 1h',
      `tool: a__b, approvers: ${BEN}, remind_after: 2h`,
    );
    expect(rulingOf(text, "a__b").gates).toEqual([
      {
        rule: "rule 2 (a__b)",
        named: true,
        risk: "high",
        approvers: [BEN],
        minApprovals: 1,
        allowSelfApproval: true,
        timeoutMs: HOUR,
      },
    ]);
  });

  test("a rule without an effect yields to a stricter rule after it, but not to a looser one", () => {
    const effectWith = (later) => rulingOf(rules("tool: a__b, risk_level: low", `tool: "*", ${later}`), "a__b").effect;
    expect([effectWith("deny: true"), effectWith("auto_approve: true")]).toEqual(["deny", "gate"]);
  });

  test("fields are redacted by every rule for the tool, whichever decides", () => {
    const text = rules(
      "tool: a__b, auto_approve: true, redact_fields: IBAN",
      'tool: "a__*", when: args.n > 1, redact_fields: pin',
      "tool: c__d, redact_fields: name",
    );
    expect(rulingOf(text, "a__b", { n: 0 }).redactFields).toEqual(["iban", "pin"]);
  });
});

describe("conditions", () => {
  const outcome = (when, args) => {
    const { effect, reason } = rulingOf(JSON.stringify({ rules: [{ tool: "a__b", when, deny: true }] }), "a__b", args);
    return reason.includes("cannot be evaluated") ? `unevaluable, so ${effect}` : effect === "deny";
  };

  test.each([
    ["args.n > 100", { n: 100.5 }, true],
    ["args.n > 100", { n: 100 }, false],
    ["args.n == 3 && args.n in [1, 3]", { n: 3 }, true],
    ["args.n * 2 + 1 > 6 && args.n % 2 == 1", { n: 3 }, true],
    ["args.n - (2 - 1) == 2", { n: 3 }, true],
    ["args.n / 2 > 1", { n: 3 }, true],
    ["args.n != null", { n: null }, false],
    ["has(args.force) && args.force", {}, false],
    ["args.?force.orValue(false)", { force: true }, true],
    ['"id" in args.where', { where: {} }, false],
    ["size(args.where) == 0", { where: {} }, true],
    ['args.to.exists(to, !to.endsWith("@example.com"))', { to: [ANA, "x@example.org"] }, true],
    ['args.sql.matches("(?i)drop")', { sql: "x; DROP y" }, true],
    ['args.s.matches("^(a+)+$")', { s: `${"a".repeat(5000)}!` }, false],
    ['tool.startsWith("a__")', {}, true],
    ["args.n > 1", { n: 2, constructor: "x" }, true],
  ])("%s gives the right answer (%#)", (when, args, expected) => expect(outcome(when, args)).toBe(expected));

  test.each([
    ["args.n > 100", {}],
    ["args.n > 100", { n: "200" }],
    ["args.n > 100", { n: null }],
    ["args.id == 1", { id: "1" }],
    ["args.id != 1", { id: [1] }],
    ["args.id in [1, 2]", { id: "1" }],
    ["args.a / args.b > 1", { a: 0, b: 0 }],
    ["args.force", { force: "yes" }],
    ['args.path.startsWith("x")', { path: 1 }],
    ["double(args.n) > 100.0", { n: "NaN" }],
  ])("%s on %j cannot be evaluated, so a denial holds", (when, args) => {
    expect(outcome(when, args)).toBe("unevaluable, so deny");
  });

  test("one that cannot be evaluated waives nothing", () => {
    expect(rulingOf(rules("tool: a__b, when: args.n < 10, auto_approve: true"), "a__b")).toMatchObject({
      effect: "gate",
      reason: expect.stringContaining("rule 1 cannot be evaluated (args.n is missing), so the stricter result applies"),
    });
  });

  test("one that cannot be evaluated calls for the people of every rule that may apply", () => {
    const text = rules(`tool: a__b, when: args.n > 10, approvers: ${BEN}`, "tool: a__b, approvers: U024BE7LH");
    expect(rulingOf(text, "a__b").gates.map((gate) => gate.approvers)).toEqual([[BEN], ["U024BE7LH"]]);
  });

  test.each([
    "args.n > 1",
    "int(args.n) > 1",
    "args.m[args.n] == 1",
    "args.n.matches(args.n)",
    "timestamp(args.n) > timestamp(0)",
  ])("the reason for %s quotes no argument", (when) => {
    const text = JSON.stringify({ rules: [{ tool: "a__b", when, deny: true }] });
    const { reason } = rulingOf(text, "a__b", { n: "(hunter2", m: {} });
    expect(reason).toContain("cannot be evaluated");
    expect(reason).not.toContain("hunter2");
  });
});

describe("min_confidence", () => {
  const text = rules("tool: a__get, auto_approve: true, min_confidence: 0.8", "tool: read_file, min_confidence: 0.8");

  test.each([
    [0.8, "auto_approve"],
    [0.79, "gate"],
    [undefined, "gate"],
    [Number.NaN, "gate"],
    [95, "gate"],
  ])("with a stated %s gives %s", (confidence, effect) => {
    expect(rulingOf(text, "a__get", {}, { confidence }).effect).toBe(effect);
  });

  test("gates a free tool that the planner is unsure of", () => {
    const effectAt = (confidence) => rulingOf(text, "read_file", {}, { free: true, confidence }).effect;
    expect([effectAt(0.5), effectAt(0.9)]).toEqual(["gate", "allow"]);
  });

  test("alone never removes a gate", () => {
    expect(rulingOf(rules("tool: a__b, min_confidence: 0.1"), "a__b", {}, { confidence: 1 }).effect).toBe("gate");
  });

  test("is asked of the planner only for the tools that have it", () => {
    expect(["a__get", "a__put"].map((tool) => wantsConfidence(policyOf(text), tool))).toEqual([true, false]);
  });
});

test("review_result lets the call run, and names who sees the result", () => {
  const text = rules(`tool: query_db, require_approval: false, review_result: true, approvers: ${BEN}`);
  expect(rulingOf(text, "query_db", {}, FREE)).toMatchObject({
    effect: "allow",
    reviewResult: true,
    gates: [{ approvers: [BEN] }],
  });
});

describe("a rule's preview", () => {
  const text = rules(
    'tool: a__b, preview: { tool: a__get, args: { id: "{{ args.id }}", key: "user/{{ args.id }}", all: yes } }',
    "tool: a__c, preview: { dry_run: { dryRun: true } }",
  );

  test("fills in its arguments, and a lone expression keeps its type", () => {
    expect(rulingOf(text, "a__b", { id: 7 }).previewCalls).toEqual([
      { kind: "read", tool: "a__get", args: { id: 7, key: "user/7", all: true }, switches: [] },
    ]);
  });

  test("says why it cannot be made", () => {
    expect(rulingOf(text, "a__b")).toMatchObject({
      previewCalls: [],
      previewFault: "{{ args.id }} has no value: args.id is missing.",
    });
  });

  test("is dry whatever the caller passes", () => {
    expect(rulingOf(text, "a__c", { path: "x", dryRun: false }).previewCalls).toEqual([
      { kind: "dry_run", tool: "a__c", args: { path: "x", dryRun: true }, switches: ["dryRun"] },
    ]);
  });
});
