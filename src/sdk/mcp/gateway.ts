import {
  CallToolRequestSchema,
  ErrorCode,
  type JSONRPCMessage,
  JSONRPCMessageSchema,
  type JSONRPCNotification,
  type JSONRPCRequest,
  type RequestId,
} from "@modelcontextprotocol/sdk/types.js";
import { isJsonObject, parseJson } from "../../shared/base/json.ts";
import { ApprovalRejected } from "../errors.ts";
import { describeRejectionForModel } from "../model-messages.ts";
import { type Approval, describeWait } from "../request.ts";
import { authorizeAndConsume } from "../require-approval.ts";
import type { ApiKeyProvider } from "./api-key-provider.ts";
import { ProgressReporter } from "./progress-reporter.ts";
import { ServerName } from "./server-name.ts";

export interface GatewayOptions {
  access: ApiKeyProvider;
  /** The `<server>` of `<server>__<tool>`. Default: made from the name that the server gives itself. */
  name: string | undefined;
  toClient(line: string): void;
  toServer(line: string): void;
  /** Tells the user something. */
  say(line: string): void;
}

interface GatewayCall {
  progress: ProgressReporter;
  /** Set until the call goes to the server. */
  waiting?: AbortController;
}

/** Stands between an MCP client and a server, one line of JSON-RPC at a time. Only `tools/call` is held. */
export class Gateway {
  readonly #options: GatewayOptions;
  readonly #name: ServerName;
  readonly #calls = new Map<unknown, GatewayCall>();
  #closed = false;

  constructor(options: GatewayOptions) {
    this.#options = options;
    this.#name = new ServerName(options.name, options.say);
  }

  /** A forwarded message is serialised again from what was parsed, so that the server cannot read it differently. */
  fromClient(line: string): void {
    if (this.#closed) return;
    const json = parseJson(line);
    if (!JSONRPCMessageSchema.safeParse(json).success) {
      const code = json === undefined ? ErrorCode.ParseError : ErrorCode.InvalidRequest;
      this.#fail(findRequestId(json), code, "Send one JSON-RPC message a line. Batches are not taken.");
      return;
    }

    const message = json as JSONRPCRequest;
    if (message.method === "tools/call") {
      // Sent as a notification, it could run with nobody to tell of a refusal.
      if (message.id !== undefined) this.#handleToolCall(message);
      return;
    }
    if (message.method === "initialize") this.#name.expectAnswerTo(message.id);
    if (message.method === "notifications/cancelled" && this.#cancel(message.params?.requestId)) return;
    const written = serializeMessage(message);
    if (written) this.#options.toServer(written);
    else this.#fail(findRequestId(json), ErrorCode.InvalidRequest, "The message is nested too deep. Flatten it.");
  }

  fromServer(line: string): void {
    const message = parseJson(line);
    if (isJsonObject(message) && message.method === undefined) {
      this.#name.readAnswer(message);
      if (!this.#calls.get(message.id)?.waiting) this.#calls.delete(message.id);
    }
    if (isJsonObject(message) && message.method === "notifications/progress" && isJsonObject(message.params)) {
      const token = message.params.progressToken;
      const call = [...this.#calls.values()].find(({ progress }) => progress.token === token);
      if (call) {
        call.progress.relay(message as JSONRPCNotification);
        return;
      }
    }
    this.#options.toClient(line);
  }

  /** Withdraws the approvals of the calls that wait. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const { waiting } of this.#calls.values()) waiting?.abort();
    await this.#options.access.idle();
  }

  #handleToolCall(request: JSONRPCRequest): void {
    if (!CallToolRequestSchema.safeParse(request).success) {
      this.#fail(request.id, ErrorCode.InvalidParams, "tools/call takes a tool's name, and an object of arguments.");
    } else if (this.#calls.has(request.id)) {
      this.#fail(request.id, ErrorCode.InvalidRequest, "A call with this id is under way. Give each its own.");
    } else {
      void this.#hold(request);
    }
  }

  async #hold({ id, params = {} }: JSONRPCRequest): Promise<void> {
    const { name, arguments: args, _meta, task } = params;
    const waiting = new AbortController();
    const progress = new ProgressReporter(_meta?.progressToken, (notification) => this.#send(notification));
    this.#calls.set(id, { progress, waiting });
    try {
      await this.#approve(String(name), args as object | undefined, progress, waiting.signal);
      waiting.signal.throwIfAborted();
      this.#calls.set(id, { progress });
      // Only these four keys are forwarded: a parser that ignores case could read an extra "Name" as the tool's name.
      const approved = { name, arguments: args, _meta, task };
      this.#options.toServer(JSON.stringify({ jsonrpc: "2.0", id, method: "tools/call", params: approved }));
    } catch (error) {
      this.#calls.delete(id);
      if (!waiting.signal.aborted) this.#refuse(id, error, task !== undefined);
    } finally {
      progress.stop();
    }
  }

  async #approve(
    tool: string,
    args: object | undefined,
    progress: ProgressReporter,
    signal: AbortSignal,
  ): Promise<void> {
    const action = `${await this.#name.resolve()}__${tool}`;
    const onPending = (approval: Approval): void => {
      this.#options.say(describeWait(approval));
      progress.repeat(describeWait(approval));
    };
    await this.#options.access.withClient((holdpoint) =>
      authorizeAndConsume(holdpoint, { action, args, signal, onPending }),
    );
  }

  /** Cancels a call. Returns true if it was still waiting for approval, in which case the server never saw it. */
  #cancel(id: unknown): boolean {
    const waiting = this.#calls.get(id)?.waiting;
    if (waiting) waiting.abort();
    else this.#calls.delete(id);
    return waiting !== undefined;
  }

  #refuse(id: RequestId, error: unknown, wantsTask: boolean): void {
    const text =
      error instanceof ApprovalRejected
        ? describeRejectionForModel(error)
        : `The tool was not run. ${(error as Error).message}`;
    // A tool's error reaches the model. A client that asked for a task can take only a task, or a protocol error.
    if (wantsTask) this.#fail(id, ErrorCode.InvalidRequest, text);
    else this.#send({ jsonrpc: "2.0", id, result: { content: [{ type: "text", text }], isError: true } });
  }

  #fail(id: RequestId | null, code: ErrorCode, message: string): void {
    this.#options.toClient(JSON.stringify({ jsonrpc: "2.0", id, error: { code, message } }));
  }

  #send(message: JSONRPCMessage): void {
    const written = serializeMessage(message);
    if (written) this.#options.toClient(written);
  }
}

/** Only a request's id counts. A response carries an id of the server's, which the client could mistake for its own. */
function findRequestId(json: unknown): RequestId | null {
  const id = isJsonObject(json) && "method" in json ? json.id : null;
  return typeof id === "string" || typeof id === "number" ? id : null;
}

/** `JSON.parse` reads any depth, but `JSON.stringify` runs out of stack. */
function serializeMessage(message: JSONRPCMessage): string | undefined {
  try {
    return JSON.stringify(message);
  } catch {
    return undefined;
  }
}
