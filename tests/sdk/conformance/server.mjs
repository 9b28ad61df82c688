// The tools, prompts and resources that the conformance suite's scenarios ask for, on version 2 of the SDK, over stdio.
import { setTimeout as sleep } from "node:timers/promises";
import { ResourceNotFoundError, Server } from "@modelcontextprotocol/server";
import { serveStdio } from "@modelcontextprotocol/server/stdio";

const text = (words) => ({ type: "text", text: words });
const says = (...content) => ({ content });
const bytes = Buffer.from("holdpoint").toString("base64");
const image = { type: "image", data: bytes, mimeType: "image/png" };
const embed = (uri) => ({ type: "resource", resource: { uri, mimeType: "text/plain", text: "Embedded." } });

const string = { type: "string" };
const form = (properties) => ({
  method: "elicitation/create",
  params: { message: "Fill this in.", requestedSchema: { type: "object", properties } },
});
const sample = {
  method: "sampling/createMessage",
  params: { messages: [{ role: "user", content: text("Say something.") }], maxTokens: 100 },
};
const roots = { method: "roots/list", params: {} };
const needs = (inputRequests, requestState) => ({ resultType: "input_required", inputRequests, requestState });
/** Asks until it has an answer to each request. For an older client, the SDK makes requests of these. */
const asks =
  (requests, state, result = says(text("state-ok"))) =>
  ({ inputResponses = {} }) =>
    Object.keys(requests).every((key) => key in inputResponses) ? result : needs(requests, state);
const thrice = async (step) => {
  for (const count of [0, 50, 100]) await step(count).then(() => sleep(50));
  return says(text("Done."));
};
const [values, titles] = [
  ["a", "b"],
  ["A", "B"],
];
const titled = values.map((value, at) => ({ const: value, title: titles[at] }));

const tools = {
  test_simple_text: () => says(text("Text.")),
  test_image_content: () => says(image),
  test_audio_content: () => says({ type: "audio", data: bytes, mimeType: "audio/wav" }),
  test_embedded_resource: () => says(embed("test://embedded-resource")),
  test_multiple_content_types: () => says(text("Text."), image, embed("test://mixed-content-resource")),
  test_error_handling: () => ({ ...says(text("It failed.")), isError: true }),
  test_tool_with_logging: ({ log }) => thrice((count) => log("info", `At ${count}.`)),
  test_logging_tool: ({ log }) => log("info", "Only if asked for.").then(() => says(text("Done."))),
  test_tool_with_progress: ({ notify, _meta: { progressToken } }) =>
    thrice((progress) => notify({ method: "notifications/progress", params: { progressToken, progress, total: 100 } })),
  test_sampling: asks({ sample }),
  test_missing_capability: asks({ sample }),
  test_elicitation: asks({ user: form({ username: string, email: string }) }),
  test_streaming_elicitation: asks({ user: form({ name: string }) }),
  test_elicitation_sep1034_defaults: asks({
    user: form({
      name: { ...string, default: "John Doe" },
      age: { type: "integer", default: 30 },
      score: { type: "number", default: 95.5 },
      status: { ...string, enum: ["active", "inactive", "pending"], default: "active" },
      verified: { type: "boolean", default: true },
    }),
  }),
  test_elicitation_sep1330_enums: asks({
    user: form({
      untitledSingle: { ...string, enum: ["option1", "option2"] },
      titledSingle: { ...string, oneOf: [{ const: "value1", title: "One" }, ...titled] },
      legacyEnum: { ...string, enum: ["opt1", "opt2"], enumNames: titles },
      untitledMulti: { type: "array", items: { ...string, enum: ["option1", "option2"] } },
      titledMulti: { type: "array", items: { anyOf: ["value1", "value2"].map((one) => ({ const: one, title: one })) } },
    }),
  }),
  test_input_required_result_elicitation: asks({ user_name: form({ name: string }) }),
  test_input_required_result_sampling: asks({ sample }),
  test_input_required_result_capabilities: asks({ sample }),
  test_input_required_result_list_roots: asks({ roots }),
  test_input_required_result_request_state: asks({ confirm: form({ ok: { type: "boolean" } }) }, "asked"),
  // It takes any state, so only the proxy can pass this one.
  test_input_required_result_tampered_state: asks({ confirm: form({ ok: { type: "boolean" } }) }, "asked"),
  test_input_required_result_multiple_inputs: asks({ user_name: form({ name: string }), sample, roots }, "asked"),
  test_input_required_result_multi_round({ requestState }) {
    const step = Number(requestState() ?? 0) + 1;
    return step > 2 ? says(text("Done.")) : needs({ [`step${step}`]: form({ name: string }) }, `${step}`);
  },
  test_trigger_tool_change: (_, server) => server.sendToolListChanged().then(() => says(text("Changed."))),
  test_trigger_prompt_change: (_, server) => server.sendPromptListChanged().then(() => says(text("Changed."))),
};

const prompt = (...contents) => ({ messages: contents.map((content) => ({ role: "user", content })) });
const prompts = {
  test_simple_prompt: () => prompt(text("Text.")),
  test_prompt_with_arguments: (_, { arg1, arg2 }) => prompt(text(`${arg1} and ${arg2}`)),
  test_prompt_with_embedded_resource: (_, { resourceUri }) => prompt(embed(resourceUri)),
  test_prompt_with_image: () => prompt(image),
  test_input_required_result_prompt: asks(
    { user_context: form({ context: string }) },
    undefined,
    prompt(text("Text.")),
  ),
};

const resources = {
  "test://static-text": { mimeType: "text/plain", text: "Text." },
  "test://static-binary": { mimeType: "image/png", blob: bytes },
  "test://template/123/data": { mimeType: "text/plain", text: "Data of 123." },
};

const list = (all, more) => Object.keys(all).map((name) => ({ name, description: `The ${name}.`, ...more(name) }));

serveStdio(() => {
  const changes = { listChanged: true };
  const capabilities = {
    tools: changes,
    prompts: changes,
    resources: { subscribe: true },
    logging: {},
    completions: {},
  };
  const server = new Server({ name: "conformance", version: "1" }, { capabilities });
  const handlers = {
    "tools/list": () => ({ tools: list(tools, () => ({ inputSchema: { type: "object" } })) }),
    "tools/call": ({ params }, { mcpReq }) => tools[params.name](mcpReq, server),
    "prompts/list": () => ({ prompts: list(prompts, () => ({})) }),
    "prompts/get": ({ params }, { mcpReq }) => prompts[params.name](mcpReq, params.arguments),
    "resources/list": () => ({ resources: list(resources, (uri) => ({ uri })) }),
    "resources/templates/list": () => ({
      resourceTemplates: [{ name: "data", uriTemplate: "test://template/{id}/data" }],
    }),
    "resources/read"({ params: { uri } }) {
      if (!resources[uri]) throw new ResourceNotFoundError(uri);
      return { contents: [{ uri, ...resources[uri] }] };
    },
    "resources/subscribe": () => ({}),
    "resources/unsubscribe": () => ({}),
    "completion/complete": () => ({ completion: { values } }),
  };
  for (const [method, handler] of Object.entries(handlers)) server.setRequestHandler(method, handler);
  return server;
});
