import type { FetchLike } from "@modelcontextprotocol/sdk/shared/transport.js";
import { type Dispatcher, fetch, type RequestInit } from "undici";
import type { Delivery } from "./link.ts";

export function fetchThrough(dispatcher: Dispatcher): FetchLike {
  // The package's fetch types and Node's describe the same objects.
  return (url, init) => fetch(url, { ...(init as RequestInit), dispatcher }) as Promise<unknown> as Promise<Response>;
}

/**
 * Marks the moment when a connection stands and the request is about to be written. Whatever fails before it (a name,
 * a port, a certificate) has sent nothing.
 */
export function watchSending(dispatcher: Dispatcher, delivery: Delivery): Dispatcher {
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
export function watchBody(response: Response, onEnd: () => void): Response {
  if (!response.body) {
    setImmediate(onEnd);
    return response;
  }
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  response.body
    .pipeTo(writable, { preventAbort: true })
    // An abort would throw away what is still queued, which may be the answer.
    .catch(() => writable.close())
    .catch(() => {})
    // The SDK's parsers run on microtasks, so they are done by the next turn of the event loop.
    .then(() => setImmediate(onEnd));
  return new Response(readable, { status: response.status, headers: response.headers });
}
