import { runInNewContext } from "node:vm";
import fc from "fast-check";
import { expect, test } from "vitest";
import { deepCopy, toExactJson } from "../../src/sdk/copy-values.ts";
import { writeJson } from "../../src/shared/base/json.ts";

class Order {}
const cycle = { name: "loop", self: [] };
cycle.self.push(cycle);

test.each([
  [new Date(0), "args.value is an instance of Date"],
  [new Map([[1, 2]]), "args.value is an instance of Map"],
  [Number.NaN, "args.value is NaN"],
  [[Infinity], "args.value[0] is Infinity"],
  [[undefined], "args.value[0] is undefined"],
  [{ toJSON: () => "harmless" }, "args.value.toJSON is a function"],
  [new Order(), "args.value is an instance of Order"],
  [Object.create({ force: true }), "args.value is an instance of"],
  [cycle, "args.value.self[0] is a circular reference"],
  [{ [Symbol("gt")]: 5 }, "args.value is an object with symbol or hidden keys"],
  [Object.assign([1], { force: true }), "args.value is an array with named properties"],
])("what JSON would misrepresent is refused by name: %#", (value, message) => {
  expect(() => toExactJson({ value }, "args")).toThrow(message);
});

test("a bigint is a number with all its digits", () => {
  expect(writeJson(toExactJson({ ids: [10n, 9007199254740993n, -(10n ** 25n)] }, "args"))).toBe(
    '{"ids":[10,9007199254740993,-10000000000000000000000000]}',
  );
});

test("any JSON comes through both copies as it is", () => {
  fc.assert(
    fc.property(fc.json(), (text) => {
      const args = JSON.parse(`{"__proto__":${text},"value":${text}}`);
      expect(JSON.stringify(toExactJson(deepCopy(args), "args"))).toBe(JSON.stringify(args));
    }),
    { seed: 1 },
  );
});

test("an undefined property is left out, and a repeated object or one from another realm is plain", () => {
  const twice = runInNewContext("({ list: [1] })");
  expect(toExactJson({ a: twice, b: twice, c: undefined }, "args")).toStrictEqual({
    a: { list: [1] },
    b: { list: [1] },
  });
});

test("a snapshot is out of reach of later changes, and keeps what it cannot copy", () => {
  const op = Symbol("gt");
  const make = () => ({
    when: new Date(5),
    map: new Map([["a", { n: 1 }]]),
    set: new Set([1]),
    bytes: Buffer.from("ab"),
    where: { [op]: 5 },
  });
  const [original, order] = [make(), new Order()];
  const [copy, kept, loop] = deepCopy([original, order, cycle]);
  original.when.setTime(6);
  original.map.get("a").n = 2;
  original.set.add(2);
  original.bytes.fill(0);
  original.where[op] = 6;
  expect(copy).toStrictEqual(make());
  expect(kept).toBe(order);
  expect(loop.self[0]).toBe(loop);
});
