import { ExactNumber, readNumber } from "../shared/base/exact-number.ts";
import { type Json, type JsonObject, MAX_DEPTH } from "../shared/base/json.ts";

/** The request's body takes up one level of nesting. */
const MAX_ARGUMENT_DEPTH = MAX_DEPTH - 1;

/** Also true of an object from another realm, such as a test runner's sandbox. */
export function isPlainObject(value: unknown): value is Record<PropertyKey, unknown> {
  if (typeof value !== "object" || value === null) return false;
  const prototype = Object.getPrototypeOf(value);
  return prototype === null || (Object.getPrototypeOf(prototype) === null && prototype.constructor?.name === "Object");
}

/**
 * A copy of `value` as JSON. Where `JSON.stringify` would turn a Map into `{}` or NaN into `null`, and so show people
 * something other than what runs, this throws. Only a property that is undefined is left out.
 */
export function toExactJson(value: unknown, name: string): JsonObject {
  if (!isPlainObject(value)) throw new TypeError(`${name} must be a plain object, and is ${describeType(value)}.`);
  return convert(value, name, []) as JsonObject;
}

function convert(value: unknown, path: string, parents: unknown[]): Json {
  const refuse = (kind: string): never => {
    throw new TypeError(
      `${path} is ${kind}, which JSON cannot carry, so approvers would not see what it is. ` +
        'Give text or plain data in its place; for a wrapped function, with the "args" option.',
    );
  };
  if (value === null || typeof value === "string" || typeof value === "boolean") return value;
  if (typeof value === "number" && Number.isFinite(value)) return value;
  if (value instanceof ExactNumber) return value;
  if (typeof value === "bigint") return readNumber(String(value));
  if (parents.includes(value)) return refuse("a circular reference");
  if (typeof value === "object" && parents.length >= MAX_ARGUMENT_DEPTH)
    throw new TypeError(`${path.slice(0, 40)}… is nested more than ${MAX_ARGUMENT_DEPTH} deep. Flatten it.`);
  const inside = [...parents, value];

  if (isPlainArray(value)) {
    const items = Array.from(value, (item, index) => convert(item, `${path}[${index}]`, inside));
    return Reflect.ownKeys(value).length === items.length + 1 ? items : refuse("an array with named properties");
  }
  if (!isPlainObject(value)) return refuse(describeType(value));
  const entries = Object.entries(value);
  if (entries.length !== Reflect.ownKeys(value).length) return refuse("an object with symbol or hidden keys");
  return Object.fromEntries(
    entries.flatMap(([key, inner]) => (inner === undefined ? [] : [[key, convert(inner, `${path}.${key}`, inside)]])),
  );
}

function isPlainArray(value: unknown): value is unknown[] {
  return Array.isArray(value) && value.constructor?.name === "Array";
}

function describeType(value: unknown): string {
  if (value === undefined || value === null || typeof value === "number") return String(value);
  return typeof value === "object" ? `an instance of ${value.constructor?.name || "a class"}` : `a ${typeof value}`;
}

/**
 * A deep copy that the caller's later changes do not reach. Functions and instances of other classes than those below
 * cannot be copied, and are kept as they are.
 */
export function deepCopy<Value>(value: Value, copies = new Map<unknown, unknown>()): Value {
  if (typeof value !== "object" || value === null) return value;
  if (copies.has(value)) return copies.get(value) as Value;
  const copy = createEmptyCopy(value);
  if (!copy) return value;
  copies.set(value, copy);

  const inner = (part: unknown): unknown => deepCopy(part, copies);
  if (copy instanceof Map && value instanceof Map) for (const [key, item] of value) copy.set(inner(key), inner(item));
  if (copy instanceof Set && value instanceof Set) for (const item of value) copy.add(inner(item));
  if (Array.isArray(copy) || isPlainObject(copy)) {
    for (const key of Reflect.ownKeys(value).filter((own) => !Object.hasOwn(copy, own))) {
      // Defined and not assigned, so that `__proto__` stays a key. A getter is read once, here.
      const enumerable = Object.prototype.propertyIsEnumerable.call(value, key);
      const held = inner(Reflect.get(value, key));
      Object.defineProperty(copy, key, { value: held, enumerable, writable: true, configurable: true });
    }
  }
  return copy as Value;
}

/** An empty container of the same kind as `value`, or a full copy if `value` holds no other values, such as a date. */
function createEmptyCopy(value: object): object | undefined {
  if (isPlainArray(value)) return new Array(value.length);
  if (isPlainObject(value)) return Object.create(Object.getPrototypeOf(value));
  switch (Object.getPrototypeOf(value)) {
    case Map.prototype:
      return new Map();
    case Set.prototype:
      return new Set();
    case Date.prototype:
      return new Date(value as Date);
    case URL.prototype:
      return new URL(value as URL);
    case Buffer.prototype:
      return Buffer.from(value as Buffer);
    case Uint8Array.prototype:
      return (value as Uint8Array).slice();
    default:
      return undefined;
  }
}
