import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ConfigError } from "../../../../src/shared/base/errors.ts";
import { createCelEnvironment } from "../../../../src/shared/rules/policy/cel/environment.ts";
import { compileExpression } from "../../../../src/shared/rules/policy/cel/expression.ts";
import { judgeCall } from "../../../../src/shared/rules/policy/judge-call.ts";
import { parsePolicy } from "../../../../src/shared/rules/policy/parse/parse-policy.ts";
import { coversPattern, matchesTool } from "../../../../src/shared/rules/policy/patterns/glob.ts";
import { ANA, BEN, policyOf } from "../../../support/policy.ts";

const check = (numRuns, ...parts) => fc.assert(fc.property(...parts), { seed: 3, numRuns });
const strictness = ({ effect }) => ["allow", "auto_approve", "gate", "deny"].indexOf(effect);

const anyRule = fc
  .tuple(
    fc.constantFrom("a__b", "a__*", "*", "c__d"),
    fc.constantFrom(undefined, "args.x", "args.y", "!args.x"),
    fc.constantFrom(
      { deny: true },
      { require_approval: true },
      { approvers: BEN },
      { auto_approve: true },
      { auto_approve: true, min_confidence: 0.5, approvers: BEN },
      { require_approval: false },
      { require_approval: false, review_result: true },
      { min_confidence: 0.5 },
      { review_result: true },
      { risk_level: "low" },
    ),
  )
  .map(([tool, when, rest]) => ({ tool, when, ...rest }));
const anyRules = fc.array(anyRule, { maxLength: 5 });
const anyCall = fc.record({
  tool: fc.constant("a__b"),
  args: fc.record({ x: fc.boolean(), y: fc.boolean() }),
  free: fc.boolean(),
  confidence: fc.constantFrom(undefined, 0, 0.5, 1),
});
const policyWith = (rules) => policyOf(JSON.stringify({ rules }));

test("leaving an argument out never makes a ruling looser, nor spares anyone a say", () => {
  check(600, anyRules, anyCall, (rules, call) => {
    const policy = policyWith(rules);
    const [sure, unsure] = [call.args, { y: call.args.y }].map((args) => judgeCall(policy, { ...call, args }));
    expect(strictness(unsure)).toBeGreaterThanOrEqual(strictness(sure));
    if (unsure.effect === "deny") return;
    if (sure.reviewResult) expect(unsure.reviewResult).toBe(true);
    const people = ({ gates }) => gates.map((gate) => gate.approvers);
    if (sure.effect === "gate") expect(people(unsure)).toEqual(expect.arrayContaining(people(sure)));
  });
});

test("min_confidence never makes a ruling looser", () => {
  check(400, anyRules, anyCall, (rules, call) => {
    const without = rules.map(({ min_confidence, approvers, ...rule }) =>
      min_confidence ? rule : { ...rule, approvers },
    );
    const [before, after] = [without, rules].map((each) => strictness(judgeCall(policyWith(each), call)));
    expect(after).toBeGreaterThanOrEqual(before);
  });
});

test("a rule that is said never to match can be removed without changing an effect", () => {
  let removed = 0;
  check(400, anyRules, anyCall, (rules, call) => {
    const policy = policyWith(rules);
    const dead = policy.warnings.map((text) => Number(/rule (\d+) (can never match|is a second)/.exec(text)?.[1]));
    const rest = rules.filter((_, at) => !dead.includes(at + 1));
    removed += rules.length - rest.length;
    expect(judgeCall(policyWith(rest), call).effect).toBe(judgeCall(policy, call).effect);
  });
  expect(removed).toBeGreaterThan(0);
});

const wordOf = (...units) => fc.string({ unit: fc.constantFrom(...units), maxLength: 5 });

test("a glob matches what its regular expression matches, and a cover is never invented", () => {
  const pattern = wordOf("a", "b", "*", "?");
  check(5000, pattern, pattern, wordOf("a", "b"), (wide, narrow, name) => {
    const matches = new RegExp(`^${wide.replaceAll("?", ".").replaceAll("*", ".*")}$`).test(name);
    expect(matchesTool([wide], name)).toBe(matches);
    if (coversPattern([wide], narrow) && matchesTool([narrow], name)) expect(matches).toBe(true);
  });
});

test("a condition means what it says, and so does its printed form", () => {
  const joined = (part, ...operators) =>
    fc.tuple(part, fc.constantFrom(...operators), part).map((parts) => `(${parts.join(" ")})`);
  const { condition } = fc.letrec((tie) => ({
    number: fc.oneof(
      { maxDepth: 2 },
      fc.constantFrom("args.n", "2", "0.5"),
      joined(tie("number"), "+", "-", "*"),
      tie("number").map((inner) => `(-${inner})`),
    ),
    condition: fc.oneof(
      { maxDepth: 3 },
      joined(tie("number"), "<", ">=", "==", "!="),
      joined(tie("condition"), "&&", "||", "==", "!="),
      tie("condition").map((inner) => `(!${inner})`),
      fc.tuple(tie("condition"), tie("condition"), tie("condition")).map(([a, b, c]) => `(${a} ? ${b} : ${c})`),
    ),
  }));
  const cel = createCelEnvironment();
  check(500, condition, fc.integer({ min: -3, max: 3 }), (source, n) => {
    // This part of CEL is JavaScript too.
    const value = new Function("args", `return ${source}`)({ n });
    const first = compileExpression(cel, source);
    expect(first).toHaveProperty("expression");
    const second = compileExpression(cel, first.expression.text);
    expect(second.expression.text).toBe(first.expression.text);
    for (const { expression } of [first, second]) expect(expression.evaluate({ args: { n } })).toEqual({ value });
  });
});

test("a damaged policy is read or refused with a line, and never crashes the reader", () => {
  const example = readFileSync("examples/policy.yaml", "utf8").replace(/ *#.*/g, "");
  const scrap = fc.constantFrom(
    ..."\n\t\"'[]{}:,-#&*!|>?%@\\ “\u00a0",
    "",
    "<<: ",
    "&a ",
    "*a",
    "---\n",
    "{{",
    "__proto__: ",
    "~",
  );
  const damage = fc.array(fc.tuple(fc.nat(example.length), fc.nat(12), scrap), { minLength: 1, maxLength: 3 });
  check(600, damage, (cuts) => {
    const text = cuts.reduce(
      (whole, [at, length, put]) => whole.slice(0, at) + put + whole.slice(at + length),
      example,
    );
    const result = parsePolicy("p", text, [ANA]);
    if (result instanceof ConfigError) {
      expect(result.faults).not.toEqual([]);
      for (const fault of result.faults) expect(fault).toMatch(/^p:[1-9]\d*: .+; .+$/);
    } else {
      expect(judgeCall(result, { tool: "payments__transfer", args: {}, free: false }).gates).not.toEqual([]);
    }
  });
});
