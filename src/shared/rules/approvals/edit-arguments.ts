import { isDeepStrictEqual } from "node:util";
import { isJsonObject, type Json, type JsonObject, parseJson, writeJson } from "../../base/json.ts";
import { checkArguments } from "../calls/check-arguments.ts";
import { findUnusableValue } from "../calls/parse-arguments.ts";
import { restoreMasked } from "../redaction/restore/restore-masked.ts";
import { REDACTED } from "../redaction/scan/marks.ts";
import type { Approval, ApprovalRequest } from "./approval.ts";
import { createApprovalMasker } from "./mask.ts";

export type Confirmation = Approval & { request: ApprovalRequest & { kind: "confirmation" } };

/** One argument, as a person edits it: masked, and as text. */
export interface EditableField {
  name: string;
  /** Empty for an argument that the call leaves out. */
  text: string;
  /** The text is read as JSON, and not as a string. */
  json: boolean;
  required: boolean;
  /** Wholly redacted, so it can be neither read nor changed. */
  hidden: boolean;
  description: string | undefined;
}

export type EditProblem = { field?: string; message: string };

export function isConfirmation(approval: Approval): approval is Confirmation {
  return approval.request.kind === "confirmation";
}

export function listEditableFields(approval: Confirmation): EditableField[] {
  const { schema, call } = approval.request;
  const mask = createApprovalMasker(approval);
  const properties = isJsonObject(schema.properties) ? schema.properties : {};
  return [...new Set([...Object.keys(call.args), ...Object.keys(properties)])].map((name) => {
    const property = isJsonObject(properties[name]) ? properties[name] : {};
    const given = Object.hasOwn(call.args, name) ? call.args[name] : undefined;
    const value = given === undefined ? undefined : mask.json(given, mask.nameOf(call.args, name));
    const json = given === undefined ? property.type !== "string" : typeof given !== "string";
    return {
      name,
      text: value === undefined ? "" : json ? writeJson(value, 2) : String(value),
      json,
      required: Array.isArray(schema.required) && schema.required.includes(name),
      hidden: value === REDACTED,
      description: typeof property.description === "string" ? property.description : undefined,
    };
  });
}

/** The true arguments after an edit. `typed` has the text of the fields that were offered; the others keep their values. */
export function applyEdit(
  approval: Confirmation,
  typed: Map<string, string>,
): { args: JsonObject } | { problems: EditProblem[] } {
  const { schema, call } = approval.request;
  const values = new Map(Object.entries(call.args));
  const problems: EditProblem[] = [];
  for (const field of listEditableFields(approval)) {
    const text = typed.get(field.name);
    // A form trims text and changes its line ends. A field that nobody touched keeps its exact value.
    if (text === undefined || field.hidden || tidy(text) === tidy(field.text)) continue;
    const read = readField(approval, field, text, values.get(field.name));
    if ("problem" in read) problems.push({ field: field.name, message: read.problem });
    else if (read.value === undefined) values.delete(field.name);
    else values.set(field.name, read.value);
  }
  const args = Object.fromEntries(values);
  const tooLarge = findUnusableValue(args);
  if (tooLarge) return { problems: [{ message: tooLarge }] };
  const unread = new Set(problems.map(({ field }) => field));
  problems.push(...checkArguments(schema, args).filter(({ field }) => !unread.has(field)));
  if (problems.length === 0 && isDeepStrictEqual(args, call.args))
    problems.push({ message: "Nothing has been changed." });
  return problems.length > 0 ? { problems } : { args };
}

function readField(
  approval: Confirmation,
  field: EditableField,
  text: string,
  before: Json | undefined,
): { value?: Json } | { problem: string } {
  const emptied = text.trim() === "" && (field.json || !field.required);
  // Phones curl the quotes that JSON needs.
  const value = emptied
    ? undefined
    : field.json
      ? firstJson(text, text.replace(/[“”]/g, '"'))
      : keepLastLineEnd(text, before);
  if (value === undefined && !emptied) return { problem: 'This must be JSON, such as 42, true, "text" or {"id": 3}.' };
  const unusable = value === undefined ? undefined : findUnusableValue(value);
  if (unusable) return { problem: unusable };
  const mask = createApprovalMasker(approval);
  const key = mask.nameOf(approval.request.call.args, field.name);
  const wrap = (inner: Json | undefined): JsonObject => (inner === undefined ? {} : { [key]: inner });
  const restored = restoreMasked(wrap(value), wrap(before), mask);
  return "problem" in restored ? restored : { value: Object.values(restored.value ?? {})[0] };
}

function firstJson(...texts: string[]): Json | undefined {
  return texts.map(parseJson).find((value) => value !== undefined);
}

function keepLastLineEnd(text: string, before: Json | undefined): string {
  return typeof before === "string" && before.endsWith("\n") && !text.endsWith("\n") ? `${text}\n` : text;
}

function tidy(text: string): string {
  return text.replace(/\r\n?/g, "\n").trim();
}
