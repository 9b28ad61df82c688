import { isJsonObject, type Json, parseJson, writeJson } from "../../../shared/base/json.ts";
import type { Message, ProposedCall } from "../../../shared/rules/runs/message.ts";
import { blankCode } from "./thinking.ts";

/** What the chat templates of Qwen, Mistral, Llama and others put around a call. */
const MARKER =
  /<\/?(?:tool_call|function_call)s?>|\[TOOL_CALLS\]|<[|｜](?:python_tag|tool[_▁]call(?:[_▁]begin)?)[|｜]?>/;
const NAME_THEN_ARGUMENTS = /^(?:<function=([\w.-]+)>|([\w.-]+)\[ARGS\])(.*?)(?:<\/function>)?$/s;
const JSON_CALL = /["'](?:name|tool|tool_name|function|action)["']\s*:\s*["']([\w.-]+)["']/g;
const JSON_ARGUMENTS = /["'](?:arguments|parameters|args|input|tool_input|action_input)["']\s*:/;
/** The other ways in which models write a call. Each captures the tool's name. */
const CALL_SYNTAXES = [
  /(?:^[ \t[`]*|\bprint\(|\bfunctions\.)([\w.-]{1,128})\((?:\)|\{|["']|\w+\s*[=:])/gm,
  /^[ \t`]*([\w.-]+) ?\{\s*"/gm,
  /^(?:```\w*)?\s*\{\s*"(?:name|tool)"\s*:\s*"([\w.-]+)"\s*\}\s*(?:```)?$/g,
  /^(?:```\w*)?\s*\{\s*"([\w.-]+)"\s*:\s*\{/g,
  /^Action: ?([\w.-]+)\s+Action Input:/gm,
  /(?:<function=|<(?:invoke|function|tool) name="|\bto=functions\.)([\w.-]+)/g,
  /^<([\w.-]+)>\s*[<{]/gm,
];
/** A reply that is this is a call, even if no tool has the name. */
const PLAIN_CALL = /^\{\s*"name"\s*:\s*"[a-z]+_[\w-]+"\s*,\s*"arguments"\s*:.*\}$/s;
const END_OF_TURN = /<\|(?:eom_id|eot_id|im_end)\|>$/;
/** What some models put before every tool's name. */
const NAMESPACE = /^(?:functions|default_api|tools)\./;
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
  const bare = content
    .replace(END_OF_TURN, "")
    .replace(/^```\w*\n(.*)```$/s, "$1")
    .trim();
  const isMarked = MARKER.test(blankCode(content)) && /[{=]|<arg_key>/.test(content);
  const named = [
    ...(JSON_ARGUMENTS.test(content) ? content.matchAll(JSON_CALL) : []),
    ...CALL_SYNTAXES.flatMap((syntax) => [...content.matchAll(syntax)]),
  ]
    .map(([, name = ""]) => name.replace(NAMESPACE, ""))
    .filter(isTool);
  if (named.length === 0 && !isMarked && !PLAIN_CALL.test(bare)) return undefined;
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
  const tool = value.name ?? value.tool ?? value.tool_name ?? value.function ?? value.action;
  const written =
    value.arguments ?? value.parameters ?? value.args ?? value.input ?? value.tool_input ?? value.action_input;
  const args = typeof written === "string" ? parseJson(written) : written;
  // With a description, it is a tool's definition.
  if (typeof tool !== "string" || !isJsonObject(args) || "description" in value) return undefined;
  return { id: "", tool: tool.replace(NAMESPACE, ""), arguments: writeJson(args) };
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
