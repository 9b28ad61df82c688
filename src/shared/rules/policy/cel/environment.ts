import { Environment, evaluate } from "@marcbachmann/cel-js";
import { RE2JS } from "re2js";
import { ExactNumber, readNumber } from "../../../base/exact-number.ts";
import { isJsonObject, type Json } from "../../../base/json.ts";
import { compareExactly, registerExactNumbers } from "./exact-numbers.ts";
import type { CelRewrite } from "./print.ts";
import { UnevaluableError } from "./unevaluable.ts";

/** CEL over JSON, where there is only one kind of number. */
export function createCelEnvironment(): Environment {
  const environment = new Environment({ enableOptionalTypes: true, homogeneousAggregateLiterals: false })
    .registerVariable("args", "map<string, dyn>")
    .registerVariable("effect", "map<string, dyn>")
    .registerVariable("tool", "string")
    .registerFunction("strictEquals(dyn, dyn): bool", strictEquals)
    .registerFunction("strictIn(dyn, dyn): bool", strictIn)
    .registerFunction("linearMatches(string, string): bool", (text: string, pattern: string) =>
      RE2JS.compile(pattern).test(text),
    )
    .registerOperator("double == int: bool", strictEquals)
    .registerOperator("double % double: double", (a: number, b: number) => finite(a % b));
  const arithmetic: Record<string, (a: number, b: number) => number> = {
    "+": (a, b) => a + b,
    "-": (a, b) => a - b,
    "*": (a, b) => a * b,
    "/": (a, b) => a / b,
    "%": (a, b) => a % b,
  };
  for (const [operator, apply] of Object.entries(arithmetic)) {
    const mixed = (a: number | bigint, b: number | bigint): number => finite(apply(Number(a), Number(b)));
    environment.registerOperator(`double ${operator} int: double`, mixed);
    environment.registerOperator(`int ${operator} double: double`, mixed);
  }
  return registerExactNumbers(environment).registerFunction("finite(dyn): dyn", (value: unknown) =>
    typeof value === "number" ? finite(value) : value,
  );
}

/**
 * In CEL `"1" == 1` is false, but a database takes one for the other: quotes would get a call past a rule. Here such a
 * comparison has no value, and nor have 0 / 0 and `double("NaN")`, which are neither above nor below any limit.
 * `matches` is RE2, as CEL specifies; the library's would backtrack.
 */
export const rewriteStrictly: CelRewrite = (node, print) => {
  switch (node.op) {
    case "==":
      return `strictEquals(${node.args.map(print).join(", ")})`;
    case "!=":
      return `(!strictEquals(${node.args.map(print).join(", ")}))`;
    case "in":
      return `strictIn(${node.args.map(print).join(", ")})`;
    case "/":
      return `finite((${node.args.map(print).join(") / (")}))`;
    case "call":
      if (node.args[0] === "type") return `type(asUsualType(${node.args[1].map(print).join(", ")}))`;
      return node.args[0] === "double" ? `finite(double(${node.args[1].map(print).join(", ")}))` : undefined;
    case "rcall": {
      const [name, receiver, rest] = node.args;
      return name === "matches" ? `linearMatches(${[receiver, ...rest].map(print).join(", ")})` : undefined;
    }
    default:
      return undefined;
  }
};

function finite(value: number): number {
  if (!Number.isFinite(value)) throw new UnevaluableError("its arithmetic gives no finite number");
  return value;
}

export function strictEquals(a: unknown, b: unknown): boolean {
  if (a === null || b === null) return a === b;
  if (describeCelType(a) !== describeCelType(b)) throw mismatch(a, b);
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((item, at) => strictEquals(item, b[at]));
  const [left, right] = [asMap(a), asMap(b)];
  if (left && right) {
    return (
      left.size === right.size && [...left].every(([key, item]) => right.has(key) && strictEquals(item, right.get(key)))
    );
  }
  if (a instanceof ExactNumber || b instanceof ExactNumber)
    return compareExactly(a as ExactNumber, b as ExactNumber) === 0;
  if (typeof a === "number" || typeof b === "number") return Number(a) === Number(b);
  return typeof a === "object" ? evaluate("a == b", { a, b }) === true : a === b;
}

export function strictIn(value: unknown, collection: unknown): boolean {
  const map = asMap(collection);
  if (map?.has(value)) return true;
  const items = map ? [...map.keys()] : collection;
  if (!Array.isArray(items)) throw new UnevaluableError(`it looks for an item in ${describeCelType(collection)}`);
  if (value === null) return items.includes(null);
  const comparable = items.filter((item) => describeCelType(item) === describeCelType(value));
  const other: unknown = items.find((item) => item !== null);
  if (comparable.length === 0 && other !== undefined) throw mismatch(value, other);
  return comparable.some((item) => strictEquals(value, item));
}

function mismatch(a: unknown, b: unknown): UnevaluableError {
  return new UnevaluableError(`it compares ${describeCelType(a)} with ${describeCelType(b)}`);
}

export function describeCelType(value: unknown): string {
  if (value === null) return "null";
  if (typeof value === "bigint" || value instanceof ExactNumber) return "a number";
  if (typeof value !== "object") return `a ${typeof value}`;
  if (Array.isArray(value)) return "a list";
  return asMap(value) ? "a map" : "a value of another type";
}

function asMap(value: unknown): Map<unknown, unknown> | undefined {
  if (value instanceof Map) return value;
  const isLiteral = isJsonObject(value) && Object.getPrototypeOf(value) === Object.prototype;
  return isLiteral ? new Map(Object.entries(value)) : undefined;
}

/** Objects become maps: the library tells types by `.constructor`, which an argument of that name would hide. */
export function toCel(value: Json): unknown {
  // Out here a double is only the nearest to the number that was written.
  if (typeof value === "number" && Math.abs(value) > Number.MAX_SAFE_INTEGER) return new ExactNumber(String(value));
  if (Array.isArray(value)) return value.map(toCel);
  return isJsonObject(value) ? new Map(Object.entries(value).map(([key, item]) => [key, toCel(item)])) : value;
}

/**
 * A map of which some keys may or may not be there. Even `has` cannot be evaluated for those, or a condition that is
 * careful about a missing key would let the call through. It is no subclass, as the library tells types by constructor.
 */
export function withUnknownKeys(name: string, known: Map<string, unknown>, unknown: string[]): Map<string, unknown> {
  const check = (key: string): string => {
    if (unknown.includes(key)) throw new UnevaluableError(`${name}.${key} is not known`);
    return key;
  };
  return Object.assign(new Map(known), {
    get: (key: string) => known.get(check(key)),
    has: (key: string) => known.has(check(key)),
  });
}

export function fromCel(value: unknown): Json {
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number") return finite(value);
  if (typeof value === "bigint" || value instanceof ExactNumber) return readNumber(String(value));
  if (Array.isArray(value)) return value.map(fromCel);
  const map = asMap(value);
  if (!map) throw new UnevaluableError("its value has no form in JSON");
  return Object.fromEntries([...map].map(([key, item]) => [String(key), fromCel(item)]));
}
