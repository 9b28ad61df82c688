import { expect, test } from "vitest";
import { missing, schemaBreaks } from "./support/compatible.ts";

test("an addition is no break, and a removal or a change is named", () => {
  const old = { flags: ["--json"], reply: { status: 200 } };
  expect(missing(old, { flags: ["--all", "--json"], reply: { status: 200, more: 1 } })).toEqual([]);
  expect(missing(old, { flags: [] })).toEqual(['/flags lacks "--json"', "/reply is gone"]);
  expect(missing(old, { ...old, reply: { status: 201 } })).toEqual(["/reply/status was 200, and is 201"]);
});

const name = { type: "string", maxLength: 10 };
const level = { type: "string", enum: ["low", "high"] };
const object = (properties: object, required = ["name"]) => ({ type: "object", properties, required });
const OLD = object({ name, level });

test.each<["input" | "output", object, string[]]>([
  ["input", object({ name: { anyOf: [{ type: "string" }, { type: "null" }] }, level, more: name }, []), []],
  ["input", { ...object({ name: { $ref: "#/$defs/name" }, level }), $defs: { name } }, []],
  ["input", object({ name }), ["/level is gone"]],
  ["input", object({ name, level }, ["name", "level"]), ["/level is now required"]],
  ["input", object({ name: { ...name, maxLength: 9 }, level }), ["/name has a narrower maxLength"]],
  ["input", object({ name: { ...name, enum: ["one"] }, level }), ["/name has a narrower enum"]],
  ["input", object({ name: { type: "number" }, level }), ["/name is no longer of type string"]],
  ["input", object({ name, level: { ...level, enum: ["low"] } }), ['/level lacks "high"']],
  ["output", object({ name, level, more: name }, ["name", "more"]), []],
  ["output", object({ name, level }, []), ["/name may now be left out"]],
  ["output", object({ name: { type: ["string", "null"] }, level }), ["/name may now be of type null"]],
])("an %s schema is judged by what it still allows (%#)", (way, now, breaks) => {
  expect(schemaBreaks(way, OLD, now)).toEqual(breaks);
});
