import { expect, test } from "vitest";
import { collectRedactedValues } from "../../../../src/shared/rules/redaction/collect-values.ts";
import { createMasker } from "../../../../src/shared/rules/redaction/masker.ts";

const mask = (sql) =>
  createMasker({ fields: ["ssn", "salary"], values: [] })
    .json({ sql })
    .sql.replaceAll("[redacted]", "█");

test.each([
  [
    "INSERT INTO staff (name, ssn) VALUES ('Ana', '078-05'), ('O''Neil, (Jr)', 'it''s')",
    "INSERT INTO staff (name, ssn) VALUES ('Ana', '█'), ('O''Neil, (Jr)', '█')",
  ],
  ['insert into staff(id,"Salary")\nvalues(7,5200.50)', 'insert into staff(id,"Salary")\nvalues(7,█)'],
  [
    "INSERT INTO t (a, ssn, b) VALUES (f(1, 2), lower('X1'), 'b')",
    "INSERT INTO t (a, ssn, b) VALUES (f(1, 2), lower('█'), 'b')",
  ],
  [
    String.raw`INSERT INTO t (a, ssn) VALUES (E'\', ', $$x$$)`,
    String.raw`INSERT INTO t (a, ssn) VALUES (E'\', ', $$█$$)`,
  ],
  ["UPDATE t SET (a, salary) = ('x', 9) WHERE id = 3", "UPDATE t SET (a, salary) = ('x', █) WHERE id = 3"],
  ["DELETE FROM t WHERE ssn IN ('1', '2') AND id IN (3)", "DELETE FROM t WHERE ssn IN ('█', '█') AND id IN (3)"],
  ["DELETE FROM t WHERE (id, ssn) IN ((1, 'a'), (2, 'b'))", "DELETE FROM t WHERE (id, ssn) IN ((1, '█'), (2, '█'))"],
  ["UPDATE t SET ssn = '078-05' WHERE id = 3", "UPDATE t SET ssn = '█' WHERE id = 3"],
])("a redacted column's literals are hidden in %s", (sql, shown) => {
  expect(mask(sql)).toBe(shown);
});

test.each([
  "INSERT INTO t (name) VALUES ('ssn')",
  "DELETE FROM t WHERE ssn IN (SELECT ssn FROM leavers WHERE year > 2020)",
  "INSERT INTO t (ssn) VALUES (NULL); DELETE FROM t WHERE id > 5",
])("nothing is hidden in %s", (sql) => {
  expect(mask(sql)).toBe(sql);
});

test("those literals are looked for elsewhere too", () => {
  const sql = "INSERT INTO staff (name, ssn) VALUES ('Ana', '078-05-1120')";
  expect(collectRedactedValues({ sql }, ["ssn"])).toEqual(["078-05-1120"]);
});
