import {
  type FetchLike,
  type JSONRPCMessage,
  StreamableHTTPClientTransport,
  type StreamableHTTPClientTransportOptions,
} from "@modelcontextprotocol/client";
import { type Json, unmarkNumbers } from "../../../shared/base/json.ts";
import { holdsExactNumber, replaceExactNumbers } from "../../../shared/base/json-numbers.ts";
import { NumberMarker } from "../../../shared/base/number-marker.ts";

/** It never leaves this process, so nobody else can write a string that would be sent as a number. */
const OUTGOING_MARK = crypto.randomUUID();

/** The SDK's transport, whose `JSON.parse` and `JSON.stringify` see each exact number only as a marked string. */
export class ExactHttpTransport extends StreamableHTTPClientTransport {
  constructor(url: URL, options: StreamableHTTPClientTransportOptions, onMessage: (message: JSONRPCMessage) => void) {
    const marker = new NumberMarker();
    super(url, { ...options, fetch: withMarkedNumbers(options.fetch ?? fetch, marker) });
    this.onmessage = (message) => onMessage(marker.revive(message));
  }

  override send(...[message, options]: Parameters<StreamableHTTPClientTransport["send"]>): Promise<void> {
    const json = message as Json;
    const marked = holdsExactNumber(json) ? replaceExactNumbers(json, (number) => OUTGOING_MARK + number) : json;
    return super.send(marked as JSONRPCMessage, options);
  }
}

function withMarkedNumbers(send: FetchLike, marker: NumberMarker): FetchLike {
  return async (url, init) => {
    const body = typeof init?.body === "string" ? unmarkNumbers(init.body, OUTGOING_MARK) : init?.body;
    const response = await send(url, { ...init, body });
    if (!response.ok || !response.body) return response;
    const { status, headers } = response;
    const rewrite = marker.createRewriter({ isEventStream: /event-stream/i.test(headers.get("content-type") ?? "") });
    const marking = new TransformStream<Uint8Array, Uint8Array>({
      transform: (piece, controller) => controller.enqueue(rewrite(piece)),
      flush: (controller) => controller.enqueue(rewrite(undefined)),
    });
    return new Response(response.body.pipeThrough(marking), { status, headers });
  };
}
