import type { Result } from "@modelcontextprotocol/client";
import { z } from "zod";
import { isJsonObject, type Json, writeJson } from "../../../shared/base/json.ts";
import { clip, oneLine } from "../../../shared/base/text/clip.ts";
import { META_DRIFT, META_UNKNOWN } from "../../../shared/rules/calls/bundled-tools.ts";
import { META_MADE, META_UNANSWERED } from "../../../shared/rules/calls/undo-protocol.ts";
import { MAX_RESULT_BLOCKS, MAX_RESULT_CHARACTERS } from "../common/limits.ts";
import type { ToolReply } from "../common/toolbox.ts";
import { joinStructured, repeatsText } from "./structured-content.ts";

/** The codes of the errors that version 1 of the SDK makes itself. */
const [CONNECTION_CLOSED, REQUEST_TIMEOUT] = [-32000, -32001];
/** Version 2 gives its own errors no number, so a gateway passes them on as internal errors. */
const INTERNAL_ERROR = -32603;

const label = z.string().transform((text) => oneLine(text, 300));
const optionalLabel = label.optional().catch(undefined);
const blockSchema = z.discriminatedUnion("type", [
  z.object({ type: z.literal("text"), text: z.string() }),
  z.object({ type: z.enum(["image", "audio"]), data: z.string(), mimeType: optionalLabel }),
  z.object({ type: z.literal("resource_link"), uri: label, name: optionalLabel, description: optionalLabel }),
  z.object({
    type: z.literal("resource"),
    resource: z.object({ uri: label, mimeType: optionalLabel, text: z.string().nullish(), blob: z.string().nullish() }),
  }),
]);

/** Reads a tool's answer leniently: the tool has run, so an odd shape must not pass for a failure. */
export function parseToolResult(result: Result, from: { bundled: boolean }): ToolReply {
  const given = result.structuredContent as Json | undefined;
  const structured = isJsonObject(given) ? given : undefined;
  const blocks = [result.content ?? []].flat();
  const parts = blocks
    .slice(0, MAX_RESULT_BLOCKS)
    .map(describeBlock)
    .filter((part) => part !== "");
  if (blocks.length > MAX_RESULT_BLOCKS)
    parts.push(
      `[Clipped: the result has ${count(blocks.length)} blocks, and the limit is ${count(MAX_RESULT_BLOCKS)}.]`,
    );
  const json = given === undefined ? undefined : stringifyIfPossible(given);
  // Servers of the older revisions write null for none.
  const adds =
    json && given !== undefined && given !== null && parts.length > 0 && !from.bundled && !repeatsText(given, parts);
  const both = adds ? { withStructured: addStructured(parts.join("\n"), json) } : {};
  if (json && parts.length === 0) parts.push(json);
  const text = clipResult(parts.join("\n"));

  if (result.isError) {
    const reason = text || "The tool failed and gave no reason.";
    if (result._meta?.[META_UNKNOWN] === true) return { type: "unknown", text: reason };
    if (result._meta?.[META_DRIFT] === true && from.bundled) return { type: "drift" };
    if (result._meta?.[META_UNANSWERED] === true && from.bundled) return { type: "late" };
    const made = result._meta?.[META_MADE];
    return { type: "error", text: reason, ...both, ...(from.bundled && typeof made === "number" && { made }) };
  }
  // The bundled server's structured answers are read by code, and have limits of their own.
  const keep = json && (from.bundled || json.length <= MAX_RESULT_CHARACTERS);
  return {
    type: "ok",
    text: text || "[The tool returned nothing.]",
    ...both,
    ...(keep && structured && { structured }),
  };
}

/** Reads a JSON-RPC error that the server really sent. */
export function parseRpcError(code: number, message: string): ToolReply {
  const text = clipResult(`${message} (MCP error ${code})`);
  // A gateway built on the SDK passes on, word for word, that its own server never answered.
  const relayed =
    ([REQUEST_TIMEOUT, INTERNAL_ERROR].includes(code) &&
      ["Request timed out", "Maximum total timeout exceeded"].includes(message)) ||
    ([CONNECTION_CLOSED, INTERNAL_ERROR].includes(code) && message === "Connection closed");
  return relayed
    ? { type: "unknown", text: `The server passed the call on and got no answer: ${text}` }
    : { type: "error", text };
}

/** Undefined if it is nested deeper than the stack allows. */
function stringifyIfPossible(structured: Json): string | undefined {
  try {
    return writeJson(structured);
  } catch {
    return undefined;
  }
}

function describeBlock(raw: unknown): string {
  if (typeof raw === "string") return raw;
  const { data: block } = blockSchema.safeParse(raw);
  switch (block?.type) {
    case "text":
      return block.text;
    case "image":
      return `[An image, not shown: ${describeBytes(block.data, block.mimeType)}]`;
    case "audio":
      return `[Audio, not played: ${describeBytes(block.data, block.mimeType)}]`;
    case "resource_link":
      return `[A link, not opened: ${[block.uri, block.name, block.description].filter(Boolean).join(", ")}]`;
    case "resource": {
      const { uri, text, blob, mimeType } = block.resource;
      if (typeof text === "string") return `[Resource ${uri}]\n${text}`;
      return `[Resource ${uri}, not shown: ${describeBytes(blob ?? "", mimeType)}]`;
    }
    case undefined:
      return "[Content of an unknown kind, not shown]";
  }
}

function describeBytes(base64: string, mimeType = "unknown type"): string {
  return `${mimeType}, ${count(Buffer.byteLength(base64, "base64"))} bytes`;
}

/** Half of the limit is sure to go to structured content. It is never clipped, since a part of an id names another record. */
function addStructured(text: string, json: string): string {
  const room = MAX_RESULT_CHARACTERS - json.length;
  if (room >= Math.min(text.length, MAX_RESULT_CHARACTERS / 2)) return joinStructured(clipResult(text, room), json);
  const note = `[Left out: ${count(json.length)} characters of structured content, which is over the limit. Ask for less.]`;
  return joinStructured(clipResult(text), writeJson(note));
}

function clipResult(text: string, room = MAX_RESULT_CHARACTERS): string {
  if (text.length <= room) return text;
  const note = `[Clipped: the result has ${count(text.length)} characters, and the limit is ${count(MAX_RESULT_CHARACTERS)}.]`;
  return `${clip(text, room)}\n${note}`;
}

function count(value: number): string {
  return value.toLocaleString("en-US");
}
