import type { FetchLike } from "@modelcontextprotocol/client";
import type { Dispatcher, RequestInit } from "undici";
import { ValueCounter } from "../../../shared/base/count-values.ts";
import { loadUndici } from "../../../shared/base/undici.ts";
import { MAX_MESSAGE_VALUES, TOO_MANY_VALUES } from "../common/limits.ts";
import type { CallDelivery } from "./transport.ts";

class TooManyValuesError extends Error {}

export function createFetch(dispatcher: Dispatcher): FetchLike {
  return async (url, init) => {
    // The package's fetch types and Node's describe the same objects.
    const response: unknown = await loadUndici().fetch(url, { ...(init as RequestInit), dispatcher: dispatcher });
    return limitValues(response as Response);
  };
}

/** The same response, broken off before a message that would take too long to parse. */
function limitValues(response: Response): Response {
  if (!response.ok || !response.body) return response;
  const counter = new ValueCounter();
  const limit = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      if (counter.add(chunk).most > MAX_MESSAGE_VALUES) throw new TooManyValuesError(`it sent ${TOO_MANY_VALUES}`);
      controller.enqueue(chunk);
    },
  });
  return new Response(response.body.pipeThrough(limit), { status: response.status, headers: response.headers });
}

/**
 * Notes when the connection is open and the request is about to be written. If a name, a port or a certificate fails
 * before then, nothing was sent.
 */
export function watchSending(dispatcher: Dispatcher, delivery: CallDelivery): Dispatcher {
  return dispatcher.compose(
    (dispatch) => (options, handler) =>
      dispatch(options, {
        onRequestStart(controller, context) {
          if (!delivery.maySend()) return controller.abort(new Error("the call was withdrawn"));
          delivery.arrival = "possible";
          return handler.onRequestStart?.(controller, context);
        },
        onResponseStart: (...args) => handler.onResponseStart?.(...args),
        onResponseData: (...args) => handler.onResponseData?.(...args),
        onResponseEnd: (...args) => handler.onResponseEnd?.(...args),
        onResponseError: (...args) => handler.onResponseError?.(...args),
      }),
  );
}

/** The same response, calling `onEnd` once its body has ended or broken off and its reader has seen all that came. */
export function watchBody(response: Response, onEnd: (refusal?: Error) => void): Response {
  if (!response.body) {
    setImmediate(onEnd);
    return response;
  }
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  let refusal: Error | undefined;
  response.body
    .pipeTo(writable, { preventAbort: true })
    // An abort would throw away what is still queued, which may be the answer.
    .catch((error: unknown) => {
      if (!(error instanceof TooManyValuesError)) return writable.close();
      refusal = error;
      return writable.abort(error);
    })
    .catch(() => {})
    // The SDK's parsers run on microtasks, so they are done by the next turn of the event loop.
    .then(() => setImmediate(onEnd, refusal));
  return new Response(readable, { status: response.status, headers: response.headers });
}
