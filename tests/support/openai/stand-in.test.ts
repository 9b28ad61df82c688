import OpenAI from "openai";
import { describe, expect, it, onTestFinished } from "vitest";
import { type OpenAiStandInOptions, startOpenAi, taskOf } from "../openai-stand-in.ts";

const user = { role: "user", content: "hello" };
const call = (id: string, name = "f", args: unknown = "{}") => ({
  id,
  type: "function",
  function: { name, arguments: args },
});
const calling = (...calls: object[]) => ({ role: "assistant", content: null, tool_calls: calls });
const result = (id: string) => ({ role: "tool", tool_call_id: id, content: "done" });
const tool = (name: string, parameters: object = { type: "object", properties: {} }) => ({
  type: "function",
  function: { name, parameters },
});
const withProperty = (schema: object) => ({ tools: [tool("f", { type: "object", properties: { x: schema } })] });

async function start(options?: OpenAiStandInOptions) {
  const model = await startOpenAi(options);
  onTestFinished(model.close);
  const ask = (body: object = {}, apiKey = model.apiKey) =>
    new OpenAI({ apiKey, baseURL: model.url, maxRetries: 0 }).chat.completions.create({
      model: "test-model",
      messages: [{ role: "user", content: "hello" }],
      ...body,
    });
  return { model, ask };
}

describe("the OpenAI stand-in", () => {
  it.each<[string, object, RegExp]>([
    ["an unknown model", { model: "nope" }, /^404 .*does not exist/],
    ["an unknown parameter", { max_output_tokens: 5 }, /^400 Unknown parameter/],
    ["tool_choice without tools", { tool_choice: "auto" }, /only allowed/],
    ["no messages", { messages: [] }, /empty array/],
    ["an unknown role", { messages: [{ role: "human", content: "x" }] }, /Invalid value/],
    ["null content with no calls", { messages: [user, { role: "assistant", content: null }] }, /expected a string/],
    ["half a surrogate pair", { messages: [{ role: "user", content: "\ud83d" }] }, /surrogate/],
    ["a result without a call", { messages: [user, result("a")] }, /must be a response/],
    ["a call without a result", { messages: [user, calling(call("a"), call("b")), result("a")] }, /messages: b$/],
    ["a message before the result", { messages: [user, calling(call("a")), user, result("a")] }, /messages: a$/],
    ["two results for a call", { messages: [user, calling(call("a")), result("a"), result("a")] }, /Duplicate/],
    [
      "an id used twice",
      { messages: [user, calling(call("a")), result("a"), calling(call("a")), result("a")] },
      /Duplicate/,
    ],
    ["an id of 41 characters", { messages: [user, calling(call("a".repeat(41)))] }, /too long/],
    ["an empty id", { messages: [user, calling(call("")), result("")] }, /empty string/],
    ["an empty list of calls", { messages: [user, calling()] }, /empty array/],
    ["a bad name in the history", { messages: [user, calling(call("a", "x.y")), result("a")] }, /pattern/],
    ["arguments as an object", { messages: [user, calling(call("a", "f", {})), result("a")] }, /expected a string/],
    ["an empty list of tools", { tools: [] }, /empty array/],
    ["129 tools", { tools: Array.from({ length: 129 }, (_, n) => tool(`t${n}`)) }, /array too long/],
    ["a tool name with a dot", { tools: [tool("a.b")] }, /pattern/],
    ["a tool name of 65 characters", { tools: [tool("a".repeat(65))] }, /too long/],
    ["a schema with no type", { tools: [tool("f", { properties: {} })] }, /type: "object"/],
    ["a schema with no properties", { tools: [tool("f", { type: "object" })] }, /missing properties/],
    ["anyOf at the top", { tools: [tool("f", { type: "object", properties: {}, anyOf: [{}] })] }, /top level/],
    ["an array without items", withProperty({ anyOf: [{ type: "array" }] }), /missing items/],
    ["a type that JSON Schema lacks", withProperty({ type: "int" }), /Invalid schema/],
    ["a pattern with a Unicode class", withProperty({ pattern: "\\p{L}" }), /regex/],
    ["more than the context", { messages: [{ role: "user", content: "x".repeat(30_000) }] }, /context length/],
  ])("refuses %s, and keeps its script", async (_, body, message) => {
    const { model, ask } = await start({ contextTokens: 5000, portable: false });
    model.script({ content: "kept" });
    await expect(ask(body)).rejects.toThrow(message);
    expect([model.rejections.length, model.requests.length]).toEqual([1, 0]);
    expect((await ask()).choices[0]?.message.content).toBe("kept");
  });

  it.each<[string, object]>([
    ["a system message in mid-history", { messages: [user, { role: "system", content: "x" }] }],
    ["a user straight after a tool", { messages: [user, calling(call("a")), result("a"), user] }],
    ["two users in a row", { messages: [user, user] }],
    ["a blank assistant", { messages: [user, { role: "assistant", content: "" }, user] }],
    ["past arguments that are not JSON", { messages: [user, calling(call("a", "f", "{")), result("a")] }],
    ["two tools of one name", { tools: [tool("f"), tool("f")] }],
    ["$schema", { tools: [tool("f", { $schema: "x", type: "object", properties: {} })] }],
  ])("refuses %s, as some servers do, unless told to be OpenAI alone", async (_, body) => {
    const [strict, lenient] = [await start(), await start({ portable: false })];
    for (const { model } of [strict, lenient]) model.script({ content: "fine" });
    await expect(strict.ask(body)).rejects.toMatchObject({ status: 400 });
    await expect(lenient.ask(body)).resolves.toMatchObject({ object: "chat.completion" });
  });

  it("refuses a wrong key, and quotes its ends as OpenAI does", async () => {
    const { ask } = await start();
    await expect(ask({}, "sk-wrong-0123456789")).rejects.toThrow(/^401 .*sk-wrong\*+6789/);
  });

  it("plays its script in order, and then its standing responder", async () => {
    const { model, ask } = await start();
    model.respondWith((request) => ({ content: `standing ${taskOf(request)}` }));
    model.script({ calls: [{ tool: "f", args: "{oops" }] }, { status: 503 }, async () => ({ content: "later" }));
    expect((await ask()).choices[0]).toMatchObject({
      finish_reason: "tool_calls",
      message: { tool_calls: [{ function: { name: "f", arguments: "{oops" } }] },
    });
    await expect(ask()).rejects.toMatchObject({ status: 503 });
    expect((await ask()).choices[0]?.message.content).toBe("later");
    expect((await ask()).choices[0]?.message.content).toBe("standing hello");
    expect([model.requests.length, model.rejections]).toEqual([4, []]);
  });

  it("counts a script that throws, or has run out, as a rejection", async () => {
    const { model, ask } = await start();
    model.script(() => {
      throw new Error("a failed assertion");
    });
    await expect(ask()).rejects.toThrow("a failed assertion");
    await expect(ask()).rejects.toThrow("no turn left");
    expect(model.rejections.map(({ code }) => code)).toEqual(["script_failed", "unscripted"]);
  });
});
