import { isJsonNumber } from "../../../shared/base/exact-number.ts";
import { isJsonObject, type Json, type JsonObject, writeJson } from "../../../shared/base/json.ts";

const TYPES = new Set<Json>(["object", "array", "string", "number", "integer", "boolean", "null"]);
const NAMED_SCHEMAS = new Set(["properties", "patternProperties", "dependentSchemas", "$defs", "definitions"]);
const SCHEMA_LISTS = new Set(["anyOf", "oneOf", "allOf", "prefixItems"]);
const ONE_SCHEMA = new Set(["not", "if", "then", "else", "contains", "propertyNames"]);
const SCHEMA_OR_FLAG = new Set(["additionalProperties", "unevaluatedProperties"]);
/** References that fan out double the work at each level. What is left unmerged only makes the schema allow more. */
const MAX_MERGED = 500;
/** OpenAI checks patterns in a dialect without JavaScript's Unicode escapes and named groups. */
const JAVASCRIPT_ONLY = /\\[pPu]\{|\\0|\(\?<[^=!]/;

/**
 * A tool's input schema in a form that the API accepts: one schema that it refuses fails every request. The result may
 * allow more than the original, never less. That is safe, since each call is checked against the original.
 */
export function toOpenAiSchema(original: JsonObject): JsonObject {
  const { properties, required } = flatten(original, original, new Set(), { left: MAX_MERGED });
  const closed = original.additionalProperties === false && !original.patternProperties;
  const top: JsonObject = {
    type: "object",
    properties: Object.fromEntries([...properties].map(([name, forms]) => [name, anyOf(forms)])),
    ...(required.length > 0 && { required }),
    ...(closed && { additionalProperties: false }),
    ...pick(original, "description", "$defs", "definitions"),
    ...(isJsonObject(original.additionalProperties) && pick(original, "additionalProperties")),
  };
  return repair(top, top);
}

interface ObjectShape {
  /** Each property, with every form that it takes. */
  properties: Map<string, Json[]>;
  required: string[];
}

/** The top level must be one plain object, so references and alternatives there are merged into one. */
function flatten(schema: Json | undefined, root: JsonObject, above: Set<Json>, budget: { left: number }): ObjectShape {
  if (!isJsonObject(schema) || above.has(schema) || budget.left-- <= 0) return { properties: new Map(), required: [] };
  const inner = (part: Json | undefined): ObjectShape => flatten(part, root, new Set([...above, schema]), budget);
  const all = [...asList(schema.allOf), resolveReference(schema.$ref, root)].map(inner);
  const choices = [asList(schema.anyOf).map(inner), asList(schema.oneOf).map(inner)];

  const own = isJsonObject(schema.properties) ? Object.entries(schema.properties) : [];
  const properties = new Map(own.map(([name, form]) => [name, [form]]));
  for (const shape of [...all, ...choices.flat()]) {
    for (const [name, forms] of shape.properties) properties.set(name, [...(properties.get(name) ?? []), ...forms]);
  }
  const required = [
    ...asList(schema.required).filter((name) => typeof name === "string"),
    ...all.flatMap((shape) => shape.required),
    ...choices.flatMap(requiredByEvery),
  ];
  return { properties, required: [...new Set(required)] };
}

function requiredByEvery(shapes: ObjectShape[]): string[] {
  return shapes[0]?.required.filter((name) => shapes.every((shape) => shape.required.includes(name))) ?? [];
}

function repair(schema: Json | undefined, root: JsonObject): JsonObject {
  if (!isJsonObject(schema)) return {};
  const entries = Object.entries(schema).flatMap(([keyword, value]): [string, Json][] => {
    const repaired = repairKeyword(keyword, value, root);
    return repaired === undefined ? [] : [[keyword, repaired]];
  });
  const result: JsonObject = Object.fromEntries(entries);
  if ([result.type].flat().includes("array")) result.items ??= {};
  return result;
}

/** Undefined drops the keyword. */
function repairKeyword(keyword: string, value: Json, root: JsonObject): Json | undefined {
  if (NAMED_SCHEMAS.has(keyword)) {
    if (!isJsonObject(value)) return undefined;
    return Object.fromEntries(Object.entries(value).map(([name, part]) => [name, repair(part, root)]));
  }
  if (SCHEMA_LISTS.has(keyword)) {
    return asList(value).length > 0 ? asList(value).map((part) => repair(part, root)) : undefined;
  }
  if (ONE_SCHEMA.has(keyword)) return isJsonObject(value) ? repair(value, root) : undefined;
  if (SCHEMA_OR_FLAG.has(keyword)) return typeof value === "boolean" ? value : repair(value, root);
  switch (keyword) {
    case "$schema":
    case "$id":
      return undefined;
    case "$ref":
      return resolveReference(value, root) === undefined ? undefined : value;
    case "items":
      return repair(Array.isArray(value) ? anyOf(value) : value, root);
    case "type":
      return [value].flat().every((type) => TYPES.has(type)) ? value : undefined;
    case "pattern":
      return typeof value === "string" && !JAVASCRIPT_ONLY.test(value) ? value : undefined;
    // Older drafts, and schemas made from OpenAPI, put `true` or `null` in the rest.
    case "required":
    case "enum":
    case "examples":
      return Array.isArray(value) ? value : undefined;
    case "exclusiveMinimum":
    case "exclusiveMaximum":
      return isJsonNumber(value) ? value : undefined;
    case "title":
    case "description":
      return typeof value === "string" ? value : undefined;
    default:
      return value;
  }
}

/** What a reference within the schema points at. */
export function resolveReference(reference: Json | undefined, root: JsonObject): Json | undefined {
  if (typeof reference !== "string" || !/^#(\/|$)/.test(reference)) return undefined;
  let node: Json | undefined = root;
  for (const step of reference.split("/").slice(1)) {
    const key = step.replaceAll("~1", "/").replaceAll("~0", "~");
    if (Array.isArray(node)) node = node[Number(key)];
    else node = isJsonObject(node) && Object.hasOwn(node, key) ? node[key] : undefined;
  }
  return node;
}

function anyOf(forms: Json[]): Json {
  const distinct = [...new Map(forms.map((form) => [writeJson(form), form])).values()];
  return distinct.length > 1 ? { anyOf: distinct } : (distinct[0] ?? {});
}

function asList(value: Json | undefined): Json[] {
  return Array.isArray(value) ? value : [];
}

function pick(schema: JsonObject, ...keywords: string[]): JsonObject {
  return Object.fromEntries(Object.entries(schema).filter(([keyword]) => keywords.includes(keyword)));
}
