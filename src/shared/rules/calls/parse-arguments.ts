import { countValues } from "../../base/count-values.ts";
import { errorMessage } from "../../base/errors.ts";
import { ExactNumber } from "../../base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, MAX_DEPTH, MAX_VALUES, parseJsonOrThrow } from "../../base/json.ts";
import { formatNumber } from "../../base/text/wording.ts";

export type ParsedArguments = { args: JsonObject } | { fault: "invalid_json" | "invalid_arguments"; reason: string };

/** Room for the largest file that can be written, and below what one MCP message can carry. */
const MAX_LENGTH = 8_000_000;
const MAX_NUMBER_LENGTH = 1000;
/** In strings that hold JSON, such as a file's content. They are masked value by value too. */
const MAX_VALUES_IN_STRINGS = 500_000;
/** In all strings together. Text may be a table or a list of settings, which is masked line by line and cell by cell. */
const MAX_TEXT_PARTS = [
  { what: "lines", limit: 250_000, separators: "\n" },
  { what: "cells", limit: 1_000_000, separators: ",;\t|" },
];
const TOO_MANY = `The arguments have more than ${formatNumber(MAX_VALUES)} keys and values, which is the limit. Split the work into smaller calls.`;

export function parseArguments(text: string): ParsedArguments {
  if (text.length > MAX_LENGTH) {
    return {
      fault: "invalid_arguments",
      reason: `The arguments have ${text.length} characters, and the limit is ${MAX_LENGTH}. Split the work into smaller calls.`,
    };
  }
  if (countValues(text) > MAX_VALUES) return { fault: "invalid_arguments", reason: TOO_MANY };
  let value: Json;
  try {
    value = parseJsonOrThrow(text);
  } catch (error) {
    // The parser's own message quotes the text, which may hold a value that is to be redacted.
    const where = /position \d+/.exec(errorMessage(error));
    return { fault: "invalid_json", reason: `The arguments are not valid JSON${where ? ` (at ${where[0]})` : ""}.` };
  }
  if (!isJsonObject(value)) return { fault: "invalid_arguments", reason: "The arguments must be a JSON object." };
  const reason = findValueFault(value, 0) ?? findStringFault(value);
  return reason ? { fault: "invalid_arguments", reason } : { args: value };
}

/** Why a value cannot be shown and sent exactly as it was written, if that is so. */
export function findUnusableValue(value: Json): string | undefined {
  return (
    findValueFault(value, 0) ??
    findStringFault(value) ??
    (countValues(JSON.stringify(value)) > MAX_VALUES ? TOO_MANY : undefined)
  );
}

function findValueFault(value: Json, depth: number): string | undefined {
  if (value instanceof ExactNumber) {
    const isTooLong = value.text.length > MAX_NUMBER_LENGTH;
    return isTooLong ? `A number has more than ${MAX_NUMBER_LENGTH} characters. Write it as a string.` : undefined;
  }
  if (typeof value !== "object" || value === null) return undefined;
  if (depth >= MAX_DEPTH) return `The arguments are nested more than ${MAX_DEPTH} deep. Flatten them.`;
  for (const inner of Object.values(value)) {
    const reason = findValueFault(inner, depth + 1);
    if (reason) return reason;
  }
  return undefined;
}

function findStringFault(value: Json): string | undefined {
  const strings = collectStrings(value);
  const text = strings.join("");
  for (const { what, limit, separators } of MAX_TEXT_PARTS) {
    if (text.length > limit && countCharacters(text, separators) > limit)
      return `The arguments hold text with more than ${formatNumber(limit)} ${what}, which is the limit. Split the work into smaller calls.`;
  }
  if (countValuesInStrings(strings) <= MAX_VALUES_IN_STRINGS) return undefined;
  return `The arguments hold JSON text with more than ${formatNumber(MAX_VALUES_IN_STRINGS)} keys and values, which is the limit. Split the work into smaller calls.`;
}

function collectStrings(value: Json, strings: string[] = []): string[] {
  if (typeof value === "string") strings.push(value);
  else if (Array.isArray(value) || isJsonObject(value))
    for (const inner of Object.values(value)) collectStrings(inner, strings);
  return strings;
}

/** Counts punctuation whether it is quoted or not, since a string in that JSON may hold JSON again. */
function countValuesInStrings(strings: string[]): number {
  return strings.reduce((sum, text) => sum + (/^\s*[[{]/.test(text) ? countCharacters(text, "[{,:") : 0), 0);
}

function countCharacters(text: string, characters: string): number {
  let count = 0;
  for (const character of characters) {
    for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  }
  return count;
}
