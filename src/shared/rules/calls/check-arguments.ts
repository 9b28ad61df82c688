import { createRequire } from "node:module";
import type { Ajv, ErrorObject, Options, ValidateFunction } from "ajv";
import type { FormatsPlugin } from "ajv-formats";
import { countValues } from "../../base/count-values.ts";
import { isJsonObject, type Json, type JsonObject } from "../../base/json.ts";
import { holdsExactNumber } from "../../base/json-numbers.ts";
import { startTimeLimit, withinTime } from "../../base/time-limit.ts";
import { type ArgumentFault, describeSchemaErrors } from "./argument-faults.ts";
import { useExactKeywords, withStandIns } from "./exact-keywords.ts";

export type { ArgumentFault };

const DRAFT_07 = "ajv";
const DRAFT_2019 = "ajv/dist/2019.js";
const DRAFT_2020 = "ajv/dist/2020.js";
const JSON_TYPES: Json[] = ["string", "number", "integer", "boolean", "null", "array", "object"];
/** A server's `pattern` can take for ever on the wrong text, and would take the whole process with it. */
const TIME_LIMIT_MS = 1_000;
/** Above this, arguments are checked under the time limit whatever the schema. */
const FEW_VALUES = 1_000;
/** Compiling cannot be interrupted, so for a larger schema only the required keys and top-level types are compiled. */
const MAX_SCHEMA_VALUES = 10_000;
/** How many arguments are checked when the schema cannot be used whole. */
const MAX_OUTLINED = 500;
const SLOW_KEYWORDS = /"(pattern|patternProperties|format|uniqueItems|\$\w*[rR]ef)"/;

const OPTIONS: Options = {
  allErrors: true,
  verbose: true,
  strict: false,
  logger: false,
  ownProperties: true,
  // Compiling the meta-schemas is most of ajv's start-up time.
  meta: false,
  validateSchema: false,
  // In binary, 19.99 is not quite a multiple of 0.01.
  multipleOfPrecision: 6,
  code: { optimize: false, regExp: Object.assign(lenientRegExp, { code: "lenientRegExp" }) },
};

/** Returns undefined if the check ran out of time or failed. */
type ArgumentValidator = (args: JsonObject) => ErrorObject[] | undefined;

const checks = new WeakMap<JsonObject, ArgumentValidator | undefined>();

/**
 * What is wrong with a call's arguments; nothing if they fit. Never changes them, and never throws: of a schema that
 * cannot be used whole, the usable part is checked, and the rest is left to the tool.
 */
export function checkArguments(schema: JsonObject, args: JsonObject): ArgumentFault[] {
  if (!checks.has(schema)) checks.set(schema, createValidator(schema));
  return describeSchemaErrors(checks.get(schema)?.(args) ?? compile(outlineSchema(schema))?.(args) ?? []);
}

function createValidator(schema: JsonObject): ArgumentValidator | undefined {
  if (countValues(JSON.stringify(schema)) > MAX_SCHEMA_VALUES) return compile(outlineSchema(schema));
  return compile(schema) ?? compile(usablePart(schema));
}

function wrapValidator(validate: ValidateFunction, schema: JsonObject): ArgumentValidator {
  // The limit costs far more than most checks, so only those that can need it have it.
  const limited = SLOW_KEYWORDS.test(JSON.stringify(schema));
  return (args) => {
    const check = (): ErrorObject[] => (validate(args) ? [] : (validate.errors ?? []));
    try {
      return limited || countValues(JSON.stringify(args)) > FEW_VALUES ? withinTime(TIME_LIMIT_MS, check) : check();
    } catch {
      return undefined;
    }
  };
}

/** Few calls have an exact number, so the validator that can take one is compiled only then. */
function compile(schema: JsonObject): ArgumentValidator | undefined {
  const compileExact = (): ArgumentValidator | undefined => {
    const validate = compileWithAjv(withStandIns(schema), true);
    return validate && ((args) => validate(withStandIns(args)));
  };
  if (holdsExactNumber(schema)) return compileExact();
  const plain = compileWithAjv(schema, false);
  let exact: ArgumentValidator | undefined;
  return (
    plain &&
    ((args) => {
      if (!holdsExactNumber(args)) return plain(args);
      exact ??= compileExact();
      return exact?.(args);
    })
  );
}

function compileWithAjv({ $schema, $async: _, ...schema }: JsonObject, exact: boolean): ArgumentValidator | undefined {
  // Loaded on first use: most processes never check an argument.
  const load = createRequire(import.meta.url);
  for (const draft of chooseDrafts($schema)) {
    // An instance for each schema, so that equal `$id`s never meet, and a forgotten schema is freed.
    const ajv = new (load(draft) as typeof Ajv)(OPTIONS);
    (load("ajv-formats") as FormatsPlugin)(ajv, { keywords: false });
    // ajv-formats' "url" turns down private addresses, and ajv turns down draft 04's "id".
    ajv.addFormat("url", (text) => URL.canParse(text)).removeKeyword("id");
    if (exact) useExactKeywords(ajv);
    try {
      return wrapValidator(ajv.compile(schema), schema);
    } catch {
      // The next draft may fit.
    }
  }
  return undefined;
}

/** MCP's default is 2020-12, but many schemas that name no draft are 07. */
function chooseDrafts(declared: Json | undefined): string[] {
  if (typeof declared === "string" && /draft-0\d/.test(declared)) return [DRAFT_07];
  if (typeof declared === "string" && declared.includes("2019-09")) return [DRAFT_2019];
  return [DRAFT_2020, DRAFT_07];
}

/** Required keys and top-level types. */
function outlineSchema(schema: JsonObject): JsonObject {
  const required = Array.isArray(schema.required) ? schema.required.filter((key) => typeof key === "string") : [];
  return { required: required.slice(0, MAX_OUTLINED), properties: mapProperties(schema, typeOnly) };
}

/** The outline, with the whole rule of every argument that compiles alone. */
function usablePart(schema: JsonObject): JsonObject {
  const { $schema = null, $defs = {}, definitions = {} } = schema;
  const shared = { $schema, $defs, definitions };
  const hasTimeLeft = startTimeLimit(TIME_LIMIT_MS);
  const properties = mapProperties(schema, (rule) =>
    hasTimeLeft() && compile({ ...shared, properties: { rule } }) ? rule : typeOnly(rule),
  );
  const isWhole = Object.keys(properties).length < MAX_OUTLINED;
  const closed = isWhole && schema.additionalProperties === false && !schema.patternProperties;
  return { ...shared, ...outlineSchema(schema), properties, additionalProperties: !closed };
}

function typeOnly(rule: Json): Json {
  if (!isJsonObject(rule) || rule.type === undefined) return true;
  const types = [rule.type, rule.nullable === true ? ["null"] : []].flat();
  return types.length > 0 && types.every((type) => JSON_TYPES.includes(type)) ? { type: types } : true;
}

function mapProperties({ properties }: JsonObject, change: (rule: Json) => Json): JsonObject {
  const entries = isJsonObject(properties) ? Object.entries(properties).slice(0, MAX_OUTLINED) : [];
  return Object.fromEntries(entries.map(([name, rule]) => [name, change(rule)]));
}

/** Patterns written for other languages often escape more than Unicode mode allows, as in `\_`. */
function lenientRegExp(pattern: string, flags: string): RegExp {
  try {
    return new RegExp(pattern, flags);
  } catch {
    return new RegExp(pattern);
  }
}
