import { expect, test } from "vitest";
import { maskArguments } from "../../../../src/shared/rules/redaction/run-masking.ts";
import { IBAN } from "../../../support/redaction.ts";

const M = "[masked: redacted value]";
const fromTool = (value) => ({ fields: ["iban"], values: [value] });
const madeUp = (value) => ({ ...fromTool(value), labelled: [value], invented: [value] });

test.each([
  ["DROP TABLE users", "DROP TABLE users"],
  ["DROP TABLE users;", "DROP TABLE users;"],
  ["users", "begin; drop table if exists users;"],
  ["prod2024db", "DROP DATABASE prod2024db"],
  ["FROM users", "DELETE FROM users"],
  ["users", "update users set admin = 1"],
  ["/srv/data", "rm -rf /srv/data"],
])("the value %j does not hide the start of %j, even if a tool gave it", (value, memo) => {
  expect(maskArguments(fromTool(value), { memo })).toEqual({ memo });
});

test("what a tool gave is masked in the rest of a statement", () => {
  expect(maskArguments(fromTool("Ana Lopez"), { sql: "delete from users where name = 'Ana Lopez'" }).sql).toBe(
    `delete from users where name = '${M}'`,
  );
});

test.each([
  ["prod2024db", "prod2024db"],
  ["prod-db-01", "prod-db-01"],
  [IBAN, M],
  ["ana@example.com", M],
  ["x7Kq2mV9pL", M],
])("%j, which the model made up and put under the field, is shown elsewhere as %j", (value, shown) => {
  expect(maskArguments(madeUp(value), { iban: value, memo: `wipe ${value}` }).memo).toBe(`wipe ${shown}`);
});
