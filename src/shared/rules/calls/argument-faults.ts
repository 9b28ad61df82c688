import type { ErrorObject } from "ajv";
import { writeJson } from "../../base/json.ts";
import { clip, oneLine } from "../../base/text/clip.ts";

export interface ArgumentFault {
  /** The top-level argument at fault, if one is. */
  field?: string;
  /** A whole sentence that names the argument, and never quotes its value. */
  message: string;
}

interface SchemaViolation {
  /** The JSON pointer of the value that was judged. */
  pointer: string;
  /** The key inside that value that is missing or not allowed. */
  key?: string;
  /** Completes a sentence about the value. */
  phrase: string;
  /** The types that it should have had, if that is the trouble. */
  types?: string[];
}

const MAX_FAULTS = 20;
/**
 * Enough ajv errors to find `MAX_FAULTS` faults. A long list can give an error for each item, and several for a union.
 */
const MAX_ERRORS = 1_000;
const TYPES: Record<string, string> = {
  string: "text",
  number: "a number",
  integer: "a whole number",
  boolean: "true or false",
  array: "a list",
  object: "an object",
};
const FORMATS: Record<string, string> = {
  email: "an email address",
  date: "a date, written YYYY-MM-DD",
  time: "a time with its zone, written HH:MM:SSZ",
  "date-time": "a date and time with its zone, written YYYY-MM-DDTHH:MM:SSZ",
  uri: "a full address, with its scheme",
  url: "a full address, with its scheme",
  uuid: "a UUID",
};
const COMPARISONS: Record<string, string> = { ">=": "at least", "<=": "at most", ">": "more than", "<": "less than" };

/** Turns ajv's errors into plain sentences, one for each thing to put right. */
export function describeSchemaErrors(errors: ErrorObject[]): ArgumentFault[] {
  const findings: SchemaViolation[] = [];
  for (const error of errors.slice(0, MAX_ERRORS)) {
    if (error.keyword === "anyOf" || error.keyword === "oneOf") mergeAlternatives(findings, error);
    // These two only repeat what the errors inside them say.
    else if (error.keyword !== "if" && error.propertyName === undefined) findings.push(toViolation(error));
  }
  const faults = new Map<string, ArgumentFault>();
  for (const finding of findings) {
    if (faults.size === MAX_FAULTS) break;
    const [field] = violationPath(finding);
    const message = `${clip(describeViolation(finding), 600)}.`;
    faults.set(message, { ...(field !== undefined && { field }), message });
  }
  return [...faults.values()];
}

/** ajv lists the errors of every alternative, then the union's own. Read singly, they contradict each other. */
function mergeAlternatives(findings: SchemaViolation[], union: ErrorObject): void {
  const pointer = union.instancePath;
  const start = findings.findLastIndex((finding) => !`${finding.pointer}/`.startsWith(`${pointer}/`)) + 1;
  const inside = findings.splice(start);
  const wrongTypes = inside.filter((finding) => finding.pointer === pointer && finding.types);
  const rest = inside.filter((finding) => !finding.types || finding.pointer !== pointer).slice(0, MAX_FAULTS);
  const alternatives = Array.isArray(union.schema) ? union.schema.length : 0;

  if (union.params.passingSchemas) findings.push({ pointer, phrase: "must fit only one of the allowed forms" });
  else if (rest.length === 0)
    findings.push(
      wrongType(
        pointer,
        wrongTypes.flatMap((finding) => finding.types ?? []),
      ),
    );
  else if (wrongTypes.length === alternatives - 1) findings.push(...rest);
  else
    findings.push({
      pointer,
      phrase: `must fit one of the allowed forms: ${joinFirstFew(rest.map(describeViolation), "; or ")}`,
    });
}

function toViolation(error: ErrorObject): SchemaViolation {
  const { instancePath: pointer, params } = error;
  switch (error.keyword) {
    case "type":
      return wrongType(pointer, [params.type].flat());
    case "required":
      return { pointer, key: params.missingProperty, phrase: "is required" };
    case "dependencies":
    case "dependentRequired":
      return { pointer, key: params.missingProperty, phrase: `is required when "${params.property}" is given` };
    case "additionalProperties": {
      const known = Object.keys(error.parentSchema?.properties ?? {});
      const hint = known.length > 0 ? `. The known names are ${joinFirstFew(known, ", ")}` : "";
      return { pointer, key: params.additionalProperty, phrase: `is not expected${hint}` };
    }
    case "unevaluatedProperties":
      return { pointer, key: params.unevaluatedProperty, phrase: "is not expected" };
    case "propertyNames":
      return { pointer, key: params.propertyName, phrase: "is not an allowed name" };
    default:
      return { pointer, phrase: describeKeyword(error) };
  }
}

function describeKeyword({ keyword, params, message }: ErrorObject): string {
  const bound = (one: string, many = `${one}s`): string =>
    `${keyword.startsWith("min") ? "at least" : "at most"} ${params.limit} ${params.limit === 1 ? one : many}`;
  switch (keyword) {
    case "enum":
      return `must be one of ${joinFirstFew(
        params.allowedValues.map((value: unknown) => writeJson(value)),
        ", ",
      )}`;
    case "const":
      return `must be ${writeJson(params.allowedValue)}`;
    case "minimum":
    case "maximum":
    case "exclusiveMinimum":
    case "exclusiveMaximum":
      return `must be ${COMPARISONS[params.comparison]} ${params.limit}`;
    case "multipleOf":
      return `must be a multiple of ${params.multipleOf}`;
    case "minLength":
    case "maxLength":
      return `must have ${bound("character")}`;
    case "minItems":
    case "maxItems":
    case "items":
    case "additionalItems":
    case "unevaluatedItems":
      return `must have ${bound("item")}`;
    case "minProperties":
    case "maxProperties":
      return `must have ${bound("entry", "entries")}`;
    case "uniqueItems":
      return "must not hold the same item twice";
    case "pattern":
      return `must match the pattern ${params.pattern}`;
    case "format":
      return `must be ${FORMATS[params.format] ?? `in the format ${params.format}`}`;
    case "not":
    case "false schema":
      return "must not be given like this";
    default:
      return message ?? "must fit the tool's schema";
  }
}

function wrongType(pointer: string, types: string[]): SchemaViolation {
  return {
    pointer,
    types,
    phrase: `must be ${joinFirstFew(
      types.map((type) => TYPES[type] ?? type),
      " or ",
    )}`,
  };
}

function violationPath({ pointer, key }: SchemaViolation): string[] {
  const steps = pointer.split("/").slice(1);
  return [
    ...steps.map((step) => step.replaceAll("~1", "/").replaceAll("~0", "~")),
    ...(key === undefined ? [] : [key]),
  ];
}

function describeViolation(finding: SchemaViolation): string {
  const [first, ...rest] = violationPath(finding);
  if (first === undefined) return `The arguments ${finding.phrase}`;
  const name = first + rest.map((step) => (/^\d+$/.test(step) ? `[${step}]` : `.${step}`)).join("");
  return `"${oneLine(name, 100)}" ${finding.phrase}`;
}

function joinFirstFew(items: string[], separator: string): string {
  const distinct = [...new Set(items)];
  const more = distinct.length - MAX_FAULTS;
  return distinct.slice(0, MAX_FAULTS).join(separator) + (more > 0 ? ` and ${more} more` : "");
}
