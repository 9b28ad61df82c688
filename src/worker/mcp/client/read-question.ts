import { z } from "zod";
import { HoldpointError } from "../../../shared/base/errors.ts";
import { clip, oneLine } from "../../../shared/base/text/clip.ts";
import type { FieldChoice, QuestionField, ServerQuestion } from "../../../shared/rules/approvals/server-question.ts";
import { SECRET_NAMES } from "../../../shared/rules/redaction/scan/secret-names.ts";
import { MAX_QUESTION_CHOICES, MAX_QUESTION_FIELDS } from "../common/limits.ts";
import type { SecretScrubber } from "../transports/scrub-secrets.ts";

const [MAX_MESSAGE, MAX_URL, MAX_LABEL, MAX_DESCRIPTION] = [2000, 2000, 150, 500];
const NOT_OFFERED: Record<string, string> = {
  "sampling/createMessage": "asked to use the model (sampling), which Holdpoint lets no server do",
  "roots/list": "asked which folders it may use (roots), which Holdpoint does not say. Name them in its own settings",
};
const YES_OR_NO = [
  { label: "Yes", value: true },
  { label: "No", value: false },
];

const lenient = <T>(schema: z.ZodType<T>): z.ZodType<T | undefined> => schema.optional().catch(undefined);
const [text, bound] = [lenient(z.string()), lenient(z.number())];
const titled = z.array(z.object({ const: z.string(), title: text })).optional();
const choicesSchema = z.object({
  ...{ enum: z.array(z.string()).optional(), enumNames: lenient(z.array(z.string())) },
  ...{ oneOf: titled, anyOf: titled },
});
const fieldSchema = choicesSchema.extend({
  type: z.enum(["string", "number", "integer", "boolean", "array"]).default("string"),
  ...{ title: text, description: text, format: text, items: choicesSchema.optional() },
  ...{ minimum: bound, maximum: bound, minLength: bound, maxLength: bound, minItems: bound, maxItems: bound },
  default: lenient(z.union([z.string(), z.number(), z.boolean(), z.array(z.string())])),
});
const questionSchema = z.object({
  mode: z.enum(["form", "url"]).default("form"),
  message: z.string(),
  url: text,
  requestedSchema: z
    .object({ properties: z.record(z.string(), z.unknown()).default({}), required: z.array(z.string()).catch([]) })
    .optional(),
});

/** Completes "The server …", for a request that is no question. */
function describeRefusedRequest(method: string): string {
  const known = Object.hasOwn(NOT_OFFERED, method) ? NOT_OFFERED[method] : undefined;
  return known ?? `made a request that Holdpoint does not know: ${oneLine(method, 80)}`;
}

/** Reads a server's request for input. Throws a `HoldpointError` that completes "The server …" if it cannot be asked. */
export function readServerQuestion(method: string, params: unknown, scrub: SecretScrubber): ServerQuestion {
  if (method !== "elicitation/create") throw new HoldpointError(describeRefusedRequest(method));
  const { data } = questionSchema.safeParse(params);
  if (!data) throw new HoldpointError("asked a question that is not in MCP's form");
  const message = clip(scrub(data.message).trim(), MAX_MESSAGE) || "The server needs an answer.";
  if (data.mode === "url") {
    const url = data.url && URL.canParse(data.url) ? new URL(data.url) : undefined;
    if (!url || !["https:", "http:"].includes(url.protocol) || url.href.length > MAX_URL)
      throw new HoldpointError(`asked to open a link that is not a web address of up to ${MAX_URL} characters`);
    return { message, fields: [], url: url.href };
  }
  const { properties = {}, required = [] } = data.requestedSchema ?? {};
  if (Object.keys(properties).length > MAX_QUESTION_FIELDS)
    throw new HoldpointError(`asked for more than ${MAX_QUESTION_FIELDS} values in one question`);
  const fields = Object.entries(properties).flatMap(([name, schema]) => {
    const field = readField(name, schema, scrub);
    if (!field && required.includes(name)) {
      throw new HoldpointError(
        `asked for "${oneLine(scrub(name), 80)}", which is not text, a number, yes or no, or a choice among up to ${MAX_QUESTION_CHOICES} options`,
      );
    }
    return field ? { ...field, required: required.includes(name) } : [];
  });
  return { message, fields };
}

function readField(name: string, raw: unknown, scrub: SecretScrubber): Omit<QuestionField, "required"> | undefined {
  const { data: schema } = fieldSchema.safeParse(raw);
  if (!schema || name.length > MAX_LABEL) return undefined;
  const { type, title = "", description } = schema;
  const label = oneLine(scrub(title), MAX_LABEL) || oneLine(name, MAX_LABEL) || "Value";
  const about = { name, label, description: description && oneLine(scrub(description), MAX_DESCRIPTION) };
  const isUsable = typeof schema.default === ({ integer: "number", array: "object" }[type as string] ?? type);
  const common = { ...about, default: isUsable ? schema.default : undefined };
  if (type === "boolean") return { ...common, type: "choice", choices: YES_OR_NO };
  if (type === "number" || type === "integer") return { ...common, type, min: schema.minimum, max: schema.maximum };
  const options = type === "array" ? schema.items : schema;
  const choices = options && readChoices(options, scrub);
  if (choices && (choices.length === 0 || choices.length > MAX_QUESTION_CHOICES)) return undefined;
  if (type === "array")
    return choices && { ...common, type: "choices", choices, min: schema.minItems, max: schema.maxItems };
  if (choices) return { ...common, type: "choice", choices };
  const format = (["email", "uri", "date", "date-time"] as const).find((known) => known === schema.format);
  const isSecret = schema.format === "password" || SECRET_NAMES.has(name) || SECRET_NAMES.has(title);
  const secret = isSecret || scrub(String(common.default)) !== String(common.default) || undefined;
  return { ...common, type: "text", min: schema.minLength || undefined, max: schema.maxLength, format, secret };
}

function readChoices(schema: z.infer<typeof choicesSchema>, scrub: SecretScrubber): FieldChoice[] | undefined {
  const listed =
    schema.oneOf ?? schema.anyOf ?? schema.enum?.map((value, at) => ({ const: value, title: schema.enumNames?.[at] }));
  const choices = listed?.map(({ const: value, title }) => ({
    label: oneLine(scrub(title || value), MAX_LABEL) || "(empty)",
    value,
  }));
  // An answer names its option by the label, so no two may read the same.
  const areDistinct = new Set(choices?.map(({ label }) => label)).size === choices?.length;
  return areDistinct ? choices : choices?.map(({ label, value }, at) => ({ label: `${at + 1}. ${label}`, value }));
}
