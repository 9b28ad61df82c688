import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { parse } from "yaml";
import { printPolicy } from "../../src/cli/commands/policy-check.ts";
import { printPolicyExplanation } from "../../src/cli/commands/policy-explain.ts";
import { ANA, printed, rules, saved } from "../support/policy.ts";

const PLAIN = `groups:
  büro: [ben@example.com, U024BE7LH]
rules:
  - tool: payments__transfer
    when: args.amount > 100 && args.currency == "EUR"
    require_approval: true
    risk_level: high
    approvers: [büro]
    min_approvals: 2
    timeout: 90m
    redact_fields: [iban, pin]
  - tool: crm__get_*
    auto_approve: true
    min_confidence: 0.8
`;
const JSON_TEXT = JSON.stringify(parse(PLAIN), null, "\t");
const sourceOf = (content) => ({ path: saved(content), approvers: [ANA] });

describe("policy check", () => {
  const check = (content, json = false) => printed(printPolicy, { source: sourceOf(content), json });

  test("prints the rules as understood", async () => {
    const { code, out, err } = await check(PLAIN);
    expect(code).toBe(0);
    expect(err).toMatch(/policy\.yaml is valid\.\n$/);
    expect(out).toMatchInlineSnapshot(`
      "Defaults
        approvers   ana@example.com
        admins      ana@example.com
        requesters  any full member of the workspace
        timeout     1 day

      Groups
        büro        U024BE7LH, ben@example.com

      Rule 1: payments__transfer
        when        args.amount > 100 && args.currency == "EUR"
        effect      needs approval
        approvers   2 of U024BE7LH, ben@example.com
        risk        high
        timeout     1 hour 30 minutes
        redacts     iban, pin

      Rule 2: crm__get_*
        effect      approved automatically
        confidence  needs approval below 0.8, or with none stated
        approvers   ana@example.com
        timeout     1 day

      Any other call
        read-only   runs without approval
        otherwise   needs approval from the default approvers
      "
    `);
  });

  test.each([
    ["JSON", JSON_TEXT],
    ["JSON on one line", JSON.stringify(parse(PLAIN))],
    ["JSON with comments and trailing commas", `// ours\n${JSON_TEXT.replace("0.8", "0.8, /* sure */")}`],
    ["a byte-order mark", `\ufeff${PLAIN}`],
    ["UTF-16", iconv.encode(PLAIN, "utf-16le", { addBOM: true })],
    ["UTF-16 without a mark", iconv.encode(PLAIN, "utf-16be")],
    ["Windows-1252", iconv.encode(PLAIN, "windows-1252")],
    ["CRLF and stray spaces", PLAIN.replaceAll("\n", "  \r\n")],
    ["no-break spaces", PLAIN.replace(/^ +/gm, (gap) => "\u00a0".repeat(gap.length))],
    ["no-break spaces in a condition", PLAIN.replace(" > ", "\u00a0>\u00a0")],
    ["document markers", `---\n${PLAIN}...\n`],
    ["yes for true", PLAIN.replaceAll("true", "Yes")],
    ["quoted numbers and booleans", PLAIN.replace(/: (2|0\.8|true)$/gm, ': " $1"')],
    ["other letter case", PLAIN.replace(/high|payments|iban|ben@|rules|\[büro/g, (word) => word.toUpperCase())],
    ["camelCase and dashes", PLAIN.replace("min_approvals", "minApprovals").replace("risk_level", "risk-level")],
    ["seconds", PLAIN.replace("90m", "5400")],
    ["a duration in words", PLAIN.replace("90m", "1 hour and 30 minutes")],
    ["lists as text, in another order", PLAIN.replace("[iban, pin]", "pin, iban")],
    ["curly quotes", PLAIN.replace("crm__get_*", "“crm__get_*”")],
    ["another layout of the condition", PLAIN.replace(/when: .*/, "when: (args.amount>100)&&args.currency=='EUR'")],
    ["defaults written out", `default_timeout: 1d\n${PLAIN}    allow_self_approval: true\n    review_result: no\n`],
  ])("prints the same for %s", async (_, spelling) => {
    for (const json of [false, true]) {
      expect(await check(spelling, json)).toMatchObject({ code: 0, out: (await check(PLAIN, json)).out });
    }
  });

  test("keeps warnings out of its JSON", async () => {
    const { code, out, err } = await check(rules("tool: delete_fiel, deny: true"), true);
    expect(code).toBe(0);
    expect(JSON.parse(out).rules).toMatchObject([{ number: 1, tool: ["delete_fiel"], effect: "deny", timeout: 86400 }]);
    expect(err).toMatch(/^warning: .*:2: no bundled tool.*\n.* is valid, with 1 warning\.\n$/);
  });

  test("fails on a fault, and prints no rules", async () => {
    expect(await check(rules("tool: a__b, denny: true"))).toEqual({
      code: 1,
      out: "",
      err: expect.stringMatching(/policy\.yaml:2: unknown key "denny"; did you mean deny\?\n$/),
    });
  });

  test("sends no control character to the terminal", async () => {
    const { out } = await check(rules('tool: a__b, preview: { dry_run: { a: "\\e[2J\\u202e" } }'));
    expect(out).toContain('{"a":"\\u001b[2J⟨U+202E⟩"}');
  });
});

describe("policy explain", () => {
  const resolve = async (_, args) => ({ args, free: false });
  const explain = (tool, args, more = {}) =>
    printed(printPolicyExplanation, { source: sourceOf(PLAIN), tool, args, resolve, ...more });

  test("says which rule applies, why, and who decides, with redacted values hidden", async () => {
    const { code, out } = await explain("payments__transfer", '{"amount": 500, "currency": "EUR", "iban": "DE89"}');
    expect(code).toBe(0);
    expect(out).toMatchInlineSnapshot(`
      "payments__transfer: needs approval
        why         Rule 1 (payments__transfer) requires approval.
        arguments   {"amount":500,"currency":"EUR","iban":"[redacted]"}
        redacts     iban, pin

      Rules, in the order tried
        rule 1 (payments__transfer)  yes: args.amount > 100 && args.currency == "EUR" is true

      Who must approve, by rule 1 (payments__transfer)
        approvers   2 of U024BE7LH, ben@example.com
        risk        high
        timeout     1 hour 30 minutes
      "
    `);
  });

  test("lists the rules tried in its JSON, and takes a confidence", async () => {
    const { out } = await explain("crm__get_user", undefined, { json: true, confidence: "0.9" });
    expect(JSON.parse(out)).toMatchObject({
      effect: "auto_approve",
      rule: "rule 2 (crm__get_*)",
      tried: [{ result: "other_tool" }, { result: "match" }],
    });
  });

  test("shows what the call reaches, and the rule that matches only through that", async () => {
    const tables = [
      { name: "users", access: "delete", direct: true },
      { name: "orders", access: "delete" },
    ];
    const { out } = await explain("delete_db_record", '{"table": "users"}', {
      source: sourceOf(rules(`tool: delete_*, when: 'args.table == "ORDERS"', deny: true`)),
      resolve: async (_, args) => ({ args, free: false, reach: { tables } }),
    });
    expect(out).toMatchInlineSnapshot(`
      "delete_db_record: denied
        why         Rule 1 (delete_*) denies it. It reaches orders.
        arguments   {"table":"users"}
        deletes     users, orders

      Rules, in the order tried
        rule 1 (delete_*)  yes: not for the arguments as they are written, but for what the call reaches
      "
    `);
  });

  test("judges the arguments as they are resolved, and says so", async () => {
    const { out, err } = await explain("delete_file", '{"path": "tmp/../payroll.csv"}', {
      source: sourceOf(rules("tool: delete_file, when: args.path.startsWith('tmp/'), auto_approve: true")),
      resolve: async () => ({ args: { path: "payroll.csv" }, free: false }),
    });
    expect(out).toMatch(/^delete_file: needs approval\n/);
    expect(err).toBe("The arguments are judged as the tool resolves them.\n");
  });

  test.each([
    ["{path: x}", {}, "The arguments are not valid JSON"],
    ["[1]", {}, "The arguments must be a JSON object"],
    ["{}", { confidence: "80" }, "The confidence must be a number from 0 to 1"],
  ])("refuses %s with %j", async (args, more, message) => {
    expect(await explain("a__b", args, more)).toEqual({ code: 1, out: "", err: expect.stringContaining(message) });
  });
});
