import type { IncomingMessage, ServerResponse } from "node:http";
import { text as readText } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import type { Faults } from "./faults.ts";
import type { Responses } from "./responses.ts";
import { parseOrKeep, type Reply, type Wire } from "./wire.ts";

const JSON_ARGUMENTS = ["blocks", "view", "metadata", "attachments"];

export interface Call {
  /** A Web API method, or `response_url`. */
  method: string;
  /** `blocks`, `view` and `metadata` are parsed; the rest are strings, as they were sent. */
  args: Wire;
  at: number;
  /** Slack's answer, once the call has been handled, even if a fault then lost it. */
  result?: Wire;
}

interface Parts {
  api(method: string, args: Wire, token: string | undefined): Reply;
  responses: Responses;
  faults: Faults;
  calls: Call[];
  violations: string[];
  options: { latencyMs: number };
}

/** Serves `/api/<method>` and `/response/<id>`. */
export function requestListener({ api, responses, faults, calls, violations, options }: Parts) {
  async function answer(request: IncomingMessage, body: string): Promise<Reply | undefined> {
    const url = new URL(request.url ?? "/", "http://stand-in");
    const [, area, name = ""] = url.pathname.split("/");
    if (area !== "api" && area !== "response") {
      violations.push(`${request.method} ${url.pathname}: Slack has nothing there`);
      return { status: 404, body: "Not Found" };
    }
    const isJson = request.headers["content-type"]?.includes("json") || area === "response";
    const { token: tokenArgument, ...form } = formArguments(`${url.search.slice(1)}&${isJson ? "" : body}`);
    const token = request.headers.authorization?.replace(/^Bearer /, "") ?? tokenArgument;
    const call: Call = {
      method: area === "api" ? name : "response_url",
      args: isJson ? parseOrKeep(body) : form,
      at: Date.now(),
    };
    calls.push(call);
    if (options.latencyMs > 0) await sleep(options.latencyMs);
    return faults.around(call.method, call.args, () => {
      const reply = area === "api" ? api(name, call.args, token) : responses.receive(name, call.args);
      call.result = reply.body;
      return reply;
    });
  }

  return async (request: IncomingMessage, response: ServerResponse) => {
    // A client may be killed half way through a request.
    const body = await readText(request).catch(() => undefined);
    if (body === undefined) return;
    const reply = await answer(request, body).catch((error): Reply => {
      violations.push(`${request.url}: the stand-in failed: ${error.stack}`);
      return { status: 500, body: "Server Error" };
    });
    if (!reply) return void response.destroy();
    const isText = typeof reply.body === "string";
    response.writeHead(reply.status, { "content-type": isText ? "text/plain" : "application/json", ...reply.headers });
    response.end(isText ? reply.body : JSON.stringify(reply.body));
  };
}

function formArguments(encoded: string): Wire {
  const pairs = [...new URLSearchParams(encoded)];
  return Object.fromEntries(
    pairs.map(([key, value]) => [key, JSON_ARGUMENTS.includes(key) ? parseOrKeep(value) : value]),
  );
}
