import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { checkArguments } from "../../../../src/shared/rules/calls/check-arguments.ts";

const messages = (schema, args) => checkArguments(schema, args).map(({ message }) => message);
const check = (rule, value, root = {}) => messages({ type: "object", properties: { v: rule }, ...root }, { v: value });

describe("checking arguments", () => {
  it("reports every fault with its top-level argument", () => {
    const schema = {
      type: "object",
      properties: {
        to: { type: "string" },
        "a/b": { type: "array", items: { properties: { n: { type: "integer" } } } },
      },
      required: ["to"],
      additionalProperties: false,
      maxProperties: 1,
    };
    expect(checkArguments(schema, { "a/b": [{ n: 1 }, { n: 1.5 }], too: "x" })).toEqual([
      { message: "The arguments must have at most 1 entry." },
      { field: "to", message: '"to" is required.' },
      { field: "too", message: '"too" is not expected. The known names are to, a/b.' },
      { field: "a/b", message: '"a/b[1].n" must be a whole number.' },
    ]);
  });

  it.each([
    [{ type: "number" }, "5", "must be a number"],
    [{ type: ["string", "null"] }, 5, "must be text or null"],
    [{ enum: ["EUR", "USD"] }, "hunter2", 'must be one of "EUR", "USD"'],
    [{ exclusiveMinimum: 0 }, 0, "must be more than 0"],
    [{ maxLength: 3 }, "hunter2", "must have at most 3 characters"],
    [{ pattern: "^[a-z\\_]+$" }, "hunter2", "must match the pattern ^[a-z\\_]+$"],
    [{ format: "email" }, "hunter2", "must be an email address"],
    [{ format: "date" }, "2026-02-30", "must be a date, written YYYY-MM-DD"],
    [{ uniqueItems: true }, ["hunter2", "hunter2"], "must not hold the same item twice"],
    [{ anyOf: [{ type: "string" }, { type: "null" }] }, 5, "must be text or null"],
    [{ anyOf: [{ type: "number", minimum: 1 }, { type: "null" }] }, 0, "must be at least 1"],
    [{ oneOf: [{ minimum: 1 }, { minimum: 2 }] }, 3, "must fit only one of the allowed forms"],
    [
      { anyOf: [{ required: ["id"] }, { required: ["email"] }] },
      {},
      'must fit one of the allowed forms: "v.id" is required; or "v.email" is required',
    ],
  ])("says plainly what %j wants", (rule, value, phrase) => {
    expect(check(rule, value)).toEqual([`"v" ${phrase}.`]);
  });

  it.each([
    [{ multipleOf: 0.01 }, 19.99],
    [{ format: "url" }, "http://localhost:3000/x"],
    [{ format: "made-up", "x-order": 1, id: "v" }, "x"],
    [{ type: "string", nullable: true }, null],
    [{ pattern: "^\\p{L}+$" }, "größe"],
  ])("accepts what fits %j", (rule, value) => {
    expect(check(rule, value)).toEqual([]);
  });

  it.each([
    ["http://json-schema.org/draft-07/schema#", { items: [{ type: "number" }] }],
    ["https://json-schema.org/draft/2019-09/schema", { items: [{ type: "number" }] }],
    ["https://json-schema.org/draft/2020-12/schema", { prefixItems: [{ type: "number" }] }],
    [undefined, { prefixItems: [{ type: "number" }] }],
    [undefined, { items: [{ type: "number" }] }],
  ])("reads a tuple in the draft %s as %j", ($schema, rule) => {
    expect(check(rule, ["x"], { $schema })).toEqual(['"v[0]" must be a number.']);
    expect(check(rule, [1, "x"], { $schema })).toEqual([]);
  });

  it("changes neither the arguments nor the schema", () => {
    const schema = {
      $schema: "x",
      properties: { n: { type: "number" }, d: { default: 1 } },
      additionalProperties: false,
    };
    const args = { n: "5", extra: true };
    const before = structuredClone([schema, args]);
    expect(checkArguments(schema, args)).toHaveLength(2);
    expect([schema, args]).toEqual(before);
  });

  it("keeps apart two schemas with one $id", () => {
    const root = (type) => ({ $id: "https://tools.example/input", $defs: { v: { type } } });
    expect(check({ $ref: "#/$defs/v" }, 1, root("string"))).toEqual(['"v" must be text.']);
    expect(check({ $ref: "#/$defs/v" }, "x", root("number"))).toEqual(['"v" must be a number.']);
  });

  it("does not take an inherited property for an argument", () => {
    expect(messages({ required: ["constructor"] }, {})).toEqual(['"constructor" is required.']);
  });

  it.each([
    { type: "string", $ref: "https://schemas.invalid/v.json" },
    { type: "string", pattern: "(?P<python>x)" },
    { type: "string", required: true },
    { type: "string", minimum: 0, exclusiveMinimum: true },
  ])("checks the rest of a schema that holds %j", (broken) => {
    const schema = {
      properties: { broken, n: { $ref: "#/$defs/n" }, odd: { type: "any" } },
      required: ["n"],
      $defs: { n: { minimum: 1 } },
    };
    expect(messages(schema, { broken: "x", n: 1, odd: 1 })).toEqual([]);
    expect(messages(schema, {})).toEqual(['"n" is required.']);
    expect(messages(schema, { broken: 1, n: 0 })).toEqual(['"broken" must be text.', '"n" must be at least 1.']);
  });

  it.each([
    ["is asynchronous", { $async: true }],
    ["refers to itself for ever", { $ref: "#" }],
    ["has a pattern that never finishes", { properties: { v: { pattern: "^(a+)+$" } } }],
  ])("still answers when the schema %s", (_, schema) => {
    expect(messages({ ...schema, required: ["n"] }, { v: `${"a".repeat(60)}!` })).toEqual(['"n" is required.']);
  });

  it("stops at twenty faults", () => {
    expect(check({ items: { type: "string" } }, Array(1_000).fill(1))).toHaveLength(20);
  });

  it("never throws, and never quotes a value, whatever the schema", () => {
    const keyword = fc.constantFrom(
      ..."type properties required items anyOf oneOf not enum const $ref $id $defs pattern format minimum propertyNames additionalProperties dependencies".split(
        " ",
      ),
      "v",
    );
    const leaf = fc.constantFrom("string", "object", "#", "v", "(", 1, true, false, null);
    const { rule } = fc.letrec((tie) => ({
      rule: fc.dictionary(
        keyword,
        fc.oneof({ maxDepth: 3 }, leaf, tie("rule"), fc.array(fc.oneof(leaf, tie("rule")), { maxLength: 2 })),
        { maxKeys: 3 },
      ),
    }));
    fc.assert(
      fc.property(rule, fc.constantFrom("hunter2", ["hunter2"], { v: "hunter2" }), (schema, v) => {
        expect([...messages(schema, { v }), ...check(schema, v)].join()).not.toMatch(/hunter2|undefined/);
      }),
      { seed: 1, numRuns: 200 },
    );
  });
});
