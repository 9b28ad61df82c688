import { Ajv2020 } from "ajv/dist/2020.js";
import type { ChatCompletionCreateParamsNonStreaming } from "openai/resources/chat/completions";

interface WireCall {
  id: string;
  type: "function";
  function: { name: string; arguments: string };
}

export interface WireMessage {
  role: string;
  content?: string | null;
  tool_calls?: WireCall[];
  tool_call_id?: string;
}

export interface ChatRequest extends Omit<ChatCompletionCreateParamsNonStreaming, "messages" | "tools"> {
  messages: WireMessage[];
  tools?: { type: "function"; function: { name: string; description?: string; parameters?: Fields } }[];
}

type Fields = Record<string, unknown>;

/** An error as the API sends it. */
export class Refusal extends Error {
  readonly status: number;
  readonly param: string | null;
  readonly code: string | null;

  constructor(message: string, param: string | null = null, code: string | null = null, status = 400) {
    super(message);
    this.status = status;
    this.param = param;
    this.code = code;
  }
}

const PARAMETERS = `messages model audio frequency_penalty function_call functions logit_bias logprobs
  max_completion_tokens max_tokens metadata modalities moderation n parallel_tool_calls prediction presence_penalty
  prompt_cache_key prompt_cache_options prompt_cache_retention reasoning_effort response_format safety_identifier seed
  service_tier stop store stream stream_options temperature tool_choice tools top_logprobs top_p user verbosity
  web_search_options`.split(/\s+/);
const ROLES = ["system", "developer", "user", "assistant", "tool"];
const ajv = new Ajv2020({ strict: false });

const isObject = (value: unknown): value is Fields => typeof value === "object" && !!value && !Array.isArray(value);

/** What OpenAI itself refuses. */
export function checkRequest(request: ChatRequest) {
  for (const name of Object.keys(request)) {
    if (!PARAMETERS.includes(name)) throw new Refusal(`Unknown parameter: '${name}'.`, name, "unknown_parameter");
  }
  if (request.stream) throw new Refusal("The stand-in does not stream.", "stream");
  for (const name of ["tool_choice", "parallel_tool_calls"]) {
    if (name in request && !request.tools) throw new Refusal(`'${name}' is only allowed with 'tools'.`, name);
  }
  checkList(request.messages, "messages");
  for (const [index, message] of request.messages.entries()) checkMessage(message, `messages[${index}]`);
  checkPairs(request.messages);
  if (request.tools === undefined) return;
  checkList(request.tools, "tools", 128);
  for (const [index, tool] of request.tools.entries()) {
    checkFunction(tool, `tools[${index}]`, 64);
    const { name, parameters } = tool.function;
    const fault = parameters === undefined ? undefined : schemaFault(parameters);
    if (fault) {
      const param = `tools[${index}].function.parameters`;
      throw new Refusal(`Invalid schema for function '${name}': ${fault}.`, param, "invalid_function_parameters");
    }
  }
}

/** What OpenAI lets pass, and a well-known compatible server does not. */
export function checkPortable({ messages, tools = [] }: ChatRequest) {
  for (const [index, message] of messages.entries()) {
    const before = messages[index - 1]?.role;
    const outOfTurn =
      (message.role === "system" && index > 0) ||
      (message.role === "user" && before === "tool") ||
      (message.role !== "tool" && message.role === before);
    if (outOfTurn) throw new Refusal(`Unexpected role '${message.role}' after role '${before}'.`, `messages[${index}]`);
    if (message.role === "assistant" && message.content?.trim?.() === "") {
      throw new Refusal("An assistant message must not be blank.", `messages[${index}].content`);
    }
    for (const call of message.tool_calls ?? []) {
      if (!spellsObject(call.function.arguments)) {
        throw new Refusal("The arguments of a tool call must be a JSON object.", `messages[${index}].tool_calls`);
      }
    }
  }
  if (new Set(tools.map((tool) => tool.function.name)).size < tools.length) {
    throw new Refusal("Tool names must be unique.", "tools");
  }
  if (tools.some((tool) => tool.function.parameters?.$schema)) throw new Refusal("Unknown name '$schema'.", "tools");
}

function spellsObject(text: string) {
  try {
    return isObject(JSON.parse(text));
  } catch {
    return false;
  }
}

function checkList(list: unknown, param: string, most = Number.POSITIVE_INFINITY) {
  if (!Array.isArray(list) || !list.every(isObject)) {
    throw new Refusal(`Invalid type for '${param}': expected an array of objects.`, param, "invalid_type");
  }
  if (list.length === 0) throw new Refusal(`Invalid '${param}': empty array.`, param, "empty_array");
  if (list.length > most) throw new Refusal(`Invalid '${param}': array too long.`, param, "array_above_max_length");
}

function checkString(value: unknown, param: string, most = Number.POSITIVE_INFINITY): asserts value is string {
  if (typeof value !== "string") {
    throw new Refusal(`Invalid type for '${param}': expected a string.`, param, "invalid_type");
  }
  if (/\p{Cs}/u.test(value)) throw new Refusal("The request body is not valid JSON: half a surrogate pair.", param);
  if (value.length > most) throw new Refusal(`Invalid '${param}': string too long.`, param, "string_above_max_length");
}

function checkFunction(item: { type: string; function: { name: string } }, param: string, longestName?: number) {
  if (item.type !== "function" || !isObject(item.function)) {
    throw new Refusal(`Missing required parameter: '${param}.function'.`, param, "missing_required_parameter");
  }
  const at = `${param}.function.name`;
  checkString(item.function.name, at, longestName);
  if (!/^[a-zA-Z0-9_-]+$/.test(item.function.name)) {
    throw new Refusal(`Invalid '${at}': string does not match pattern '^[a-zA-Z0-9_-]+$'.`, at, "invalid_value");
  }
}

function checkMessage(message: WireMessage, param: string) {
  if (!ROLES.includes(message.role)) throw new Refusal(`Invalid value: '${message.role}'.`, param, "invalid_value");
  const mayBeSilent = message.role === "assistant" && message.tool_calls !== undefined && message.content == null;
  if (!mayBeSilent && !Array.isArray(message.content)) checkString(message.content, `${param}.content`);
  if (message.role === "tool") checkString(message.tool_call_id, `${param}.tool_call_id`, 40);
  if (message.tool_calls === undefined) return;
  checkList(message.tool_calls, `${param}.tool_calls`, 128);
  for (const [index, call] of message.tool_calls.entries()) {
    const at = `${param}.tool_calls[${index}]`;
    checkString(call.id, `${at}.id`, 40);
    if (!call.id) throw new Refusal(`Invalid '${at}.id': empty string.`, `${at}.id`, "empty_string");
    checkFunction(call, at);
    checkString(call.function.arguments, `${at}.function.arguments`);
  }
}

function checkPairs(messages: WireMessage[]) {
  const seen = new Set<string>();
  const open = new Set<string>();
  const expectAnswered = () => {
    if (open.size === 0) return;
    throw new Refusal(`These tool_call_ids did not have response messages: ${[...open].join(", ")}`, "messages");
  };
  for (const message of messages) {
    if (message.role === "tool") {
      const id = message.tool_call_id ?? "";
      if (open.delete(id)) continue;
      if (seen.has(id)) throw new Refusal(`Duplicate value for 'tool_call_id' of '${id}'.`, "messages");
      throw new Refusal("A 'tool' message must be a response to a preceding message with 'tool_calls'.", "messages");
    }
    expectAnswered();
    for (const { id } of message.tool_calls ?? []) {
      if (seen.has(id)) throw new Refusal(`Duplicate value for 'id' of '${id}'.`, "messages");
      seen.add(id);
      open.add(id);
    }
  }
  expectAnswered();
}

function schemaFault(schema: unknown) {
  if (!isObject(schema) || schema.type !== "object") return `schema must be a JSON Schema of 'type: "object"'`;
  const banned = ["oneOf", "anyOf", "allOf", "enum", "not"].find((keyword) => keyword in schema);
  if (banned) return `schema must not have '${banned}' at the top level`;
  if (!schema.properties) return "object schema missing properties";
  const { $schema: _draft, ...rest } = schema;
  if (!ajv.validateSchema(rest)) return ajv.errorsText(ajv.errors, { dataVar: "schema" });
  for (const part of schemasIn(schema)) {
    if ([part.type].flat().includes("array") && !("items" in part)) return "array schema missing items";
    if (/\\p\{|\(\?<\w/i.test(String(part.pattern))) return `'${part.pattern}' is not a 'regex'`;
  }
  return undefined;
}

function schemasIn(schema: unknown): Fields[] {
  if (!isObject(schema)) return [];
  const named = [schema.properties, schema.$defs, schema.definitions].flatMap((map) => Object.values(map ?? {}));
  const direct = [schema.items, schema.additionalProperties, schema.anyOf, schema.oneOf, schema.allOf].flat();
  return [schema, ...[...named, ...direct].flatMap(schemasIn)];
}
