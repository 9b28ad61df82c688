import { ExactNumber, readNumber, withMarkedNumbers } from "./exact-number.ts";

/** A number that a double would change is an `ExactNumber`. Only `parseJson` and `writeJson` keep it so in text. */
export type Json = string | number | ExactNumber | boolean | null | Json[] | JsonObject;
export type JsonObject = { [key: string]: Json };

/** How deep a call's arguments, or a request's body, may be nested. */
export const MAX_DEPTH = 64;
/** How many keys and values they may hold. Each is masked, judged and shown while the process does nothing else. */
export const MAX_VALUES = 250_000;

export function isJsonObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !(value instanceof ExactNumber);
}

// Each begins with characters that are spelled out, which lets V8 skip through a long text.
const MANY_DIGITS = /[\d.][\d.][\d.][\d.][\d.][\d.][\d.][\d.][\d.]{8}[\d.]*/g;
const LONG_EXPONENT = /[eE][+-]?\d\d\d(?<=(?:^|[:,[])\s*-?\d[\d.]*[eE][+-]?\d{3})/;
const NUMBER_START = /(?<=(?:^|[:,[])\s*-?)\d/y;

/** A double keeps every number of at most 15 digits whose exponent has at most two. This finds the others. */
function mayHoldLongNumber(text: string): boolean {
  MANY_DIGITS.lastIndex = 0;
  // Once for each run of digits, and not for each digit: a string may hold millions.
  for (let run = MANY_DIGITS.exec(text); run; run = MANY_DIGITS.exec(text)) {
    NUMBER_START.lastIndex = run.index;
    if (NUMBER_START.test(text)) return true;
  }
  return LONG_EXPONENT.test(text);
}

/** The value that `text` spells, with every number exact, or undefined if it is not JSON. */
export function parseJson(text: string): Json | undefined {
  try {
    return parseJsonOrThrow(text);
  } catch {
    return undefined;
  }
}

/** As `JSON.parse`, with every number exact. */
export function parseJsonOrThrow(text: string): Json {
  const rounded = JSON.parse(text) as Json;
  if (!mayHoldLongNumber(text)) return rounded;
  // Each exact number is read as a string with a mark that the text's writer cannot have guessed.
  const mark = crypto.randomUUID();
  const pieces: string[] = [];
  let copied = 0;
  const tokens = /"|-?\d[\d.eE+-]*/g;
  for (let token = tokens.exec(text); token; token = tokens.exec(text)) {
    if (token[0] === '"') tokens.lastIndex = findStringEnd(text, tokens.lastIndex);
    else if (readNumber(token[0]) instanceof ExactNumber) {
      pieces.push(text.slice(copied, token.index), `"${mark}${token[0]}"`);
      copied = tokens.lastIndex;
    }
  }
  return copied === 0 ? rounded : reviveNumbers(JSON.parse(pieces.join("") + text.slice(copied)), mark);
}

/** Turns each string that is `mark` and a number into that number, in place. */
export function reviveNumbers<T>(marked: T, mark: string): T {
  const root = [marked];
  const holders: object[] = [root];
  for (const holder of holders as JsonObject[]) {
    for (const [key, value] of Object.entries(holder)) {
      if (typeof value === "object" && value !== null) holders.push(value);
      else if (typeof value === "string" && value.startsWith(mark))
        holder[key] = new ExactNumber(value.slice(mark.length));
    }
  }
  return root[0] as T;
}

/** The position after the quote that ends the string in which `from` lies. */
function findStringEnd(text: string, from: number): number {
  let at = from;
  while (text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}

/** As `JSON.stringify`, with each exact number written as a number with its own digits. */
export function writeJson(value: unknown, indent?: number): string {
  let mark: string | undefined;
  const text = withMarkedNumbers(
    (digits) => {
      mark ??= crypto.randomUUID();
      return mark + digits;
    },
    () => JSON.stringify(value, null, indent),
  );
  return mark ? unmarkNumbers(text, mark) : text;
}

/** JSON text with a number for each string that is `mark` and that number. */
export function unmarkNumbers(text: string, mark: string): string {
  return text.includes(mark) ? text.replace(new RegExp(`"${mark}([^"]+)"`, "g"), "$1") : text;
}

/** JSON that is safe to print: what could steer a terminal or reorder a line is written as an escape. */
export function printJson(value: unknown, indent?: number): string {
  const spell = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return writeJson(value, indent).replace(/[\u007f-\u009f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]/g, spell);
}
