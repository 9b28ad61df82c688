import { z } from "zod";
import { readNumber } from "../../base/exact-number.ts";
import type { Json, JsonObject } from "../../base/json.ts";
import { REDACTED } from "../redaction/scan/marks.ts";
import type { QuestionField } from "./server-question.ts";

const FORMATS = {
  email: { words: "an email address", schema: z.email({ pattern: z.regexes.unicodeEmail }) },
  uri: { words: "a full address, such as https://example.com", schema: z.url() },
  date: { words: "a date, such as 2026-03-31", schema: z.iso.date() },
  "date-time": { words: "a date and time, such as 2026-03-31T14:00:00Z", schema: z.iso.datetime({ offset: true }) },
};
const NUMBERS = { integer: /^([+-]?)0*(\d+)$/, number: /^([+-]?)0*(\d+(?:\.\d+)?)$/ };

/** `field` is the field's position. */
export interface FieldProblem {
  field: string;
  message: string;
}

/**
 * Checks what was entered in each field: its text, or the positions of what was chosen. Gives the values for the server
 * and the lines that people are shown.
 */
export function checkFormAnswer(
  fields: QuestionField[],
  entered: string[][],
): { values: JsonObject; answer: string[] } | { problems: FieldProblem[] } {
  const problems: FieldProblem[] = [];
  const given = fields.flatMap((field, at): [QuestionField, Json][] => {
    const texts = (entered[at] ?? []).filter((text) => text.trim() !== "");
    const value = texts.length > 0 ? readField(field, texts) : field.default;
    if (value !== undefined) return [[field, value]];
    const isChoice = field.choices !== undefined;
    if (texts.length > 0 || field.required)
      problems.push({ field: String(at), message: `${isChoice ? "Choose" : "Enter"} ${describeWanted(field)}.` });
    return [];
  });
  if (problems.length > 0) return { problems };
  const lines = given.map(([field, value]) => `${field.name}: ${formatFieldValue(field, value)}`);
  return {
    values: Object.fromEntries(given.map(([{ name }, value]) => [name, value])),
    answer: lines.length > 0 ? lines : ["Nothing was filled in."],
  };
}

/** Completes "Enter …" or "Choose …". */
export function describeWanted({ type, min, max, format }: QuestionField): string {
  const range =
    min !== undefined && max !== undefined
      ? `${min} to ${max}`
      : (min !== undefined && `at least ${min}`) || (max !== undefined && `at most ${max}`);
  switch (type) {
    case "choice":
      return "one of the options";
    case "choices":
      return `${range || "one or more"} of the options`;
    case "text":
      return `${format ? FORMATS[format].words : "text"}${range ? `, in ${range} characters` : ""}`;
    default:
      return `${type === "integer" ? "a whole number" : "a number"}${range ? `, ${range}` : ""}`;
  }
}

export function formatFieldValue({ choices, secret }: QuestionField, value: Json): string {
  if (secret) return REDACTED;
  return [value]
    .flat()
    .map((each) => choices?.find((choice) => choice.value === each)?.label ?? String(each))
    .join(", ");
}

/** Undefined if it is not what the field takes. */
function readField(field: QuestionField, texts: string[]): Json | undefined {
  const { type, choices = [], min = -Infinity, max = Infinity, format, secret } = field;
  const fits = (size: number): boolean => size >= min && size <= max;
  if (type === "choice" || type === "choices") {
    const chosen = [...new Set(texts.map(Number))].map((at) => choices[at]?.value);
    if (!chosen.every((value) => value !== undefined)) return undefined;
    if (type === "choices") return fits(chosen.length) ? chosen : undefined;
    return chosen.length === 1 ? chosen[0] : undefined;
  }
  const text = secret ? texts.join("") : texts.join("").trim();
  if (type === "text")
    return fits([...text].length) && (!format || FORMATS[format].schema.safeParse(text).success) ? text : undefined;
  const [, sign, digits] = NUMBERS[type].exec(text.trim()) ?? [];
  return digits && fits(Number(text)) ? readNumber(`${sign === "-" ? sign : ""}${digits}`) : undefined;
}
