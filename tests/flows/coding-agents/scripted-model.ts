import { once } from "node:events";
import { createServer } from "node:http";
import { json } from "node:stream/consumers";

/** Each API's stream for a reply that is one tool call, or else the word "Done". */
function anthropicEvents(call) {
  const usage = { input_tokens: 1, output_tokens: 1 };
  const [block, delta] = call
    ? [
        { type: "tool_use", id: `toolu_${call.id}`, name: call.name, input: {} },
        { type: "input_json_delta", partial_json: JSON.stringify(call.input) },
      ]
    : [
        { type: "text", text: "" },
        { type: "text_delta", text: "Done" },
      ];
  const message = { id: `msg_${call?.id}`, type: "message", role: "assistant", model: "stand-in", content: [], usage };
  return [
    { type: "message_start", message },
    { type: "content_block_start", index: 0, content_block: block },
    { type: "content_block_delta", index: 0, delta },
    { type: "content_block_stop", index: 0 },
    { type: "message_delta", delta: { stop_reason: call ? "tool_use" : "end_turn" }, usage },
    { type: "message_stop" },
  ];
}

function responsesEvents(call) {
  const named = { call_id: `call_${call?.id}`, name: call?.name };
  const item = !call
    ? { type: "message", role: "assistant", content: [{ type: "output_text", text: "Done" }] }
    : typeof call.input === "string"
      ? { type: "custom_tool_call", ...named, input: call.input }
      : { type: "function_call", ...named, arguments: JSON.stringify(call.input) };
  return [
    { type: "response.created", response: { id: "resp" } },
    { type: "response.output_item.done", item },
    { type: "response.completed", response: { id: "resp" } },
  ];
}

function geminiEvents(call) {
  const part = call ? { functionCall: { name: call.name, args: call.input } } : { text: "Done" };
  return [{ candidates: [{ content: { role: "model", parts: [part] }, finishReason: "STOP" }] }];
}

const APIS = [
  [/^\/v1\/messages(\?|$)/, anthropicEvents],
  [/^\/v1\/responses$/, responsesEvents],
  [/:streamGenerateContent/, geminiEvents],
];

/**
 * A model on loopback that makes scripted calls one after another, in the API of whichever coding agent asks. It is also the
 * agents' proxy for every other address, and refuses them all.
 */
export async function startScriptedModel() {
  let [calls, requests] = [[], []];
  const server = createServer(async (request, response) => {
    const [, events] = APIS.find(([path]) => path.test(request.url)) ?? [];
    if (!events || request.method !== "POST") return response.writeHead(404).end("{}");
    const body = await json(request);
    // A request that offers no tools is the agent's own business, such as naming the session.
    const turn = JSON.stringify(body).includes('"tools":[{') ? requests.push(body) - 1 : -1;
    response.writeHead(200, { "content-type": "text/event-stream" });
    for (const event of events(calls[turn] && { id: turn, ...calls[turn] }))
      response.write(`${event.type ? `event: ${event.type}\n` : ""}data: ${JSON.stringify(event)}\n\n`);
    response.end();
  });
  server.on("connect", (_, socket) => socket.on("error", () => {}).end("HTTP/1.1 403 Forbidden\r\n\r\n"));
  await once(server.listen(0, "127.0.0.1"), "listening");
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    /** Begins a conversation. Gives the list that its requests are added to, each with the whole conversation so far. */
    script(next) {
      [calls, requests] = [next, []];
      return requests;
    },
    close: () => server.close().closeAllConnections(),
  };
}
