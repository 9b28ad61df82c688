import { describe, expect, test } from "vitest";
import { ANA, BEN, faultsOf, policyOf, rules, rulingOf } from "../../../support/policy.ts";

const NFD = "Gehälter".normalize("NFD");
/** `schema.table` as on Postgres, or `table` as on SQLite. */
function table(fullName, access = "read", more = {}) {
  const [name, schema] = fullName.split(".").reverse();
  return { schema, name, access, ...(schema && schema !== "public" && { needsSchema: true }), ...more };
}
const query = (policy, tables, more = {}) =>
  rulingOf(policy, "query_db", { sql: "…" }, { free: true, reach: { tables: tables.map((t) => table(t)), ...more } });
const read = (policy, path, more = {}) =>
  rulingOf(policy, "read_file", { path }, { free: true, reach: { paths: [{ path, access: "read", ...more }] } });
function remove(policy, name, others = [], more = {}) {
  const target = table(name, "delete", { direct: true });
  const args = { table: target.needsSchema ? name : target.name, where: { id: 1 } };
  return rulingOf(policy, "delete_db_record", args, { reach: { tables: [target, ...others], ...more } });
}
const approversOf = ({ gates }) => gates.map(({ approvers }) => approvers.join());

describe("tables", () => {
  test.each([
    ["audit_log", "public.audit_log", true],
    ["audit_log", "audit_log", true],
    ["audit_log", "archive.audit_log", true],
    ["AUDIT_LOG", "public.audit_log", true],
    [`'"Public"."Audit_Log"'`, "public.audit_log", true],
    ["public.audit_log", "audit_log", true],
    ["main.audit_log", "Audit_Log", true],
    ['"billing.*"', "billing.invoices", true],
    ['"audit_*"', "public.audit_2024", true],
    ["public.audit_log", "archive.audit_log", false],
    ['"main.*"', "public.audit_log", false],
    ['"billing.*"', "public.billing", false],
    ['"pub*"', "public.users", false],
    ["audit", "public.audit_log", false],
  ])("a denial of %s holds for %s: %s", (pattern, name, holds) => {
    const { effect } = query(rules(`tool: "*", tables: [${pattern}], deny: true`), [name]);
    expect(effect).toBe(holds ? "deny" : "allow");
  });

  test("a rule that loosens must cover every table, and a bare name covers only the one on the search path", () => {
    const policy = rules("tool: delete_db_record, tables: [users, orders], auto_approve: true");
    expect(remove(policy, "public.users", [table("public.orders", "delete")]).effect).toBe("auto_approve");
    expect(remove(policy, "users").effect).toBe("auto_approve");
    expect(remove(policy, "public.users", [table("public.notes", "update")]).effect).toBe("gate");
    expect(remove(policy, "archive.users").effect).toBe("gate");
    expect(remove(policy, "public.users", [], { unknownTables: "of a trigger" }).effect).toBe("gate");
  });

  test("a rule that loosens does not cover a call that reaches nothing that it could name", () => {
    const policy = rules('tool: "*", tables: ["*"], auto_approve: true');
    const reach = { paths: [{ path: "a", access: "delete" }] };
    expect(rulingOf(policy, "delete_file", { path: "a" }, { reach }).effect).toBe("gate");
    expect(rulingOf(policy, "delete_file", {}, { reach: {} }).effect).toBe("gate");
  });

  test("a join gets past no table's rule", () => {
    const policy = rules(
      `tool: "*", tables: [orders], approvers: [${BEN}]`,
      'tool: "*", tables: [audit_log], deny: true',
      'tool: "*", tables: [salaries], approvers: [U024BE7LH]',
      "tool: query_db, tables: [users], require_approval: false, review_result: true",
    );
    expect(query(policy, ["orders", "audit_log"])).toMatchObject({
      effect: "deny",
      reachNote: "It reaches audit_log.",
    });
    expect(approversOf(query(policy, ["orders", "salaries", "items"]))).toEqual([BEN, "U024BE7LH"]);
    expect(query(policy, ["users", "items"])).toMatchObject({ effect: "allow", reviewResult: true });
    expect(query(policy, ["items"], { unknownTables: "of a function" })).toMatchObject({
      effect: "deny",
      reachNote: "What it reaches is not fully known, because of a function.",
    });
  });

  test('a "*" rule with tables keeps its place, and is no fallback', () => {
    const policy = rules('tool: "*", tables: [audit_log], deny: true', "tool: query_db, require_approval: false");
    expect(query(policy, ["audit_log"]).effect).toBe("deny");
    expect(query(policy, ["users"]).effect).toBe("allow");
    expect(policyOf(policy).warnings).toEqual([]);
  });

  test("a rule for one tool holds for a cascade that does what that tool would", () => {
    const policy = rules("tool: update_db, tables: [notes], deny: true");
    expect(remove(policy, "users", [table("notes", "update")]).effect).toBe("deny");
    expect(remove(policy, "users", [table("notes", "read")]).effect).toBe("gate");
  });
});

describe("paths", () => {
  test.each([
    ["secrets/**", "secrets/a/b.txt", true],
    ["secrets/**", "secrets", true],
    ["secrets/**", "secrets/.hidden", true],
    ["secrets", "secrets/key", true],
    ["./secrets/", "Secrets/key", true],
    ["**/*.pem", "key.pem", true],
    ["**/*.pem", "a/b/key.pem", true],
    ["Smith, John/**", "Smith, John/a", true],
    ["Gehälter/**", `${NFD}/a`, true],
    [`${NFD}/**`, "Gehälter/a", true],
    ["Pay slips/**", "Pay\u00a0slips/a", true],
    ["secrets/**", "secrets2/key", false],
    ["secrets/**", "docs/secrets/key", false],
    ["secrets/**", ".", false],
  ])("a denial of %s holds for %s: %s", (pattern, path, holds) => {
    expect(read(rules(`tool: "*", paths: ["${pattern}"], deny: true`), path).effect).toBe(holds ? "deny" : "allow");
  });

  test("a link can bring a file under a denial, and never under a waiver", () => {
    const links = ["open/key"];
    expect(read(rules('tool: "*", paths: [open], deny: true'), "vault/key", { links }).effect).toBe("deny");
    const policy = rules('tool: read_file, paths: ["open/*"], require_approval: false', 'tool: "*", deny: true');
    expect(read(policy, "open/a").effect).toBe("allow");
    for (const path of ["vault/key", "OPEN/a", "open/a/b"]) expect(read(policy, path, { links }).effect).toBe("deny");
  });
});

describe("other servers' tools and API actions", () => {
  const everywhere = rules('tool: "*", tables: [audit_log], paths: ["secrets/**"], deny: true');

  test.each([
    [{ amount: 5 }, "gate"],
    [{ table: "users", path: "docs/secrets/a" }, "gate"],
    [{ table: '"Public".AUDIT_LOG' }, "deny"],
    [{ paths: ["a", "docs/../secrets/key"] }, "deny"],
    [{ path: "/srv/files/secrets/key" }, "deny"],
  ])('under a "*" rule, %j gives %s', (args, effect) => {
    expect(rulingOf(everywhere, "crm__do", args).effect).toBe(effect);
  });

  test("a rule that is meant for them takes the stricter result where it cannot tell, and warns of that", () => {
    const policy = rules('tool: "pg__*", tables: [audit_log], deny: true');
    expect(rulingOf(policy, "pg__query", { sql: "SELECT 1" }).effect).toBe("deny");
    expect(rulingOf(policy, "pg__count", { table: "users" }).effect).toBe("gate");
    expect(policyOf(policy).warnings).toEqual([expect.stringContaining('cannot see which tables "pg__*" reaches')]);
  });

  test("their arguments earn no waiver", () => {
    const policy = rules('tool: "*", paths: ["tmp/**"], auto_approve: true');
    expect(rulingOf(policy, "files__move", { path: "tmp/a", to: "b" }).effect).toBe("gate");
  });
});

describe("a condition on args.table", () => {
  const denying = (when) => rules(`tool: [update_db, delete_db_record], when: '${when}', deny: true`);
  const SPELLED = [
    'args.table == "AUDIT_LOG"',
    '"Audit_Log" == args.table',
    'args.table == "public.audit_log"',
    'args.table == "\\"audit_log\\""',
    'args["table"] in ["x", "PUBLIC.audit_log"]',
    'args.table.startsWith("Audit_")',
    'args.table.startsWith("public.audit")',
    'args.table.endsWith("_LOG")',
    'args.table.matches("^AUDIT")',
    'args.table.matches(r"^public\\.audit")',
    'args.table.lowerAscii() == "public.audit_log"',
    '["AUDIT_LOG"].exists(name, name == args.table)',
  ];

  test.each(SPELLED)("%s holds for the table, its partition and a cascade, and for no other table", (when) => {
    const policy = denying(when);
    for (const prefix of ["", "public."]) {
      expect(remove(policy, `${prefix}audit_log`).effect).toBe("deny");
      expect(remove(policy, `${prefix}users`, [table(`${prefix}audit_log`, "update")]).effect).toBe("deny");
      expect(remove(policy, `${prefix}users`, [table(`${prefix}orders`, "delete")]).effect).toBe("gate");
    }
    const partition = table("public.y2024", "delete", { direct: true, parents: [table("public.audit_log")] });
    const reach = { tables: [partition] };
    expect(rulingOf(policy, "delete_db_record", { table: "y2024" }, { reach }).effect).toBe("deny");
  });

  test.each([
    'args.table != "users"',
    'args.table.startsWith("pub")',
    'args.table.matches("^pu.*")',
    'args.table.contains(".")',
    'args.table.matches(r"^\\w+\\.[a-z]+$")',
  ])("%s is not made true by another name of users, or by its partitions", (when) => {
    const partition = table("public.u1", "delete", { direct: true, parents: [table("public.users")] });
    expect(remove(denying(when), "public.users", [partition]).effect).toBe("gate");
  });

  test("a condition that holds as it is written goes on holding", () => {
    const waiving = (when) => rules(`tool: "*", when: '${when}', auto_approve: true`);
    expect(remove(waiving('args.table.startsWith("billing")'), "billing.invoices").effect).toBe("auto_approve");
    expect(rulingOf(waiving('args.table == "a.b.c"'), "crm__do", { table: "a.b.c" }).effect).toBe("auto_approve");
  });

  test("another spelling can take a waiver away, and never gives one", () => {
    const waiving = (when) => rules(`tool: delete_db_record, when: '${when}', auto_approve: true`);
    expect(remove(waiving('args.table != "AUDIT_LOG"'), "audit_log").effect).toBe("gate");
    expect(remove(waiving('args.table == "USERS"'), "users").effect).toBe("gate");
    expect(remove(waiving('args.table == "users"'), "users", [table("orders", "delete")]).effect).toBe("auto_approve");
  });

  test("the rule's approvers decide under any spelling, and join the default ones for a cascade", () => {
    const policy = rules(`tool: delete_db_record, when: 'args.table == "ORDERS"', approvers: [${BEN}]`);
    expect(approversOf(remove(policy, "orders"))).toEqual([BEN]);
    expect(approversOf(remove(policy, "users", [table("orders", "delete")]))).toEqual([ANA, BEN]);
  });

  test("a cascade has no where, and a trigger that cannot be followed has no table, so people decide", () => {
    const policy = denying('args.table == "orders" && args.where.id == 7');
    expect(remove(policy, "orders").effect).toBe("gate");
    expect(remove(policy, "users", [table("orders", "delete")]).gates[0].note).toContain("rule 1");
    expect(remove(policy, "users", [], { unknownTables: "of a trigger" }).gates[0].note).toContain("rule 1");
  });

  test("a trigger that updates the updated table does not make its set unknown", () => {
    const reach = { tables: [table("users", "update", { direct: true }), table("users", "update")] };
    const policy = denying('args.table == "users" && has(args.set.role)');
    expect(rulingOf(policy, "update_db", { table: "users", set: { name: "A" } }, { reach }).effect).toBe("gate");
  });

  test("a trigger may add to a table that may not be updated", () => {
    expect(remove(denying(SPELLED[0]), "users", [table("audit_log", "insert")]).effect).toBe("gate");
  });

  test("rules that are not about tables judge only the call itself", () => {
    const policy = rules(
      "tool: delete_db_record, auto_approve: true",
      "tool: update_db, when: has(args.set.role), deny: true",
      "tool: update_db, require_approval: true",
      'tool: "*", deny: true',
    );
    const ruling = remove(policy, "users", [table("notes", "update")], { unknownTables: "of a trigger" });
    expect(ruling.effect).toBe("auto_approve");
  });
});

test.each([
  ['args.path.startsWith("Gehälter/")', `${NFD}/a`],
  [`args.path.startsWith("${NFD}/")`, "Gehälter/a"],
  [`args.path in ["${NFD}/a"]`, "Gehälter/a"],
  [`args.path.matches("^${NFD}/")`, `${NFD}/a`],
  ['args.path.lowerAscii() == "gehälter/a"', `${NFD}/a`],
])("%s holds for %s, in whichever form the letters are", (when, path) => {
  expect(read(rules(`tool: read_file, when: '${when}', deny: true`), path).effect).toBe("deny");
  const waiver = rules(`tool: write_file, when: '${when}', auto_approve: true`);
  expect(rulingOf(waiver, "write_file", { path }).effect).toBe("auto_approve");
});

test.each([
  ["tables: []", "tables cannot be an empty list"],
  ["tables: [shop.public.users]", "write table or schema.table"],
  ['tables: ["audit%"]', "is not a glob"],
  ["table: users", "did you mean tables?"],
  ['paths: ["../secrets"]', "is outside the workspace"],
  ['paths: ["*.{pem,key}"]', "is not a glob"],
  ['paths: ["!public/**"]', "is not a glob"],
])("%s is a fault", (key, fault) => {
  expect(faultsOf(rules(`tool: "*", ${key}, deny: true`))).toEqual([expect.stringContaining(fault)]);
});

test.each([
  [['tool: "*", paths: ["*.pem"], deny: true'], "does not look into other folders"],
  [['tool: "*", paths: ["/srv/secrets"], deny: true'], 'is read as "srv/secrets"'],
  [["tool: read_file, tables: [users], deny: true"], "none of this rule's tools reaches tables"],
  [['tool: "*", tables: [a], deny: true', "tool: query_db, tables: [A], auto_approve: true"], "can never match"],
])("%j gets a warning", (lines, warning) => {
  expect(policyOf(rules(...lines)).warnings).toEqual([expect.stringContaining(warning)]);
});
