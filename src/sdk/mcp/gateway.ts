import { isSpecType, type ProgressToken, ProtocolErrorCode, type RequestId } from "@modelcontextprotocol/server";
import { isJsonObject, type JsonObject, parseJson, writeJson } from "../../shared/base/json.ts";
import { toExactJson } from "../copy-values.ts";
import { type Approval, describeWait } from "../request.ts";
import type { ApiKeyProvider } from "./api-key-provider.ts";
import { CallApprover, type Grant } from "./call-approver.ts";
import { type InputRound, InputRounds } from "./input-rounds.ts";
import { describeRefusal, fingerprintCall, readEnvelope, type SendToServer, toToolError } from "./messages.ts";
import { ProgressReporter } from "./progress-reporter.ts";
import { ServerName } from "./server-name.ts";
import { ServerRequests } from "./server-requests.ts";

const { ParseError, InvalidRequest, InvalidParams, MethodNotFound } = ProtocolErrorCode;
/** These start no tool. Any other method on tools or tasks might, in a revision that the proxy does not know. */
const PASSED_METHODS = ["tools/list", "tasks/get", "tasks/result", "tasks/list", "tasks/update", "tasks/cancel"];
const STOPPED = "The call had begun, and was stopped where its server asked for input.";

export interface GatewayOptions {
  access: ApiKeyProvider;
  /** The `<server>` of `<server>__<tool>`. Default: made from the name that the server gives itself. */
  name: string | undefined;
  toClient(line: string): void;
  toServer: SendToServer;
  /** Tells the user something. */
  say(line: string): void;
}

type GatewayCall = { progress: ProgressReporter } & (
  | { stage: "waiting"; stop: AbortController }
  | { stage: "sent"; fingerprint: string; grant: Grant }
);

/**
 * Stands between an MCP client and a server, one message of JSON-RPC at a time. Only `tools/call` is held. The two agree
 * on a revision between themselves.
 */
export class Gateway {
  readonly #options: GatewayOptions;
  readonly #server: ServerRequests;
  readonly #name: ServerName;
  readonly #approver: CallApprover;
  readonly #rounds = new InputRounds();
  readonly #calls = new Map<unknown, GatewayCall>();
  /** The ids of other requests that the server may still answer. Such an answer must not be taken for a call's. */
  readonly #unanswered = new Set<unknown>();
  #closed = false;

  constructor(options: GatewayOptions) {
    const { access, name, toServer, say } = options;
    this.#options = options;
    this.#server = new ServerRequests(toServer);
    this.#name = new ServerName(name, this.#server, say);
    this.#approver = new CallApprover({ access, server: this.#server, name: this.#name, say });
  }

  /** A forwarded message is serialised again from what was parsed, so that the server cannot read it differently. */
  fromClient(line: string): void {
    if (this.#closed) return;
    const message = parseJson(line);
    const id = findRequestId(message);
    if (!isJsonObject(message) || !isSpecType.JSONRPCMessage(message as unknown)) {
      const code = message === undefined ? ParseError : InvalidRequest;
      this.#fail(id, code, "Send one JSON-RPC message a line. Batches are not taken.");
      return;
    }

    const method = String(message.method ?? "");
    if (this.#calls.has(id) || (method === "tools/call" && this.#unanswered.has(id))) {
      this.#fail(id, InvalidRequest, "A request with this id is under way. Give each its own.");
    } else if (!/^\s*(tools|tasks)\//i.test(method) || PASSED_METHODS.includes(method)) {
      this.#pass(id, message);
    } else if (id !== null) {
      // Sent as a notification, it could run with nobody to tell of a refusal.
      if (method !== "tools/call") this.#fail(id, MethodNotFound, "Holdpoint's proxy cannot judge this method.");
      else if (isSpecType.CallToolRequest(message as unknown)) void this.#hold(id, message.params as JsonObject);
      else this.#fail(id, InvalidParams, "tools/call takes a tool's name, and an object of arguments.");
    }
  }

  fromServer(line: string): void {
    const message = parseJson(line);
    const handled =
      isJsonObject(message) &&
      (message.method === undefined ? this.#readAnswer(message) : this.#relayProgress(message));
    if (!handled) this.#options.toClient(line);
  }

  /** Withdraws the approvals of the calls that wait. */
  async close(): Promise<void> {
    this.#closed = true;
    for (const call of this.#calls.values()) if (call.stage === "waiting") call.stop.abort();
    await this.#options.access.idle();
  }

  #pass(id: RequestId | null, message: JsonObject): void {
    const { method, params } = message;
    if (method === "notifications/cancelled" && isJsonObject(params) && this.#cancel(params.requestId)) return;
    if (serializeMessage(message) === undefined) {
      this.#fail(id, InvalidRequest, "The message is nested too deep. Flatten it.");
      return;
    }
    if (id !== null) this.#unanswered.add(id);
    if (id !== null && method === "initialize") this.#name.expectAnswerTo(id);
    this.#options.toServer(message);
  }

  async #hold(id: RequestId, params: JsonObject): Promise<void> {
    const { name, arguments: given, _meta, task, inputResponses, requestState } = params;
    const stop = new AbortController();
    const token = (_meta as { progressToken?: ProgressToken } | undefined)?.progressToken;
    const progress = new ProgressReporter(token, (notification) => this.#send(notification));
    const onPending = (approval: Approval): void => {
      this.#options.say(describeWait(approval));
      progress.repeat(describeWait(approval));
    };
    this.#calls.set(id, { stage: "waiting", stop, progress });
    let round: InputRound | undefined;
    try {
      const args = toExactJson(given ?? {}, "args");
      const call = { name: String(name), args, envelope: readEnvelope(params), signal: stop.signal, onPending };
      const fingerprint = fingerprintCall(call);
      const isAnswer = requestState !== undefined || inputResponses !== undefined;
      round = isAnswer ? this.#rounds.take(fingerprint, requestState) : undefined;
      if (!round && requestState !== undefined) {
        this.#calls.delete(id);
        const why = "This requestState was not issued for this tool and these arguments, or has been used.";
        this.#fail(id, InvalidParams, `The tool was not run. ${why} Call the tool again without it.`);
        return;
      }

      if (round) await this.#approver.approveRound(round.grant, call);
      const grant = round?.grant ?? (await this.#approver.approve(call));
      stop.signal.throwIfAborted();
      this.#calls.set(id, { stage: "sent", fingerprint, grant, progress });
      // Only these keys are forwarded: a parser that ignores case could read an extra "Name" as the tool's name.
      const approved = { name, arguments: given, _meta, task, inputResponses, requestState: round?.serverState };
      this.#options.toServer({ jsonrpc: "2.0", id, method: "tools/call", params: approved as JsonObject }, grant.tool);
    } catch (error) {
      this.#calls.delete(id);
      const why = round ? `${STOPPED} ${(error as Error).message}` : describeRefusal(error);
      if (!stop.signal.aborted) this.#refuse(id, params, why);
    } finally {
      progress.stop();
    }
  }

  /** Returns true if the answer must not go to the client as it is. */
  #readAnswer(answer: JsonObject): boolean {
    if (this.#server.takeAnswer(answer)) return true;
    this.#name.readAnswer(answer);
    const { id, result } = answer;
    this.#unanswered.delete(id);
    const call = this.#calls.get(id);
    if (call?.stage !== "sent") return false;
    this.#calls.delete(id);
    if (!isJsonObject(result) || result.resultType !== "input_required") return false;
    const requestState = this.#rounds.open(call.fingerprint, call.grant, result.requestState);
    this.#send({ ...answer, result: { ...result, requestState } });
    return true;
  }

  #relayProgress({ method, params }: JsonObject): boolean {
    if (method !== "notifications/progress" || !isJsonObject(params)) return false;
    const call = [...this.#calls.values()].find(({ progress }) => progress.token === params.progressToken);
    call?.progress.relay(params);
    return call !== undefined;
  }

  /** Cancels a call. Returns true if it was still waiting for approval, in which case the server never saw it. */
  #cancel(id: unknown): boolean {
    const call = this.#calls.get(id);
    if (call?.stage === "waiting") call.stop.abort();
    else if (this.#calls.delete(id)) this.#unanswered.add(id);
    return call?.stage === "waiting";
  }

  #refuse(id: RequestId, params: JsonObject, text: string): void {
    const refusal = { jsonrpc: "2.0", id, result: toToolError(text) };
    if (readEnvelope(params)) this.#send({ ...refusal, result: { ...refusal.result, resultType: "complete" } });
    // A tool's error reaches the model. A client that asked for a task can take only a task, or a protocol error.
    else if (params.task !== undefined) this.#fail(id, InvalidRequest, text);
    else this.#send(refusal);
  }

  #fail(id: RequestId | null, code: ProtocolErrorCode, message: string): void {
    this.#send({ jsonrpc: "2.0", id, error: { code, message } });
  }

  #send(message: object): void {
    const written = serializeMessage(message);
    if (written) this.#options.toClient(written);
  }
}

/** Only a request's id counts. A response carries an id of the server's, which the client could mistake for its own. */
function findRequestId(json: unknown): RequestId | null {
  const id = isJsonObject(json) && "method" in json ? json.id : null;
  return typeof id === "string" || typeof id === "number" ? id : null;
}

/** JSON can be read to any depth, but writing it runs out of stack. */
function serializeMessage(message: object): string | undefined {
  try {
    return writeJson(message);
  } catch {
    return undefined;
  }
}
