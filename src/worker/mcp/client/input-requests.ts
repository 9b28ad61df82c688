import {
  type Client,
  ProtocolError,
  ProtocolErrorCode,
  type RequestId,
  type Result,
} from "@modelcontextprotocol/client";
import { z } from "zod";
import { errorMessage } from "../../../shared/base/errors.ts";
import { MAX_QUESTIONS, MAX_REQUEST_STATE } from "../common/limits.ts";
import type { InputHandler, InputRound } from "../common/toolbox.ts";
import type { SecretScrubber } from "../transports/scrub-secrets.ts";
import { readServerQuestion } from "./read-question.ts";

const roundSchema = z.object({
  inputRequests: z.record(z.string(), z.object({ method: z.string(), params: z.unknown().optional() })).nullish(),
  requestState: z.string().nullish(),
});

/** Reads an `input_required` result of revision 2026-07-28. A fault completes "The server …". */
export function readInputRound(result: Result, scrub: SecretScrubber): InputRound | { fault: string } {
  const { data } = roundSchema.safeParse(result);
  const [requests, state] = [Object.entries(data?.inputRequests ?? {}), data?.requestState ?? undefined];
  if (requests.length === 0 && state === undefined) return { fault: "asked for input, and did not say which" };
  if (requests.length > MAX_QUESTIONS) return { fault: `asked more than ${MAX_QUESTIONS} questions` };
  if (state && state.length > MAX_REQUEST_STATE)
    return { fault: `asked to have more than ${MAX_REQUEST_STATE.toLocaleString("en-US")} characters of state kept` };
  try {
    const questions = requests.map(([key, { method, params }]) => ({
      key,
      question: readServerQuestion(method, params, scrub),
    }));
    return { questions, state };
  } catch (error) {
    return { fault: errorMessage(error) };
  }
}

/**
 * Answers the requests that a server of an older revision makes while a call is open. `findHandler` gives the handler of
 * the call that a request belongs to, if that can be told.
 */
export function answerInputRequests(
  client: Client,
  scrub: SecretScrubber,
  findHandler: (id: RequestId) => InputHandler | undefined,
): void {
  // The SDK's typed handler would refuse a whole question for one field that it does not know.
  client.fallbackRequestHandler = async ({ method, params }, { mcpReq: { id, signal } }) => {
    let question: Parameters<InputHandler>[0];
    try {
      question = readServerQuestion(method, params, scrub);
    } catch (error) {
      const code = method === "elicitation/create" ? ProtocolErrorCode.InvalidParams : ProtocolErrorCode.MethodNotFound;
      throw new ProtocolError(code, `The server ${errorMessage(error)}.`);
    }
    const handler = findHandler(id);
    if (handler) return { ...(await handler(question, signal)).response };
    throw new ProtocolError(
      ProtocolErrorCode.InvalidRequest,
      "Holdpoint cannot tell whom to ask: the question came outside a run's call, or while several calls were open.",
    );
  };
}
