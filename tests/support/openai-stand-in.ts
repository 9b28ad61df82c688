import { randomBytes } from "node:crypto";
import { createServer, type IncomingHttpHeaders, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { text } from "node:stream/consumers";
import { createResponsesApi } from "./openai/responses.ts";
import { type ChatRequest, checkPortable, checkRequest, Refusal } from "./openai/rules.ts";

export type { ChatRequest };

export interface ScriptedCall {
  /** As it goes on the wire. */
  tool: string;
  /** A string is sent as it is, valid JSON or not. */
  args?: object | string;
  id?: string;
}

export type Reply =
  /** An answer, calls or both. `cutOff` ends it at the length limit, halfway through the last call. */
  | { content?: string; calls?: ScriptedCall[]; cutOff?: boolean; usage?: { input: number; output: number } }
  | { refusal: string }
  | { filtered: true }
  /** An error in the API's form. */
  | { status: number; code?: string; message?: string; headers?: Record<string, string> }
  /** Stalls for good, before the headers (`true`) or halfway through the body. */
  | { hang: true | "body" }
  /** Closes the connection, at the same two points. */
  | { drop: true | "body" }
  /** Any body at all: a string as HTML, anything else as JSON. */
  | { raw: unknown; status?: number; headers?: Record<string, string> };

export type Responder = (request: ChatRequest) => Reply | Promise<Reply>;
export type Turn = Reply | Responder;

export interface OpenAiStandInOptions {
  models?: string[];
  contextTokens?: number;
  /** `false` lets through what OpenAI accepts and other servers refuse, such as a system message in mid-history. */
  portable?: boolean;
}

export type OpenAiStandIn = Awaited<ReturnType<typeof startOpenAi>>;

/** The results in a request, oldest first, out of the envelopes that Holdpoint sends them in. */
export function toolResults(
  request: ChatRequest,
): { outcome: string; content: string; note?: string; reflection?: string }[] {
  return request.messages.filter((m) => m.role === "tool").map((m) => JSON.parse(m.content ?? ""));
}

/** The last user message of a request. */
export function taskOf(request: ChatRequest) {
  return request.messages.findLast((message) => message.role === "user")?.content ?? "";
}

const tokensIn = (value: unknown) => Math.ceil(Buffer.byteLength(JSON.stringify(value)) / 4);

/** OpenAI's two APIs on loopback. It refuses what they refuse, and otherwise says what it is told to. */
export async function startOpenAi(options: OpenAiStandInOptions = {}) {
  const {
    models = ["gpt-5.4-mini", "gpt-4o-mini", "gpt-6-astra", "test-model"],
    contextTokens = 400_000,
    portable = true,
  } = options;
  const apiKey = `sk-test-${randomBytes(18).toString("hex")}`;
  const turns: Turn[] = [];
  const requests: ChatRequest[] = [];
  const headers: IncomingHttpHeaders[] = [];
  const rejections: { status: number; code: string | null; param: string | null; message: string }[] = [];
  const responsesApi = createResponsesApi();
  const responsesRequests = [];
  let standing: Responder | undefined;

  function admit(incoming: IncomingMessage, body: string) {
    const path = incoming.url?.split("?")[0];
    const isResponses = path === "/v1/responses";
    if (incoming.method !== "POST" || (path !== "/v1/chat/completions" && !isResponses)) {
      throw new Refusal(`Invalid URL (${incoming.method} ${path})`, null, null, 404);
    }
    const key = incoming.headers.authorization?.replace(/^Bearer /, "") ?? "";
    if (key !== apiKey) {
      const masked = `${key.slice(0, 8)}${"*".repeat(20)}${key.slice(-4)}`;
      throw new Refusal(`Incorrect API key provided: ${masked}.`, null, "invalid_api_key", 401);
    }
    const sent = parse(body);
    if (!models.includes(sent.model)) {
      const message = `The model \`${sent.model}\` does not exist or you do not have access to it.`;
      throw new Refusal(message, null, "model_not_found", 404);
    }
    if (!isResponses && sent.tools && sent.model.startsWith("gpt-6")) {
      throw new Refusal(`Function tools are not supported for ${sent.model} here. Use /v1/responses instead.`, "tools");
    }
    const request = isResponses ? responsesApi.admit(sent) : sent;
    checkRequest(request);
    if (portable) checkPortable(request);
    if (tokensIn(request) > contextTokens) {
      const message = `This model's maximum context length is ${contextTokens} tokens, not ${tokensIn(request)}.`;
      throw new Refusal(message, "messages", "context_length_exceeded");
    }
    if (isResponses) responsesRequests.push(sent);
    return { request, word: (reply) => (isResponses ? responsesApi.answer(sent, reply) : reply) };
  }

  const server = createServer(async (incoming, response) => {
    const body = await text(incoming).catch(() => undefined);
    if (body === undefined) return;
    headers.push(incoming.headers);
    try {
      const { request, word } = admit(incoming, body);
      requests.push(request);
      const turn = turns.shift() ?? standing;
      if (!turn) throw new Refusal("The stand-in has no turn left in its script.", null, "unscripted");
      act(typeof turn === "function" ? await turn(request) : turn, request, response, word);
    } catch (error) {
      // A 400 is not retried, so a broken script fails its test at once.
      const { status, code, param, message } =
        error instanceof Refusal ? error : new Refusal(`The script threw: ${error}`, null, "script_failed");
      rejections.push({ status, code, param, message });
      send(response, status, { error: { message, type: "invalid_request_error", param, code } });
    }
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));

  return {
    /** For OPENAI_BASE_URL: it ends in /v1. */
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1`,
    apiKey,
    /** Every well-formed request, as it arrives, in the form of Chat Completions. */
    requests,
    /** Those that came to the Responses API, as they were sent. */
    responsesRequests,
    forgetReasoning: responsesApi.forgetReasoning,
    /** The headers of every request, well-formed or not. */
    headers,
    /** Every request that the stand-in refused of its own accord. Scripted faults are not among them. */
    rejections,
    /** Adds turns to the script. Each well-formed request takes the next one. */
    script(...more: Turn[]) {
      turns.push(...more);
    },
    /** Answers whenever the script is empty. */
    respondWith(responder: Responder) {
      standing = responder;
    },
    async close() {
      const closed = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await closed;
    },
  };
}

function parse(body: string): ChatRequest {
  try {
    return { ...JSON.parse(body) };
  } catch {
    throw new Refusal("The request body is not valid JSON.");
  }
}

function send(response: ServerResponse, status: number, body: unknown, headers: Record<string, string> = {}) {
  const html = typeof body === "string";
  response.writeHead(status, { "content-type": html ? "text/html" : "application/json", ...headers });
  response.end(html ? body : JSON.stringify(body));
}

function act(reply: Reply, request: ChatRequest, response: ServerResponse, word: (completion) => unknown) {
  if ("raw" in reply) {
    send(response, reply.status ?? 200, reply.raw, reply.headers);
  } else if ("status" in reply) {
    const { status, code = null, message = `A scripted ${status}.`, headers } = reply;
    const type = code === "insufficient_quota" ? code : status >= 500 ? "server_error" : "invalid_request_error";
    send(response, status, { error: { message, type, param: null, code } }, headers);
  } else if ("hang" in reply || "drop" in reply) {
    const end = () => "drop" in reply && response.destroy();
    if (("hang" in reply ? reply.hang : reply.drop) === true) end();
    else response.writeHead(200, { "content-type": "application/json" }).write('{"choices":[', end);
  } else if ("refusal" in reply) {
    send(response, 200, word(completion(request, { refusal: reply.refusal }, "stop")));
  } else if ("filtered" in reply) {
    send(response, 200, word(completion(request, {}, "content_filter")));
  } else {
    const calls = (reply.calls ?? []).map(({ tool, args = {}, id }, index, all) => {
      const whole = typeof args === "string" ? args : JSON.stringify(args);
      const sent = reply.cutOff && index === all.length - 1 ? whole.slice(0, whole.length / 2) : whole;
      return {
        id: id ?? `call_${randomBytes(12).toString("hex")}`,
        type: "function",
        function: { name: tool, arguments: sent },
      };
    });
    const message = { content: reply.content ?? null, ...(calls.length > 0 && { tool_calls: calls }) };
    const finish = reply.cutOff ? "length" : calls.length > 0 ? "tool_calls" : "stop";
    send(response, 200, word(completion(request, message, finish, reply.usage)));
  }
}

function completion(request: ChatRequest, message: object, finish: string, usage?: { input: number; output: number }) {
  const { input, output } = usage ?? { input: tokensIn(request), output: tokensIn(message) };
  return {
    id: `chatcmpl-${randomBytes(12).toString("hex")}`,
    object: "chat.completion",
    created: Math.floor(Date.now() / 1000),
    model: request.model,
    choices: [
      { index: 0, message: { role: "assistant", content: null, refusal: null, ...message }, finish_reason: finish },
    ],
    usage: { prompt_tokens: input, completion_tokens: output, total_tokens: input + output },
  };
}
