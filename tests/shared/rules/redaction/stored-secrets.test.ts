import { expect, test } from "vitest";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";

const S = "[masked: secret]";
const masker = createMasker({ fields: [], values: [] });
const show = (part) => masker.preview({ summary: "", facts: [], parts: [part] }).parts[0];

test.each([
  ...["Summer(a18", "Tr(a09)", "abc[a10", "ab`a12", "ab$(a13", "ab|sh", "ab; cd", "two words", "config.a14", "{a"].map(
    (value) => `DB_PASSWORD=«${value}»`,
  ),
  "SECRET_KEY='«django-x(a13&$(b»'",
  'PASSWORD=«"never closed»',
  "; password = «drop it from here»",
  "ENV TOKEN=«ab(c d»",
  "run -e DB_PASSWORD=«Summer(a18» app",
  "<password>«a`b»</password>",
  "id,password\n1,«a`b»",
  "private_key: |\n  «a | b»",
  'DB_PASSWORD=\nTOKEN=$TOKEN\nsecret: {\n"api_key": null,',
])("what is stored is masked to the end of its value: %j", (marked) => {
  const [text, masked] = [marked.replace(/[«»]/g, ""), marked.replace(/«.*?»/g, S)];
  const removed = (lines) => `@@ -1 +0,0 @@\n${lines.replace(/^/gm, "-")}`;
  expect(masker.stored(text)).toBe(masked);
  expect(show({ type: "text", label: "First lines", text }).text).toBe(masked);
  expect(show({ type: "diff", label: "Changes", text: removed(text) }).text).toBe(removed(masked));
  expect(show({ type: "rows", label: "Before", columns: ["env"], rows: [[text]], total: 1 }).rows).toEqual([[masked]]);
});

test("a command that the call would write stays in sight", () => {
  const [text, masked] = ["PASSWORD=x; rm -r data", `PASSWORD=${S}; rm -r data`];
  expect(show({ type: "diff", label: "Changes", text: `@@ -1 +1 @@\n-${text}\n+${text}` }).text).toBe(
    `@@ -1 +1 @@\n-PASSWORD=${S}\n+${masked}`,
  );
  expect(show({ type: "text", label: "Dry run", text }).text).toBe(masked);
  expect(show({ type: "rows", label: "After", columns: ["a"], rows: [[text]], total: 1 }).rows).toEqual([[masked]]);
});

test.each(["STRIPE_KEY", "stripeKey", "DB_PW", "PW", "PASS", "pw_hash", "pass_hash"])("%s names a secret", (name) => {
  expect(masker.json({ [name]: "hunter2", env: `${name}=hunter2` })).toEqual({ [name]: S, env: `${name}=${S}` });
});

test.each(["ACME_KEY", "ACME_KEY_PROD", "LDAP_PASS"])("%s names a secret only as a variable", (name) => {
  expect(masker.json({ [name]: "hunter2", env: `${name}=hunter2` })).toEqual({
    [name]: "hunter2",
    env: `${name}=${S}`,
  });
});

test.each([
  ...["PRIMARY", "FOREIGN", "SORT", "APP_CACHE", "IDEMPOTENCY", "STRIPE_PUBLIC"].map((kind) => `${kind}_KEY=abc`),
  "delete from sales where CUSTOMER_KEY=5",
  "--- PASS: TestLogin",
])("%j stays readable", (text) => expect(masker.text(text)).toBe(text));
