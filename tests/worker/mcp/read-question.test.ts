import { expect, test } from "vitest";
import { writeJson } from "../../../src/shared/base/json.ts";
import { checkFormAnswer } from "../../../src/shared/rules/approvals/form-answer.ts";
import { readInputRound } from "../../../src/worker/mcp/client/input-requests.ts";
import { readServerQuestion } from "../../../src/worker/mcp/client/read-question.ts";

const scrub = (text) => text.replaceAll("s3cret", "[hidden]");
const read = (params) => readServerQuestion("elicitation/create", { message: "Well?", ...params }, scrub);
const form = (x, required = ["x"]) => read({ requestedSchema: { properties: { x }, required } }).fields;
const pick = { type: "array", maxItems: 2, items: { anyOf: ["a", "b", "c"].map((value) => ({ const: value })) } };

test.each([
  [{ type: "number" }, ["+01.50"], "1.5"],
  [{ type: "integer" }, ["9007199254740993"], "9007199254740993"],
  [{ type: "integer" }, ["1.5"], "Enter a whole number."],
  [{ type: "number", minimum: 0 }, ["1,5"], "Enter a number, at least 0."],
  [{ type: "string", maxLength: 2 }, ["abc"], "Enter text, in at most 2 characters."],
  [{ type: "string", format: "date" }, ["2026-02-30"], "Enter a date, such as 2026-03-31."],
  [{ type: "string" }, [" "], "Enter text."],
  [{ type: "boolean" }, ["1"], "false"],
  [{ type: "boolean", default: false }, [], "false"],
  [{ type: "string", enum: ["a", "b"], enumNames: ["Same", "Same"] }, ["1"], '"b"'],
  [{ type: "string", enum: ["a"] }, ["4"], "Choose one of the options."],
  [pick, ["2", "0"], '["c","a"]'],
  [pick, ["0", "1", "2"], "Choose at most 2 of the options."],
])("the field %j, given %j, yields %s", (schema, entered, expected) => {
  const checked = checkFormAnswer(form(schema), [entered]);
  expect(checked.problems?.[0].message ?? writeJson(checked.values.x)).toBe(expected);
});

test("a field that cannot be asked is left out, unless it is required", () => {
  expect(form({ type: "object" }, [])).toEqual([]);
  expect(() => form({ type: "object" })).toThrow('asked for "x", which is not text');
});

test("the server's own secrets are hidden in its words, and a link must be a web address", () => {
  expect(read({ message: "Use s3cret?" }).message).toBe("Use [hidden]?");
  expect(() => read({ mode: "url", url: "javascript:alert(1)" })).toThrow("not a web address");
});

test.each([
  [{ inputRequests: { a: { method: "sampling/createMessage" } } }, "(sampling)"],
  [{ inputRequests: { a: { method: "roots/list" } } }, "(roots)"],
  [{ inputRequests: {} }, "did not say which"],
])("the round %j is refused", (result, words) => {
  expect(readInputRound(result, scrub).fault).toContain(words);
});
