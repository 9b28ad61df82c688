import { generateKeyPairSync } from "node:crypto";
import { describe, expect, test } from "vitest";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";
import { maskTokens } from "../../../../src/shared/rules/redaction/scan/token-patterns.ts";
import { GITHUB_TOKEN, IBAN, masked, maskerAfter, OTHER_IBAN, TOKENS } from "../../../support/redaction.ts";

const R = "[redacted]";

describe("a redacted field", () => {
  test("is hidden at any depth, in any letter case and of any type, and the original stays whole", () => {
    const args = { to: [{ bank: { IBAN } }, { " pin ": 1 }, { pin: { a: [true] } }], amount: 1 };
    const before = structuredClone(args);
    expect(masked(args)).toEqual({ to: [{ bank: { IBAN: R } }, { " pin ": R }, { pin: R }], amount: 1 });
    expect(args).toEqual(before);
  });

  test("is hidden under a key called __proto__, which stays a key", () => {
    expect(JSON.stringify(masked(JSON.parse('{"__proto__":{"pin":1}}')))).toBe(`{"__proto__":{"pin":"${R}"}}`);
  });

  test.each([
    ["JSON", '{ "a": 1,\n  "pin": 12 }', `{ "a": 1,\n  "pin": "${R}" }`],
    ["JSON in JSON", JSON.stringify({ body: '{"pin":"12"}' }), JSON.stringify({ body: `{"pin":"${R}"}` })],
    ["JSON that is cut off", '{"a": 1, "pin": "12', `{"a": 1, "pin": "${R}`],
    ["JSON Lines", '{"pin":"12"}\n{"pin":"34"}', `{"pin":"${R}"}\n{"pin":"${R}"}`],
    ["YAML", "name: Ana\niban: DE89 3704 # main", `name: Ana\niban: ${R} # main`],
    ["a YAML block", "pin:\n  - 12\n  - 34\nname: Ana", `pin:\n  ${R}\n  ${R}\nname: Ana`],
    ["an env file", "export PIN=12\r\nSPIN=34", `export PIN=${R}\r\nSPIN=34`],
    ["a URL", "https://example.com/?pin=12&to=ana", `https://example.com/?pin=${R}&to=ana`],
    ["SQL", "update a set pin = '1''2' where id = 3", `update a set pin = '${R}' where id = 3`],
    ["a command, but not the next one", "PIN=12 && rm -r data", `PIN=${R} && rm -r data`],
    ["CSV", 'name,pin\n"Lopez, Ana",12\nBen,"3,4"', `name,pin\n"Lopez, Ana",${R}\nBen,"${R}"`],
    ["CSV from a spreadsheet", "\ufeffPIN;name\r\n12;Ana\r\n", `\ufeffPIN;name\r\n${R};Ana\r\n`],
    ["a file with one column", "pin\n12\n34", `pin\n${R}\n${R}`],
    ["a Markdown table", "| name | **pin** |\n|--|--|\n| Ana | 12 |", `| name | **pin** |\n|--|--|\n| Ana | ${R} |`],
  ])("is hidden in %s", (_, text, expected) => expect(masked(text)).toBe(expected));

  test("is hidden in a table of columns and rows", () => {
    const table = {
      columns: ["name", "pin"],
      rows: [
        ["Ana", 1234],
        ["Ben", "4711"],
      ],
    };
    const shown = {
      columns: ["name", "pin"],
      rows: [
        ["Ana", R],
        ["Ben", R],
      ],
    };
    expect(masked(table)).toEqual(shown);
  });
});

describe("a value that was met in a redacted field", () => {
  test("is hidden in other strings, in keys and as a number", () => {
    expect(masked({ iban: IBAN, pin: "4711", memo: `to ${IBAN}.`, by: { [IBAN]: 4711 } })).toEqual({
      iban: R,
      pin: R,
      memo: `to ${R}.`,
      by: { [R]: R },
    });
  });

  test.each([
    `IBAN=${IBAN}`,
    `to: Ana\niban: "${IBAN}"`,
    `to,iban\nAna,${IBAN}`,
    `{"iban":"${IBAN}"}`,
    `[{"iban":"${IBAN}"},{"ib`,
    `{"a":1}\niban: ${IBAN}`,
  ])("is hidden in an answer after %j was read", (file) =>
    expect(maskerAfter(file).text(`The account is ${IBAN}.`)).toBe(`The account is ${R}.`),
  );

  test("is hidden where it is escaped, or cut short", () => {
    const masker = maskerAfter({ pin: `o'neil "&" co`, iban: IBAN });
    for (const text of [`o'neil \\"&\\" co`, `o''neil "&" co`, `o'neil "&amp;" co`]) {
      expect(masker.text(`for ${text}!`)).toBe(`for ${R}!`);
    }
    expect(masker.text(`${IBAN.slice(0, 12)}…`)).toBe(`${R}…`);
  });

  test("does not shred other text if it is short", () => {
    expect(maskerAfter([{ pin: 1 }, { pin: 4711 }]).text("1 order, 9947110, 4711")).toBe(`1 order, 9947110, ${R}`);
  });

  test("keeps two keys apart that have the same mark", () => {
    const masker = maskerAfter({ iban: [IBAN, OTHER_IBAN] });
    expect(masker.json({ [IBAN]: 1, [OTHER_IBAN]: 2 })).toEqual({ [R]: 1, [`${R} (2)`]: 2 });
  });
});

describe("token shapes", () => {
  test.each(TOKENS)("a %s is masked in prose, after an escape and in a URL", (name, token) => {
    for (const lead of ["use ", "a\\n", "?q=a%20"])
      expect(maskTokens(`${lead}${token} now`)).toBe(`${lead}[masked: ${name}] now`);
  });

  test.each([
    ...["xoxe.xoxp-1-", "xapp-1-", "xwfp-1-", "hooks.slack.com/app/T1/", "github_pat_", "gho_", "gldt-"],
    ...["GOCSPX-", "ya29.", "rk_test_", "whsec_", "ASIA", "ABIA", "ACCA"],
  ])("a token that begins with %s is masked", (start) => {
    const token = start + "A1".repeat(start.length === 4 && start.startsWith("A") ? 8 : start === "GOCSPX-" ? 14 : 20);
    expect(maskTokens(`use ${token} now`)).toMatch(/^use \[masked: [\w ]+\] now$/);
  });

  test.each([
    ["postgres://app:s3cr@t@db.example.com/x", "postgres://app:[masked: password]@db.example.com/x"],
    ["redis://:hunter2@cache:6379", "redis://:[masked: password]@cache:6379"],
    ['curl -H "Authorization: Bearer abcdefgh" x', 'curl -H "Authorization: Bearer [masked: bearer token]" x'],
    [`aws_secret_access_key = ${"aB3/".repeat(10)}`, "aws_secret_access_key = [masked: AWS key]"],
    [`[masked: ${GITHUB_TOKEN}]`, "[masked: [masked: GitHub token]]"],
    [`${GITHUB_TOKEN};rm -r data`, "[masked: GitHub token];rm -r data"],
  ])("only the secret is masked (%#)", (text, expected) => expect(maskTokens(text)).toBe(expected));

  test("a header is known by its key", () => {
    expect(masked({ Authorization: "Basic YW5hOmh1bnRlcjI=" })).toEqual({ Authorization: "Basic [masked: password]" });
  });

  test("a private key is masked, in JSON too, and a command after it is not", () => {
    const pem = generateKeyPairSync("ec", { namedCurve: "P-256" }).privateKey.export({ type: "pkcs8", format: "pem" });
    expect(maskTokens(`${pem}rm -r data`)).toBe("[masked: private key]\nrm -r data");
    expect(JSON.parse(maskTokens(JSON.stringify({ pem })))).toEqual({ pem: "[masked: private key]\n" });
    expect(maskTokens(pem.replace("-----END", "rm -r data\n-----END"))).toContain("\nrm -r data\n");
  });

  test.each([
    "the task-management-and-planning-board",
    "the bearer of bad news",
    "https://example.com:8080/a@b",
    "commit 3f786850e387550fdab836ed7e6dc881de23001b",
    "550e8400-e29b-41d4-a716-446655440000",
  ])("%s is left alone", (text) => expect(maskTokens(text)).toBe(text));

  test("revealing shows them, but never a redacted value", () => {
    const masker = createMasker({ fields: ["iban"], values: [IBAN], shapes: false });
    expect(masker.text(`${GITHUB_TOKEN} ${IBAN}`)).toBe(`${GITHUB_TOKEN} ${R}`);
  });
});

describe("a preview", () => {
  const previewOf = (part) => ({ summary: "", facts: [], parts: [{ label: "", ...part }], digest: "d" });
  const diff = (text, met = {}) => maskerAfter(met).preview(previewOf({ type: "diff", text })).parts[0].text;

  test("is masked in its summary, facts and rows, and keeps its digest", () => {
    const preview = (iban, pin) => ({
      ...previewOf({ type: "rows", columns: ["id", "PIN", "memo"], rows: [[1, pin, `to ${iban}`]], total: 9 }),
      summary: `Pays ${iban}.`,
      facts: [
        { label: "pin", value: pin },
        { label: "Changed", value: { time: 1 } },
      ],
    });
    expect(maskerAfter({ iban: IBAN }).preview(preview(IBAN, "12"))).toEqual(preview(R, R));
  });

  test("hides the old value in a diff as well as the new, and keeps the signs", () => {
    expect(diff("@@ -1,2 +1,2 @@\n name: Ana\n-pin: 12\n+pin: 34")).toBe(
      `@@ -1,2 +1,2 @@\n name: Ana\n-pin: ${R}\n+pin: ${R}`,
    );
    expect(diff("@@ -1,2 +1,2 @@\n name,pin\n-Ana,12\n+Ana,34")).toBe(
      `@@ -1,2 +1,2 @@\n name,pin\n-Ana,${R}\n+Ana,${R}`,
    );
  });

  test("hides a removed cell in a hunk that is far from its header", () => {
    const hunk = `@@ -90 +90 @@\n-Ana,${OTHER_IBAN}\n+Ana,${IBAN}`;
    expect(diff(hunk, `name,iban\nAna,${IBAN}`)).toBe(`@@ -90 +90 @@\n-Ana,${R}\n+Ana,${R}`);
  });
});
