import {
  CLIENT_CAPABILITIES_META_KEY,
  CLIENT_INFO_META_KEY,
  PROTOCOL_VERSION_META_KEY,
} from "@modelcontextprotocol/server";
import { isJsonObject, type Json, type JsonObject } from "../../shared/base/json.ts";
import { canonicalJson, sha256 } from "../../shared/base/wire/canonical.ts";
import { ApprovalRejected } from "../errors.ts";
import { describeRejectionForModel } from "../model-messages.ts";

export interface ToolCall {
  name: string;
  args: JsonObject;
}

/** Sends a message to the server behind the proxy. A call comes with its tool's definition, if the server lists one. */
export type SendToServer = (message: JsonObject, tool?: JsonObject) => void;

/** The server behind the proxy. */
export interface ProxiedServer {
  send: SendToServer;
  /** Resolves if it ends by itself. */
  left: Promise<unknown>;
  /** Resolves to how its process ended, if it has one. */
  stop(): Promise<{ code: number; how: string } | undefined>;
}

/** The same for two calls of one tool with the same arguments, in whatever order their keys are. */
export function fingerprintCall({ name, args }: ToolCall): string {
  return sha256(canonicalJson([name, args]));
}

/** What a request of revision 2026-07-28 carries in place of a handshake. A request of an older revision has none. */
export function readEnvelope(params: Json | undefined): JsonObject | undefined {
  const meta = isJsonObject(params) ? params._meta : undefined;
  if (!isJsonObject(meta) || meta[PROTOCOL_VERSION_META_KEY] === undefined) return undefined;
  const keys: string[] = [PROTOCOL_VERSION_META_KEY, CLIENT_INFO_META_KEY, CLIENT_CAPABILITIES_META_KEY];
  return Object.fromEntries(Object.entries(meta).filter(([key]) => keys.includes(key)));
}

/** A result that tells the model why a call gave nothing. */
export function toToolError(text: string): { content: { type: "text"; text: string }[]; isError: true } {
  return { content: [{ type: "text", text }], isError: true };
}

export function describeRefusal(error: unknown): string {
  return error instanceof ApprovalRejected
    ? describeRejectionForModel(error)
    : `The tool was not run. ${(error as Error).message}`;
}
