import { describe, expect, it, vi } from "vitest";
import { createOpenAiPlanner } from "../../../src/worker/planners/openai/planner.ts";
import type { Reply } from "../../support/openai-stand-in.ts";
import { calling, result, task, tool, withModel } from "./with-model.ts";

const READ = { calls: [{ tool: "read_file", args: { path: "a" } }] };
const said = (text, phase = undefined) => ({ type: "message", phase, content: [{ type: "output_text", text }] });

async function withResponses(options = {}) {
  const { settings, ...rest } = await withModel({ api: "responses", model: "gpt-6-astra", ...options });
  const ask = (more) =>
    createOpenAiPlanner(settings).plan({
      messages: [task()],
      tools: [tool("read_file")],
      signal: new AbortController().signal,
      ...more,
    });
  /** The turn after `first`, on another worker. */
  const goOn = ({ content, calls, reasoning }) =>
    ask({
      messages: [task(), { ...calling(...calls), content }, ...calls.map(({ id }) => result(id))],
      reasoning: new Map([[calls[0].id, reasoning]]),
    });
  return { ...rest, ask, goOn };
}

describe("the Responses API", () => {
  it("gets a turn's reasoning and phase back with its calls", async () => {
    const { model, plan, goOn } = await withResponses();
    model.script({ ...READ, content: "Looking.", usage: { input: 30, output: 4 } }, { content: "Done." });
    const first = await plan();
    expect(first.usage).toEqual({ inputTokens: 30, outputTokens: 4 });
    expect(JSON.stringify(first)).not.toContain("private thought");
    expect((await goOn(first)).content).toBe("Done.");
    expect(model.responsesRequests[1].input.slice(2)).toMatchObject([
      { type: "reasoning" },
      { role: "assistant", content: "Looking.", phase: "commentary" },
      { type: "function_call", call_id: first.calls[0].id },
      { type: "function_call_output", call_id: first.calls[0].id },
    ]);
    expect(model.rejections).toEqual([]);
  });

  it("keeps each reasoning item in its place, and none that cannot be sent back", async () => {
    const { model, plan } = await withResponses();
    const thought = (id, encrypted_content = "x") => ({ type: "reasoning", id, encrypted_content });
    const call = (call_id) => ({ type: "function_call", call_id, name: "read_file", arguments: "{}" });
    const output = [
      thought("a"),
      said("Hm."),
      thought("b"),
      call("1"),
      thought("c"),
      thought("d", null),
      call("2"),
      thought("e"),
    ];
    model.script({ raw: { status: "completed", output } });
    const { items } = (await plan()).reasoning;
    expect(items.map(({ id, beforeCall }) => `${id}:${beforeCall}`)).toEqual(["a:undefined", "b:0", "c:1"]);
  });

  it("sends back all the reasoning of a turn with more than 128 calls", async () => {
    const { model, plan, goOn } = await withResponses();
    const output = Array.from({ length: 300 }, (_, n) => [
      { type: "reasoning", id: `rs_${n}`, encrypted_content: "x" },
      { type: "function_call", call_id: `call_${n}`, name: "read_file", arguments: "{}" },
    ]).flat();
    model.script({ raw: { status: "completed", output } }, { content: "Done." });
    const first = await plan();
    const fetch = vi.spyOn(globalThis, "fetch");
    await goOn(first);
    const { input } = JSON.parse(String(fetch.mock.calls[0][1].body));
    const sent = input.filter(({ type }) => type === "reasoning" || type === "function_call");
    expect(sent.map((item) => item.id ?? item.call_id)).toEqual(output.map((item) => item.id ?? item.call_id));
  });

  it("does not take what the model says on its way for the answer", async () => {
    const { model, plan } = await withResponses();
    model.script({ raw: { status: "completed", output: [said("I will read it.", "commentary")] } }, READ);
    expect((await plan()).calls).toHaveLength(1);
  });

  it("goes on without reasoning that the provider can no longer read", async () => {
    const { model, plan, goOn } = await withResponses();
    model.script(READ, { content: "Done." });
    const first = await plan();
    model.forgetReasoning();
    expect((await goOn(first)).content).toBe("Done.");
    expect(model.rejections).toMatchObject([{ code: "invalid_encrypted_content" }]);
  });

  it("stops asking a model that does not reason for its reasoning", async () => {
    const { model, plan } = await withResponses({ model: "gpt-4o-mini" });
    model.respondWith(() => READ);
    expect([(await plan()).calls.length, (await plan()).calls.length, model.rejections.length]).toEqual([1, 1, 1]);
  });

  it.each<[Reply, RegExp]>([
    [{ refusal: "No." }, /refused.*No\./],
    [{ filtered: true }, /content filter/],
    [{ ...READ, cutOff: true }, /cut off/],
    [{ raw: { status: "failed", error: { code: "server_error", message: "Oops" }, output: [] } }, /Oops.*5 times/],
    [{ raw: { status: "cancelled", output: [said("Half")] } }, /broke off/],
    [{ content: "" }, /neither an answer nor a call/],
    [{ status: 404 }, /Set OPENAI_API to chat/],
    [{ raw: { output: [said("Let me see.", "commentary"), said("Four.", "final_answer")] } }, /^Four\.$/],
  ])("is understood when it says %j", async (reply, words) => {
    const { model, plan } = await withResponses();
    model.respondWith(() => reply);
    const { content, calls = [] } = await plan().catch((error) => ({ content: error.message }));
    expect([content, calls]).toEqual([expect.stringMatching(words), []]);
  });

  it("is named as the remedy when a model takes no tools on Chat Completions", async () => {
    const { plan } = await withResponses({ api: "chat" });
    await expect(plan()).rejects.toThrow(/Set OPENAI_API to responses/);
  });

  it.each([
    ["https://api.openai.com/v1", "/v1/responses"],
    ["https://eu.api.openai.com/v1/", "/v1/responses"],
    ["https://api.openai.com.example/v1", "/v1/chat/completions"],
  ])("is the default or not at %s", async (baseUrl, path) => {
    const fetch = vi.spyOn(globalThis, "fetch").mockImplementation(async () => new Response("", { status: 401 }));
    const { plan } = await withModel({ baseUrl });
    await expect(plan()).rejects.toThrow(/API key/);
    expect(new URL(String(fetch.mock.calls.at(-1)[0])).pathname).toBe(path);
  });
});

describe("a run's token limit", () => {
  it("bounds the reply, and counts the attempts that came to nothing", async () => {
    const { model, ask } = await withResponses({ maxTokens: 1000 });
    model.respondWith(() => ({ content: "", usage: { input: 200, output: 100 } }));
    await expect(ask({ usedTokens: 500 })).rejects.toThrow(/1,100 tokens.*1,000.*HOLDPOINT_MAX_TOKENS/);
    expect(model.responsesRequests.map((request) => request.max_output_tokens)).toEqual([500, 200]);
  });

  it("is applied to an estimate if the server counts nothing", async () => {
    const { model, plan } = await withModel({ maxTokens: 1000 });
    model.script({ raw: { choices: [{ message: { content: "Yes." } }] } });
    expect((await plan()).usage.inputTokens).toBeGreaterThan(JSON.stringify(model.requests[0]).length / 4);
  });
});
