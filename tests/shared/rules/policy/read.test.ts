import { describe, expect, test } from "vitest";
import { ANA, BEN, faultsOf, HOUR, policyOf, rules } from "../../../support/policy.ts";

describe("a sound policy", () => {
  test("gives every key its meaning", () => {
    const policy = policyOf(`
default_timeout: 12h
admins: [Ana@Example.com]
requesters: ["@engineering"]
groups:
  finance: [U024BE7LH, ben@example.com, "@finance-leads"]
rules:
  - tool: payments__transfer
    when: args.amount > 10000
    require_approval: true
    risk_level: high
    approvers: [finance]
    min_approvals: 2
    allow_self_approval: false
    channel: C012AB3CD
    timeout: 4h
    remind_after: 30m
    escalate: { after: 2h, to: [ana@example.com] }
    redact_fields: [iban]
    require: passkey
  - { tool: "crm__get_*", auto_approve: true, min_confidence: 0.8 }
  - { tool: query_db, require_approval: false, review_result: true }
  - { tool: "*__drop_*", deny: true }
`);
    expect(policy).toMatchObject({ defaultTimeoutMs: 12 * HOUR, admins: [ANA], requesters: ["@engineering"] });
    expect(policy.rules[0].gate).toEqual({
      rule: "rule 1 (payments__transfer)",
      risk: "high",
      named: true,
      approvers: ["@finance-leads", "U024BE7LH", BEN],
      minApprovals: 2,
      allowSelfApproval: false,
      channel: "C012AB3CD",
      timeoutMs: 4 * HOUR,
      remindAfterMs: HOUR / 2,
      escalate: { afterMs: 2 * HOUR, to: [ANA] },
      factor: "passkey",
    });
    expect(policy.rules).toMatchObject([
      { effect: "gate", redactFields: ["iban"], when: { text: "args.amount > 10000" } },
      { effect: "auto_approve", minConfidence: 0.8, gate: { approvers: [ANA], timeoutMs: 12 * HOUR } },
      { effect: "allow", reviewResult: true },
      { effect: "deny" },
    ]);
  });

  test("leaves everything to the local owner when it names nobody", () => {
    expect(policyOf("rules: []", [])).toMatchObject({
      defaultApprovers: ["local"],
      admins: ["local"],
      requesters: undefined,
      defaultTimeoutMs: 24 * HOUR,
      namesApprovers: false,
    });
  });

  test("takes the default approvers from the variable before the file, and the variable may name a group", () => {
    const text = `approvers: [${ANA}]\ngroups: { finance: [${BEN}] }`;
    expect(policyOf(text, []).defaultApprovers).toEqual([ANA]);
    expect(policyOf(text, [" Finance "])).toMatchObject({
      defaultApprovers: [BEN],
      admins: [BEN],
      warnings: ["policy.yaml:1: HOLDPOINT_APPROVERS is set, and replaces these approvers; keep one of the two"],
    });
  });

  test("expands groups within groups, with each person once", () => {
    const text = `groups: { all: [ops, ${BEN}, BEN@example.com], ops: [${ANA}, "<@U024BE7LH|kim>"] }\nadmins: all`;
    expect(policyOf(text).admins).toEqual(["U024BE7LH", ANA, BEN]);
  });

  test("shares settings through anchors, where a rule's own key wins", () => {
    const text = `rules:\n  - &base { tool: a__b, approvers: [${BEN}], timeout: 1h }\n  - { <<: *base, tool: a__c, timeout: 2h }`;
    expect(policyOf(text).rules[1]).toMatchObject({ tools: ["a__c"], gate: { approvers: [BEN], timeoutMs: 2 * HOUR } });
  });

  test.each(["c012ab3cd", '"<#C012AB3CD|ops>"', "https://example.slack.com/archives/C012AB3CD"])(
    "finds the channel's id in %s",
    (channel) => expect(policyOf(rules(`tool: a__b, channel: ${channel}`)).rules[0].gate.channel).toBe("C012AB3CD"),
  );
});

describe("a fault has its line, its cause and a remedy", () => {
  test.each([
    ["require_aproval: true", 'unknown key "require_aproval"; did you mean require_approval?'],
    ["quorum: 2", 'unknown key "quorum"; did you mean min_approvals?'],
    ["groups: {}", 'unknown key "groups"; it belongs at the top level'],
    ["description: hello", "write remarks as # comments"],
    ["zzzzzzzzzz: 1", "the keys here are tool, when, require_approval"],
    ["tool: a__c", '"tool" is already set on line 2; start each rule with "- "'],
    ["deny: maybe", 'deny cannot be "maybe"; write true or false'],
    ["deny:", "deny has no value; write true or false"],
    ["risk_level: severe", "write low, medium, high or critical"],
    ["require: sms", "write totp or passkey"],
    ["min_approvals: 0", 'min_approvals cannot be "0"; write a whole number, 1 or more'],
    ["min_approvals: 1.5", "write a whole number, 1 or more"],
    ["min_approvals: 2", `min_approvals is 2, but only 1 could ever approve (${ANA}); name approvers here`],
    ["min_confidence: 80", "write a number from 0 to 1, such as 0.8"],
    ["timeout: soon", "write seconds, or a duration such as 30m"],
    ["timeout: 1,5h", "write seconds, or a duration such as 30m"],
    ["timeout: 0", "write seconds, or a duration such as 30m"],
    ["timeout: 86400000", "the most is 365 days, and a bare number means seconds"],
    ["remind_after: 2d", "remind_after (2 days) does not come before the timeout (1 day); shorten it"],
    [`escalate: { after: 24h, to: ${BEN} }`, "escalate (1 day) does not come before the timeout"],
    ["escalate: { after: 1h }", 'escalate has no "to"; write { after: 2h'],
    ["escalate: 1h", 'escalate cannot be "1h"; write { after: 2h'],
    ["approvers: []", "approvers cannot be an empty list; write a name"],
    ["approvers: [finanse]", 'unknown group "finanse"; did you mean finance?'],
    ["approvers: [workers]", 'unknown group "workers"; define it under groups'],
    ["approvers: [ana@example]", "is not an email or a Slack user group; write ana@example.com"],
    ['approvers: ["@here"]', "is not a Slack user group; name one"],
    ["approvers: [@leads]", 'a value that starts with @ needs quotes; write "@leads"'],
    ['approvers: ["ana\\u200b@example.com"]', '"ana⟨U+200B⟩@example.com" has an invisible character; type it again'],
    ["channel: #approvals", 'the channel "#approvals" is given by name; write its id'],
    ["channel: general", "is given by name; write its id"],
    ["when:", "when has no value; write a condition"],
    ["when: amount > 1", "write args.amount for an argument"],
    ["when: args.a = 1", "compare with =="],
    ["when: args.a > 1 and args.b > 1", "write &&, || and !"],
    ["when: args.a == “x”", "replace the curly quotes"],
    ['when: args.table == "us\u200bers"', "when has an invisible character"],
    ["when: size(args.a)", "when gives a value of type int, not true or false; compare it"],
    ['when: args.a.matches("(?=x)")', "write it in RE2 syntax"],
    ["when: !args.force && args.a > 1", "a value that starts with ! needs quotes; put all of it in single quotes"],
    ["when: args.a ? true : false", "put the whole condition in single quotes"],
    ["preview: {}", "this preview names no tool"],
    ["preview: { tool: delete_file }", "a preview would run delete_file before anyone has approved"],
    ["preview: { tool: a__b }", "a preview would run a__b itself before anyone has approved"],
    ['preview: { tool: "a__*" }', "is not the name of one tool"],
    ["preview: { dry_run: {} }", "an empty dry_run would be the real call"],
    ['preview: { dry_run: { dry: "{{ args.dry }}" } }', "the caller would decide whether it is dry"],
    ['preview: { tool: a__get, args: { id: "{{ args.id" } }', "it is never closed); add }}"],
    ["preview: { tool: a__get, args: { id: {{ args.id }} } }", "a value that starts with {{ needs quotes"],
  ])("in a rule with %s", (line, message) => {
    const faults = faultsOf(`rules:\n  - tool: a__b\n    ${line}\ngroups: { finance: [${BEN}] }\n`);
    expect(faults).toEqual([expect.stringContaining(message)]);
    expect(faults[0]).toMatch(/^policy\.yaml:3: /);
  });

  test.each([
    ["deny: true", "auto_approve: true", "auto_approve contradicts deny"],
    ["deny: true", "require_approval: false", "require_approval contradicts deny"],
    ["deny: true", `approvers: ${BEN}`, "approvers contradicts deny"],
    ["deny: true", "min_confidence: 0.5", "min_confidence contradicts deny"],
    ["require_approval: true", "auto_approve: true", "auto_approve contradicts require_approval: true"],
    ["auto_approve: true", `approvers: ${BEN}`, "approvers contradicts auto_approve"],
    ["require_approval: false", "require: totp", "require contradicts require_approval: false"],
  ])("where %s meets %s", (first, second, message) => {
    expect(faultsOf(`rules:\n  - tool: a__b\n    ${first}\n    ${second}`)).toEqual([
      expect.stringContaining(`policy.yaml:4: ${message}; `),
    ]);
  });

  test.each([
    ["nothing", "# to do\n", "1: the policy is empty; write `rules: []`"],
    ["a code fence", "```yaml\nrules: []\n```", "1: this is a Markdown code fence; remove"],
    ["a bare list", "- tool: a__b", "1: a policy cannot be this list; write `rules:`"],
    ["a rule's key at the top", "rules: []\ndeny: true", '2: unknown key "deny"; it belongs in a rule'],
    ["rules without dashes", "rules:\n  tool: a__b", '2: rules must be a list; start each rule with "- tool:"'],
    ["a rule without a tool", "rules:\n  - deny: true", "2: rule 1 names no tool"],
    [
      "an unquoted star",
      "rules:\n  - tool: *",
      '2: a value that starts with * needs quotes, unless it is an alias; write "*"',
    ],
    ["a regular expression", "rules:\n  - tool: a__.*", '2: "a__.*" is not a glob; use only * and ?'],
    [
      "two tools without a comma",
      "rules:\n  - tool: write_file delete_file",
      '2: "write_file delete_file" runs several tools together; put commas',
    ],
    ["a tab", "rules:\n\t- tool: a__b", "2: this line is indented with a tab; YAML needs spaces"],
    ["two documents", "rules: []\n---\nrules: []", "2: a second document starts here"],
    ["a key twice", '{\n"rules": [],\n"Rules": []\n}', '3: "Rules" is already set on line 2'],
    ["a missing comma", '{\n"rules": []\n"admins": "local"\n}', "3: this is not valid YAML or JSON"],
    ["a circle of groups", "groups:\n  a: [b]\n  b: [a]", "3: the group a contains itself (a → b → a)"],
    ["a group called local", `groups:\n  local: [${ANA}]`, '2: a group cannot be called "local"'],
    [
      "a dry run of a bundled tool",
      rules("tool: write_file, preview: { dry_run: { a: 1 } }"),
      "2: write_file has no dry run",
    ],
    [
      "a glob over its own preview",
      rules('tool: "a__*", preview: { tool: a__get }'),
      "2: this rule also covers a__get",
    ],
  ])("in a file with %s", (_, text, message) => {
    expect(faultsOf(text)).toEqual([expect.stringContaining(`policy.yaml:${message}`)]);
  });

  test("or names the variable that it is in", () => {
    expect(faultsOf("rules: []", ["finance"])).toEqual([expect.stringMatching(/^HOLDPOINT_APPROVERS: unknown group/)]);
  });

  test("and all are listed at once, in the file's order", () => {
    const faults = faultsOf(`${rules("tool: a__b, deny: 2", "tool: a__c, timeuot: 1h")}admins: [nobody]`);
    expect(faults.map((fault) => fault.split(": ")[0])).toEqual(["policy.yaml:2", "policy.yaml:3", "policy.yaml:4"]);
  });

  test("but a quorum that a user group or an escalation can fill is none", () => {
    expect(faultsOf(rules('tool: a__b, approvers: "@leads", min_approvals: 3'))).toEqual([]);
    expect(faultsOf(rules(`tool: a__b, min_approvals: 2, escalate: { after: 1h, to: ${BEN} }`))).toEqual([]);
  });
});

describe("a warning", () => {
  test.each([
    [
      ['tool: "a__*", auto_approve: true', "tool: a__b, deny: true"],
      "3: rule 2 can never match, because rule 1 (a__*) takes its calls first; move it above rule 1",
    ],
    [['tool: "*__x*", deny: true', 'tool: "a__x?y*", auto_approve: true'], "3: rule 2 can never match"],
    [['tool: "a__*", deny: true', "tool: a__b, deny: true", "tool: c__d, deny: true"], "3: rule 2 can never match"],
    [
      ["tool: a__b, deny: true", "tool: a__c, deny: true", "tool: [a__b, a__c], deny: true"],
      "4: rule 3 can never match",
    ],
    [
      ["tool: a__b, when: args.n>1, deny: true", "tool: a__b, when: (args.n > 1), auto_approve: true"],
      "3: rule 2 can never match",
    ],
    [["tool: a__b, when: 1 > 2, deny: true"], "2: rule 1 can never match, because its when is always false"],
    [['tool: "*", deny: true', 'tool: "*", auto_approve: true'], "3: rule 2 is a second fallback"],
    [["tool: a__b, risk_level: low", "tool: a__b, auto_approve: true"], "3: rule 2 cannot waive approval"],
    [["tool: delete_fiel, deny: true"], '2: no bundled tool is called "delete_fiel"; did you mean delete_file?'],
    [
      ["tool: delete_file, when: args.pth == 'a', deny: true"],
      '2: delete_file has no argument called "pth"; did you mean args.path?',
    ],
    ...["args.path.startsWith('./hr/')", "'/srv/hr/a.txt' == args.path", "args.path in ['a', '../b']"].map((when) => [
      [`tool: read_file, when: "${when}", deny: true`],
      "2: a bundled tool's path never begins with",
    ]),
    [["tool: a__b, require_approval: true, min_confidence: 0.5"], "2: min_confidence changes nothing"],
    [["tool: a__b, redact_fields: payee.iban"], '2: "payee.iban" hides only a key with exactly that name'],
  ])("is given for %j", (lines, message) => {
    expect(policyOf(rules(...lines)).warnings).toEqual([expect.stringContaining(`policy.yaml:${message}`)]);
  });

  test.each([
    [['tool: "*", require_approval: true', "tool: a__b, auto_approve: true"]],
    [["tool: a__b, deny: true", 'tool: "a__*", auto_approve: true']],
    [["tool: a__b, when: args.n > 1, deny: true", "tool: a__b, auto_approve: true"]],
    [['tool: "a__?", deny: true', 'tool: "a__*", auto_approve: true']],
    [["tool: a__b, deny: true", "tool: [a__b, a__c], deny: true"]],
    [["tool: a__b, auto_approve: true", "tool: a__b, redact_fields: iban"]],
    [[`tool: read_file, when: "args.path.startsWith('.git/') || args.path.endsWith('/a')", deny: true`]],
    [["tool: files__read_file, when: args.path.startsWith('/srv/'), deny: true"]],
  ])("is not given for %j", (lines) => expect(policyOf(rules(...lines)).warnings).toEqual([]));

  test("is given where calls without a rule could be approved only at the terminal", () => {
    expect(policyOf(rules(`tool: a__b, approvers: ${BEN}`), [])).toMatchObject({
      namesApprovers: true,
      warnings: [expect.stringContaining("policy.yaml:2: only rules name approvers")],
    });
  });
});

describe("limits", () => {
  const lines = (count, line) => Array.from({ length: count }, (_, at) => line(at)).join("\n");

  test("5,000 rules are read, and one more is refused", () => {
    const text = (count) => `rules:\n${lines(count, (at) => `- tool: a__${at}`)}`;
    expect(policyOf(text(5000)).rules).toHaveLength(5000);
    expect(faultsOf(text(5001))).toEqual([expect.stringContaining("at most 5000 rules")]);
  });

  test.each([
    ["too many groups", `groups:\n${lines(1001, (at) => `  g${at}: local`)}`, "at most 1000 groups"],
    ["deep YAML", `rules: ${"[".repeat(100_000)}`, "nested more than 32 deep"],
    ["deep JSON", `${'{"a":'.repeat(50_000)}1${"}".repeat(50_000)}`, "nested more than 32 deep"],
    [
      "aliases that multiply",
      `a0: &a0 [x, x]\n${lines(28, (at) => `a${at + 1}: &a${at + 1} [*a${at}, *a${at}]`)}`,
      "the aliases make the policy too large",
    ],
    [
      "a deep condition",
      `rules:\n- tool: a__b\n  when: ${"(".repeat(50_000)}true${")".repeat(50_000)}`,
      "shorten it, or split it",
    ],
    ["an endless name", `admins: a@${".".repeat(100_000)}@`, "is too long for a name"],
  ])("a policy with %s is refused", (_, text, message) => {
    expect(faultsOf(text)).toEqual([expect.stringContaining(message)]);
  });

  test("a hundred faults are listed, and the rest counted", () => {
    const faults = faultsOf(lines(150, (at) => `key${at}: 1`));
    expect(faults.slice(100)).toEqual(["policy.yaml: and 50 more"]);
  });
});
