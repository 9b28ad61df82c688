import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { Ajv } from "ajv";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { z } from "zod";
import { judgeCall } from "../../../../src/shared/rules/policy/judge-call.ts";
import { policySchema, ruleSchema } from "../../../../src/shared/rules/policy/parse/schema.ts";
import { faultsOf, policyOf, rules } from "../../../support/policy.ts";

const example = readFileSync("examples/policy.yaml", "utf8");
const manual = readFileSync("docs/policy.md", "utf8");
const schema = z.toJSONSchema(policySchema, { io: "input", target: "draft-7" });
const fitsSchema = (text) => new Ajv({ allowUnionTypes: true }).validate(schema, parse(text));

// After a change to the format, `npx vitest run tests/shared/rules/policy/published.test.ts --update` writes the file again.
test("policy.schema.json is the format that the reader uses", async () => {
  const biome = ["node_modules/@biomejs/biome/bin/biome", "format", "--stdin-file-path=policy.schema.json"];
  const formatted = execFileSync(process.execPath, biome, { input: JSON.stringify(schema, null, 2), encoding: "utf8" });
  await expect(formatted).toMatchFileSnapshot("../../../../policy.schema.json");
});

test("the example, and every policy in the manual, fits the schema and is read without a warning", () => {
  const inManual = [...manual.matchAll(/```yaml\n(.*?)```/gs)].map(([, text]) => text);
  expect(inManual).not.toEqual([]);
  for (const text of [example, ...inManual]) {
    expect(fitsSchema(text), text).toBe(true);
    expect(policyOf(text, []).warnings).toEqual([]);
  }
});

test("the manual has every key", () => {
  const keys = Object.keys({ ...policySchema.shape, ...ruleSchema.shape });
  expect(keys.filter((key) => !manual.includes(`\`${key}\``))).toEqual([]);
});

test.each([
  "deny: true",
  "tool: a__b, denny: true",
  "tool: a__b, risk_level: severe",
  "tool: a__b, min_approvals: 0",
  "tool: a__b, min_confidence: 80",
  "tool: a__b, timeout: -1",
  "tool: a__b, approvers: []",
  "tool: a__b, escalate: { after: 1h }",
])("the schema refuses { %s }, as the reader does", (rule) => {
  expect(fitsSchema(rules(rule))).toBe(false);
  expect(faultsOf(rules(rule))).toHaveLength(1);
});

test.each([
  ["crm__drop_list", {}, { effect: "deny" }],
  ["update_db", { table: "audit_log" }, { effect: "deny" }],
  ["update_db", { table: "orders" }, { effect: "gate", gates: [{ approvers: ["@on-call", "ana@example.com"] }] }],
  ["payments__transfer", { amount: 20_000 }, { gates: [{ minApprovals: 2 }], redactFields: ["card_number", "iban"] }],
  ["payments__transfer", { amount: 20 }, { effect: "gate", gates: [{ minApprovals: 1 }] }],
  ["files__edit_file", { path: "a.txt" }, { previewCalls: [{ kind: "read" }, { kind: "dry_run" }] }],
])("the example treats %s %j as its comments say", (tool, args, ruling) => {
  expect(judgeCall(policyOf(example, []), { tool, args, free: tool === "query_db" })).toMatchObject(ruling);
});

const reading = (...names) => ({ tables: names.map((name) => ({ name, access: "read" })) });
test.each([
  ["delete_file", { paths: [{ path: "tmp/a.txt", access: "delete" }] }, { effect: "auto_approve" }],
  ["read_file", { paths: [{ path: "tls/site.pem", access: "read" }] }, { effect: "deny" }],
  ["query_db", reading("Users", "orders"), { effect: "allow", reviewResult: true }],
  ["query_db", reading("orders"), { effect: "allow", reviewResult: false }],
  ["query_db", reading("users", "audit_log"), { effect: "deny" }],
])("the example treats a %s that reaches %j as its comments say", (tool, reach, ruling) => {
  expect(judgeCall(policyOf(example, []), { tool, args: {}, reach, free: tool !== "delete_file" })).toMatchObject(
    ruling,
  );
});
