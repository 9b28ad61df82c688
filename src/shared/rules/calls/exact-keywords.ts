import type { Ajv, ErrorObject, SchemaValidateFunction } from "ajv";
import { canonicalNumber, compareNumbers, ExactNumber, isJsonNumber, isWholeNumber } from "../../base/exact-number.ts";
import type { Json, JsonObject } from "../../base/json.ts";
import { replaceExactNumbers } from "../../base/json-numbers.ts";
import { canonicalJson } from "../../base/wire/canonical.ts";

// ajv knows only doubles. It is given copies with stand-ins, and the keywords that compare values look at the originals.

const originals = new WeakMap<object, object>();

/** A copy in which each exact number is a double that is whole only if the number is. */
export function withStandIns(value: JsonObject): JsonObject {
  const standIn = (number: ExactNumber): number =>
    isWholeNumber(number) ? Math.max(-Number.MAX_VALUE, Math.min(Number.MAX_VALUE, Number(number.text))) : 0.5;
  return replaceExactNumbers(value, standIn, (copy, original) => originals.set(copy, original)) as JsonObject;
}

/** The parameters of ajv's own error, if `value` breaks the rule. */
type Keyword = (value: Json, rule: Json) => ErrorObject["params"] | false;

function limit(comparison: string, ...allowed: number[]): Keyword {
  return (value, rule) =>
    isJsonNumber(value) &&
    isJsonNumber(rule) &&
    !allowed.includes(compareNumbers(value, rule)) && { comparison, limit: rule };
}

const KEYWORDS: Record<string, Keyword> = {
  minimum: limit(">=", 0, 1),
  maximum: limit("<=", 0, -1),
  exclusiveMinimum: limit(">", 1),
  exclusiveMaximum: limit("<", -1),
  const: (value, rule) => canonicalJson(value) !== canonicalJson(rule) && { allowedValue: rule },
  enum: (value, rule) =>
    Array.isArray(rule) && !rule.map(canonicalJson).includes(canonicalJson(value)) && { allowedValues: rule },
  uniqueItems: (value, rule) =>
    rule === true && Array.isArray(value) && new Set(value.map(canonicalJson)).size < value.length && {},
  multipleOf: (value, rule) =>
    isJsonNumber(value) && isJsonNumber(rule) && leavesRemainder(value, rule) && { multipleOf: rule },
};

/** A number with an exponent is left to the tool. */
function leavesRemainder(value: number | ExactNumber, step: number | ExactNumber): boolean {
  const texts = [value, step].map((number) => canonicalNumber(new ExactNumber(String(number))));
  if (texts.some((text) => text.includes("e"))) return false;
  const parts = texts.map((text) => text.split("."));
  const places = Math.max(...parts.map(([, fraction = ""]) => fraction.length));
  const [a = 0n, b = 0n] = parts.map(([whole, fraction = ""]) => BigInt(whole + fraction.padEnd(places, "0")));
  return b !== 0n && a % b !== 0n;
}

/** For a schema and arguments that come from `withStandIns`. */
export function useExactKeywords(ajv: Ajv): void {
  for (const [keyword, findFault] of Object.entries(KEYWORDS)) {
    const validate: SchemaValidateFunction = (rule, data, schema, place) => {
      const value = readOriginal(place?.parentData, place?.parentDataProperty) ?? originals.get(data) ?? data;
      // A property's name is checked with its object as the parent, and is never a stand-in.
      const params = findFault(typeof data === "string" ? data : value, readOriginal(schema, keyword) ?? rule);
      validate.errors = params ? [{ keyword, params }] : [];
      return !params;
    };
    ajv.removeKeyword(keyword).addKeyword({ keyword, validate, errors: true });
  }
}

function readOriginal(copy: object | undefined, key: string | number | undefined): Json | undefined {
  return copy && key !== undefined ? (originals.get(copy) as JsonObject | undefined)?.[key] : undefined;
}
