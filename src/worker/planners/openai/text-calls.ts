import { isJsonObject, type Json, parseJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import { blankCode } from "./thinking.ts";

/** What the chat templates of Qwen, Mistral, Llama and others put around a call. */
const MARKER = /<\/?(?:tool_call|function_call)s?>|\[TOOL_CALLS\]|<\|(?:python_tag|tool_call)\|>/;
const NAME_THEN_ARGUMENTS = /^(?:<function=([\w.-]+)>|([\w.-]+)\[ARGS\])(.*?)(?:<\/function>)?$/s;
const JSON_CALL = /"(?:name|tool|function)"\s*:\s*"([\w.-]+)"/g;
const JSON_ARGUMENTS = /"(?:arguments|parameters|args)"\s*:/;
const FUNCTION_SYNTAX = /^[ \t[`]*([\w.-]+)\((?:\)|\{|"|\w+\s*[=:])/gm;
const VALUE = /[:=(,[] ?(?:"([^"\n]*)"(?!\s*:)|'([^'\n]*)'|(-?\d[\d.]*))/g;
/** A longer text is not parsed. */
const MAX_LENGTH = 200_000;

/**
 * The calls in a reply that has none in the API's form. They are returned only if the reply is nothing but calls.
 * It is `unclear` if it holds something like a call among other words, or one that cannot be read.
 */
export function readTextCalls(
  content: string,
  isTool: (name: string) => boolean,
  conversation: Message[],
): ProposedCall[] | "unclear" | undefined {
  const bare = content.replace(/^```\w*\n(.*)```$/s, "$1").trim();
  const isMarked = MARKER.test(blankCode(content)) && /[{=]/.test(content);
  const named = [
    ...(JSON_ARGUMENTS.test(content) ? content.matchAll(JSON_CALL) : []),
    ...content.matchAll(FUNCTION_SYNTAX),
    ...content.matchAll(/<function=([\w.-]+)>/g),
  ].flatMap(([, name = ""]) => (isTool(name) ? name : []));
  if (named.length === 0 && !isMarked) return undefined;
  // A file that the model was asked to show must not become a call, whatever it holds.
  if (isQuotation(content, conversation)) return undefined;

  const pieces = bare.length > MAX_LENGTH ? [] : bare.split(MARKER).filter((piece) => piece.trim());
  const calls = pieces.flatMap((piece) => readPiece(piece.trim()));
  if (calls.length > 0 && calls.every((call) => call !== undefined)) return calls;
  return isMarked || !isReport(content, named, conversation) ? "unclear" : undefined;
}

/** Whether the text only shows calls that this run has made, with the same values. */
function isReport(text: string, named: string[], conversation: Message[]): boolean {
  const ofRun = conversation.slice(conversation.findLastIndex(({ role }) => role === "user"));
  const done = new Set(ofRun.flatMap((each) => (each.role === "tool" && each.outcome === "ok" ? each.callId : [])));
  const made = ofRun.flatMap((each) => (each.role === "assistant" ? each.calls : [])).filter(({ id }) => done.has(id));
  const known = new Set(made.flatMap((call) => [call.tool, ...listValues(call.arguments)]));
  return [...named, ...listValues(text)].every((value) => known.has(value));
}

function listValues(text: string): string[] {
  return [...text.matchAll(VALUE)].map(
    ([, doubleQuoted, singleQuoted, number]) => doubleQuoted ?? singleQuoted ?? number ?? "",
  );
}

function readPiece(piece: string): (ProposedCall | undefined)[] {
  const [, tagged, prefixed, args] = NAME_THEN_ARGUMENTS.exec(piece) ?? [];
  if (args !== undefined) return [toCall({ name: tagged ?? prefixed ?? "", arguments: parseJson(args) ?? null })];
  const value = parseJson(piece);
  const list = isJsonObject(value) && value.tool_calls ? value.tool_calls : value;
  return (Array.isArray(list) ? list : [list]).map(toCall);
}

function toCall(value: Json | undefined): ProposedCall | undefined {
  if (!isJsonObject(value)) return undefined;
  if (isJsonObject(value.function)) return toCall(value.function);
  const tool = value.name ?? value.tool ?? value.function;
  const written = value.arguments ?? value.parameters ?? value.args;
  const args = typeof written === "string" ? parseJson(written) : written;
  // With a description, it is a tool's definition.
  if (typeof tool !== "string" || !isJsonObject(args) || "description" in value) return undefined;
  return { id: "", tool, arguments: JSON.stringify(args) };
}

/** Whether all that the text has in braces is in a tool's result, or in what other people wrote. */
function isQuotation(text: string, conversation: Message[]): boolean {
  const squeeze = (words: string): string => words.replace(/\\[nrt]|[\s\\]/g, "");
  const quoted = squeeze(text.slice(Math.max(0, text.indexOf("{")), text.lastIndexOf("}") + 1) || text);
  return conversation.some((each) => {
    const source = each.role === "tool" ? each.content : each.role === "user" && each.quoted;
    return source && squeeze(source).includes(quoted);
  });
}
