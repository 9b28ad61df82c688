import { isDeepStrictEqual } from "node:util";
import { isJsonNumber, readNumber } from "../../../shared/base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, parseJson, writeJson } from "../../../shared/base/json.ts";
import { parseArguments } from "../../../shared/rules/calls/parse-arguments.ts";
import { resolveReference } from "./tool-schema.ts";

/** Not "007". */
const NUMBER = /^(?=.{1,100}$)-?(?:0|[1-9]\d*)(?:\.\d+)?$/;
const MAX_FORMS = 100;

/**
 * Repairs the slips of small models that have one meaning: JSON that is encoded twice, a number or a boolean in quotes,
 * and `null` for an argument that is left out. A value of a type that the schema takes is never changed.
 */
export function repairArguments(text: string, schema: JsonObject): string {
  let inner: Json | undefined = text;
  while (typeof inner === "string" && /^\s*"/.test(inner)) inner = parseJson(inner);
  const parsed = typeof inner === "string" ? parseArguments(inner) : undefined;
  if (typeof inner !== "string" || !parsed || "fault" in parsed) return text;
  const repaired = repairValue(parsed.args, [schema], schema);
  return isDeepStrictEqual(repaired, parsed.args) ? inner : writeJson(repaired);
}

function repairValue(written: Json, schemas: Json[], root: JsonObject): Json {
  const forms = listForms(schemas, root);
  if (forms.length === 0) return written;
  const value =
    typeof written === "string" && !takes(forms, "string") ? (decodeString(written.trim(), forms) ?? written) : written;
  if (Array.isArray(value)) {
    const items = forms.filter((form) => takes([form], "array")).map((form) => (form.prefixItems ? {} : form.items));
    const itemSchemas = items.map((item) => item ?? {});
    return value.map((item) => repairValue(item, itemSchemas, root));
  }
  if (!isJsonObject(value)) return value;
  const objects = forms.filter((form) => takes([form], "object"));
  const entries = Object.entries(value).flatMap(([name, inner]): [string, Json][] => {
    const declared = objects.map((form) => findPropertySchema(form, name));
    const isRequired = objects.some(({ required }) => Array.isArray(required) && required.includes(name));
    if (inner === null && !isRequired && !takes(listForms(declared, root), "null")) return [];
    return [[name, repairValue(inner, declared, root)]];
  });
  return Object.fromEntries(entries);
}

function findPropertySchema({ properties, patternProperties, additionalProperties }: JsonObject, name: string): Json {
  if (isJsonObject(properties) && Object.hasOwn(properties, name)) return properties[name] ?? {};
  return (!patternProperties && additionalProperties) || {};
}

function decodeString(text: string, forms: JsonObject[]): Json | undefined {
  if (NUMBER.test(text) && (takes(forms, "number") || takes(forms, "integer"))) return readNumber(text);
  if (/^(true|false)$/i.test(text) && takes(forms, "boolean")) return text.toLowerCase() === "true";
  const isEncoded = (/^\s*\[/.test(text) && takes(forms, "array")) || (/^\s*\{/.test(text) && takes(forms, "object"));
  if (!isEncoded || parseJson(text) === undefined) return undefined;
  const parsed = parseArguments(`{"value":${text}}`);
  return "args" in parsed ? parsed.args.value : undefined;
}

/** The alternatives that the schemas allow, with their references followed. None if that is not known. */
function listForms(schemas: Json[], root: JsonObject): JsonObject[] {
  const forms: JsonObject[] = [];
  const queue = [...schemas];
  for (const schema of queue) {
    if (!isJsonObject(schema) || queue.length > MAX_FORMS) return [];
    const inner = resolveReference(schema.$ref, root) ?? schema.anyOf ?? schema.oneOf ?? schema.allOf;
    if (inner === undefined || schema.properties) forms.push(schema);
    else queue.push(...(Array.isArray(inner) ? inner : [inner]));
  }
  return forms;
}

function takes(forms: JsonObject[], type: string): boolean {
  const typeOf = (value: Json): string => (value === null ? "null" : isJsonNumber(value) ? "number" : typeof value);
  return (
    forms.length === 0 ||
    forms.some((form) => {
      if (type === "null" && form.nullable === true) return true;
      if (form.type !== undefined) return [form.type].flat().includes(type);
      return !Array.isArray(form.enum) || form.enum.map(typeOf).includes(type);
    })
  );
}
