import canonicalize from "canonicalize";
import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { canonicalNumber, compareNumbers, ExactNumber } from "../../../src/shared/base/exact-number.ts";
import { parseJson, printJson, writeJson } from "../../../src/shared/base/json.ts";
import { canonicalJson, saltedDigest } from "../../../src/shared/base/wire/canonical.ts";

const check = (...parts) => fc.assert(fc.property(...parts), { seed: 15, numRuns: 300 });
const integer = fc.bigInt({ min: -(10n ** 40n), max: 10n ** 40n });
const nearLimit = fc.bigInt({ min: 2n ** 53n - 5n, max: 2n ** 53n + 5n });
const decimal = fc.tuple(integer, fc.stringMatching(/^\d{17,30}[1-9]$/)).map((parts) => parts.join("."));
const number = fc.oneof(integer.map(String), nearLimit.map(String), decimal, fc.constantFrom("1e400", "-1E-400"));
const string = fc
  .oneof(
    fc.string(),
    number,
    number.map((digits) => `\\":${digits},"`),
  )
  .map(JSON.stringify);
/** JSON text, put together without the code that is tested. */
const { text } = fc.letrec((tie) => ({
  text: fc.oneof(
    { maxDepth: 3 },
    number,
    string,
    fc.array(tie("text"), { maxLength: 4 }).map((items) => `[${items}]`),
    fc.tuple(tie("text"), tie("text")).map(([a, b]) => `{"text":${a},"__proto__":${b}}`),
  ),
}));

describe("exact JSON", () => {
  it("writes back every digit that it read, and leaves a string a string", () => {
    check(text, (written) => {
      expect(writeJson(parseJson(written))).toBe(written);
      expect(writeJson(parseJson(printJson(parseJson(written), 2)))).toBe(written);
    });
  });

  it("reads, writes and digests whatever JSON.stringify wrote as it always did", () => {
    check(fc.jsonValue(), (value) => {
      const stored = JSON.stringify(value);
      expect(parseJson(stored)).toEqual(JSON.parse(stored));
      expect(writeJson(value, 2)).toBe(JSON.stringify(value, null, 2));
      expect(canonicalJson(parseJson(stored))).toBe(canonicalize(value));
    });
  });

  it("gives neighbours, and a number and its string, different digests", () => {
    check(fc.oneof(integer, nearLimit), (id) => {
      const digests = [`${id}`, `${id + 1n}`, `"${id}"`, `{"text":"${id}"}`].map((each) =>
        saltedDigest("salt", parseJson(each)),
      );
      expect(new Set(digests).size).toBe(4);
    });
  });

  it("orders numbers as big integers are ordered", () => {
    check(integer, fc.oneof(integer, nearLimit), (a, b) => {
      const order = compareNumbers(new ExactNumber(`${a}e-7`), new ExactNumber(`${b}.0e-7`));
      expect(order).toBe(a < b ? -1 : a > b ? 1 : 0);
    });
  });

  it.each([
    ["9007199254740993", "9007199254740993"],
    ["9.0071992547409930E15", "9007199254740993"],
    ["-0.123456789012345678900", "-0.1234567890123456789"],
    ["123456789012345678901234567890", "123456789012345678901234567890"],
    ["1000000000000000000000", "1e+21"],
    ["10e399", "1e+400"],
    ["0.15e-400", "1.5e-401"],
  ])("spells %s as %s in a digest", (written, canonical) => {
    expect(canonicalNumber(parseJson(written))).toBe(canonical);
  });

  it("takes the last of two keys, any depth and any spacing, as JSON.parse does", () => {
    expect(writeJson(parseJson('{"a":9007199254740995,"a" :\n 9007199254740993}'))).toBe('{"a":9007199254740993}');
    expect(parseJson(`${"[".repeat(20_000)}1e400${"]".repeat(20_000)}`)).toHaveLength(1);
    expect(parseJson("[09007199254740993]")).toBeUndefined();
  });
});
