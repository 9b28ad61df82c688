import { describe, expect, test } from "vitest";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";
import { restoreMasked } from "../../../../src/shared/rules/redaction/restore/restore-masked.ts";
import { GITHUB_TOKEN } from "../../../support/redaction.ts";

const S = "[masked: secret]";
const masker = createMasker({ fields: [], values: [] });
const revealer = createMasker({ fields: [], values: [], shapes: false });

describe("a value under a usual name for a secret", () => {
  test.each([
    ...["password", "DB_PASSWORD", "PGPASSWORD", "password_hash", "hashedPassword", "passwd", "MYSQL_PWD", "SMTP_PASS"],
    ...["api_key", "apiKey", "APIKEY", "X-Api-Key", "client_secret", "SECRET_KEY_BASE", "privateKey", "API_KEY_2"],
    ...["token", "access_token", "refreshToken", "_authToken", "spring.datasource.password", "credentials"],
  ])("%s is masked as a key, a variable and a column", (name) => {
    expect(masker.json({ [name]: "hunter2" })).toEqual({ [name]: S });
    expect(masker.text(`${name}=hunter2`)).toBe(`${name}=${S}`);
    expect(masker.text(`id,${name}\n1,hunter2`)).toBe(`id,${name}\n1,${S}`);
  });

  test.each([
    ...["password_changed_at", "password_min_length", "PASSWORD_FILE", "has_password", "token_count", "token_type"],
    ...[
      "max_tokens",
      "input_tokens",
      "next_page_token",
      "tokenizer",
      "key",
      "primary_key",
      "primary key",
      "public_key",
    ],
    ...["idempotency_key", "api_key_id", "secretary", "secret_name", "passenger", "boarding_pass", "author", "PWD"],
  ])("%s stays readable", (name) => {
    for (const value of [{ [name]: "hunter2" }, `${name}=hunter2`, `${name}: hunter2`, `id,${name}\n1,hunter2`])
      expect(masker.json(value)).toEqual(value);
  });

  test.each([
    ["an env file", "export DB_PASSWORD=«p@s;s&w0rd#!» # old\r\nPORT=1"],
    ["quotes", `DB_PASSWORD="«two words»"\nTOKEN='«a"b»'`],
    ["YAML", "db:\n  - password: «correct horse battery»\n    user: app"],
    ["a YAML block", "private_key: |\n  «abc»\n  «def»\nuser: app"],
    ["a Kubernetes variable", "- name: DB_PASSWORD\n  value: «hunter2»\n- name: PORT\n  value: 80"],
    ["JSON", '{"db": {"password": "«a\\"b»", "user": "app"}, "api_keys": ["«k1»", "«k2»"]}'],
    ["a name and a value in JSON", '[{"name": "API_KEY", "value": "«k1»"}, {"name": "PORT", "value": "80"}]'],
    ["a piece of JSON", '  "client_secret": "«abc»",\n  "port": 1'],
    ["JSON in a string", 'body={\\"password\\":\\"«abc»\\",\\"n\\":1}'],
    ["INI", "[db]\npassword = «hunter2»\nuser = app"],
    ["XML", "<user>app</user><password>«hunter2»</password>"],
    ["a URL", "https://example.com/?access_token=«abc123»&page=2"],
    ["a connection string", "Server=db;Password=«hunter2»;Timeout=30"],
    ["a diff", "@@ -1,2 +1,2 @@\n PORT=1\n-DB_PASSWORD=«old»\n+DB_PASSWORD=«new»"],
    ["a Markdown table", "| name | API key |\n|--|--|\n| Ana | «abc» |"],
    ["a sentence", "Log in with API key: «abc123», then stop."],
    ["a hash", "password_hash: «$2b$10$abc/def.ghi»"],
    ["flags", "mysql --password «hunter2» --api-key=«abc» db"],
    ["SQL", "alter user app password '«it''s»'; create user b identified by '«x1»'"],
    // What could run stays in sight.
    ["a command", "PASSWORD=«x» rm -rf data"],
    ["chained commands", "PASSWORD=«x»;reboot\ntoken=«y»&&rm -r data\nsecret=«z»|sh"],
    ["a statement", "update users set\npassword = '«x»' where 1 = 1; -- token=«y»\nDROP TABLE users"],
    ["a quote that ends an earlier one", 'echo "password="; rm -rf data; echo ""'],
  ])("is masked in %s, and can be revealed", (_, marked) => {
    const text = marked.replace(/[«»]/g, "");
    expect(masker.text(text)).toBe(marked.replace(/«.*?»/g, S));
    expect(revealer.text(text)).toBe(text);
  });

  test.each([
    'PASSWORD="$(rm -rf data)"',
    "PASSWORD=$(rm -rf data)",
    "PASSWORD=`rm -rf data`",
    "password: DROP TABLE users",
    "set password = NULL where 1 = 1",
    "DB_PASSWORD=\nTOKEN=$TOKEN\nsecret: {{ vault.secret }}\napi_key: null\nuse_token: true",
    'const token = getToken();\npassword = os.environ["DB"]',
    "user, password\n\nFirst sign in, then look around.",
    "import {\n  token,\n  other,\n}",
    "id integer primary key, password text not null",
  ])("%j holds no secret", (text) => expect(masker.text(text)).toBe(text));

  test("keeps the mark of its shape, if it has one", () => {
    expect(masker.json({ token: GITHUB_TOKEN })).toEqual({ token: "[masked: GitHub token]" });
  });

  test("is masked in the rows of a table of settings", () => {
    const rows = (secret) => [
      ["smtp_password", secret],
      ["smtp_host", "mail"],
    ];
    const part = { type: "rows", label: "", columns: ["key", "value"], rows: rows("hunter2"), total: 2 };
    expect(masker.preview({ summary: "", facts: [], digest: "", parts: [part] }).parts[0].rows).toEqual(rows(S));
  });

  test("comes back after an edit, and may be replaced", () => {
    const original = {
      password: 123456,
      api_keys: ["k1"],
      env: { name: "TOKEN", value: "abc" },
      text: "TOKEN=abc\nN=1",
    };
    const shown = masker.json(original);
    expect(shown).toEqual({ password: S, api_keys: [S], env: { name: "TOKEN", value: S }, text: `TOKEN=${S}\nN=1` });
    expect(restoreMasked({ ...shown, text: `TOKEN=${S}\nN=2` }, original, masker)).toEqual({
      value: { ...original, text: "TOKEN=abc\nN=2" },
    });
    expect(restoreMasked({ ...shown, password: "new" }, original, masker)).toEqual({
      value: { ...original, password: "new" },
    });
  });
});
