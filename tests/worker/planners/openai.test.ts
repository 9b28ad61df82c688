import { describe, expect, it, onTestFinished, vi } from "vitest";
import { ConfigError } from "../../../src/shared/base/errors.ts";
import { createOpenAiPlanner } from "../../../src/worker/planners/openai/planner.ts";
import { PlannerError } from "../../../src/worker/planners/planner.ts";
import type { Reply } from "../../support/openai-stand-in.ts";
import { call, calling, result, task, withModel } from "./with-model.ts";

const says = (message: object, finish_reason = "stop"): Reply => ({ raw: { choices: [{ message, finish_reason }] } });
const once = () => ({ messages: [task()], tools: [], signal: new AbortController().signal });
const failureOf = async (plan: Promise<unknown>) => {
  const error = await plan.then(
    () => undefined,
    (reason) => reason,
  );
  expect(error).toBeInstanceOf(PlannerError);
  return error as PlannerError;
};

describe("replies", () => {
  it("gives the model's calls in order, with the tokens used", async () => {
    const { model, plan } = await withModel();
    const calls = [
      { id: "a", tool: "read_file", args: { path: "x" } },
      { id: "b", tool: "read_file", args: "{broken" },
    ];
    model.script({ content: "Looking.", calls, usage: { input: 11, output: 7 } });
    expect(await plan()).toEqual({
      content: "Looking.",
      calls: [call("a", "read_file", '{"path":"x"}'), call("b", "read_file", "{broken")],
      usage: { inputTokens: 11, outputTokens: 7 },
    });
    expect(Object.keys(model.requests[0] ?? {})).toEqual(["model", "messages", "tools"]);
  });

  it("gives every call a new id, whatever ids the server sends", async () => {
    const { model, plan } = await withModel();
    const ids = [undefined, null, "", "", "same", "same", "old", "x".repeat(80), 7];
    model.script(says({ tool_calls: ids.map((id) => ({ id, function: { name: "read_file" } })) }), { content: "ok" });
    const history = [task(), calling(call("old")), result("old")];
    const { calls } = await plan(history);
    expect(new Set([...calls.map(({ id }) => id), "old", ""]).size).toBe(ids.length + 2);
    await plan([...history, calling(...calls), ...calls.map(({ id }) => result(id))]);
    expect(model.rejections).toEqual([]);
  });

  it.each([
    [{ path: "x" }, '{"path":"x"}'],
    ["", "{}"],
    [null, "{}"],
    [undefined, "{}"],
  ])("reads the arguments %j as %s", async (args, text) => {
    const { model, plan } = await withModel();
    model.script(says({ tool_calls: [{ id: "a", function: { name: "read_file", arguments: args } }] }));
    expect((await plan()).calls).toEqual([call("a", "read_file", text)]);
  });

  it.each([
    [[{ type: "thinking", text: "hm" }, ...["Two ", "parts"].map((text) => ({ type: "text", text }))], "Two parts"],
    ["<think>hm</think>\n\nThe answer", "The answer"],
  ])("finds the answer in %j, and counts missing usage as none", async (content, answer) => {
    const { model, plan } = await withModel();
    model.script(says({ content, tool_calls: null }));
    expect(await plan()).toEqual({ content: answer, calls: [], usage: { inputTokens: 0, outputTokens: 0 } });
  });

  it.each<[Reply, RegExp]>([
    [{ refusal: "I cannot help with that." }, /refused.*I cannot help with that/],
    [says({ content: [{ type: "refusal", refusal: "No." }] }), /refused.*No\./],
    [{ filtered: true }, /content filter/],
    [{ status: 400, code: "content_filter", message: "The prompt was filtered." }, /content filter.*was filtered/],
  ])("gives up with the reason on %j", async (reply, reason) => {
    const { model, plan } = await withModel();
    model.script(reply);
    expect(await plan()).toMatchObject({ gaveUp: true, calls: [], content: expect.stringMatching(reason) });
  });

  it("drops every call of a cut-off reply, asks for a shorter one, and counts both", async () => {
    const { model, plan } = await withModel();
    const usage = { input: 10, output: 5 };
    const calls = [{ tool: "delete_file" }, { tool: "write_file", args: { content: "long" } }];
    model.script({ calls, cutOff: true, usage }, { content: "Short.", usage });
    expect(await plan()).toEqual({ content: "Short.", calls: [], usage: { inputTokens: 20, outputTokens: 10 } });
    expect(model.requests[1]?.messages.at(-1)?.content).toMatch(/^tidy up.*cut off/s);
  });

  it("gives up on a reply that is cut off twice, and marks it as unfinished", async () => {
    const { model, plan } = await withModel();
    model.respondWith(() => ({ content: "The total is 12", cutOff: true }));
    expect(await plan()).toMatchObject({ gaveUp: true, content: expect.stringMatching(/unfinished.*total is 12/s) });
    expect(model.requests).toHaveLength(2);
  });
});

describe("faults that pass", () => {
  it.each<Reply>([
    { status: 429 },
    { status: 500 },
    { status: 408 },
    { raw: "<html>Bad gateway</html>", status: 502 },
    { raw: { error: { code: 503, message: "Upstream is down" } } },
    { raw: { choices: [] } },
    { raw: null },
    { content: "" },
    says({ content: "Half an ans" }, "error"),
    says({ content: "I will delete it." }, "tool_calls"),
    { drop: true },
    { drop: "body" },
  ])("tries again after %j", async (fault) => {
    const { model, plan, waits } = await withModel();
    model.script(fault, { content: "Done." });
    expect((await plan()).content).toBe("Done.");
    expect(waits).toHaveLength(1);
  });

  it("waits longer each time, and stops after five attempts", async () => {
    const { model, plan, waits } = await withModel();
    model.respondWith(() => ({ status: 503, message: "Overloaded" }));
    expect((await failureOf(plan())).message).toMatch(/503: Overloaded.*5 times/);
    expect(model.requests).toHaveLength(5);
    expect(waits.map((ms, n) => ms > 750 * 2 ** n && ms <= 1000 * 2 ** n)).toEqual([true, true, true, true]);
  });

  it("waits as long as the server asks, in each of the three forms", async () => {
    const { model, plan, waits } = await withModel();
    const forms = [{ "retry-after": "7" }, { "retry-after-ms": "250" }, { "retry-after": new Date(0).toUTCString() }];
    model.script(...forms.map((headers) => ({ status: 429, headers })), { content: "Done." });
    await plan();
    expect(waits).toEqual([7000, 250, 0]);
  });

  it("does not hold a worker through a long Retry-After", async () => {
    const { model, plan, waits } = await withModel();
    model.script({ status: 429, headers: { "retry-after": "3600" } });
    expect((await failureOf(plan())).message).toMatch(/Try again in 1 hour/);
    expect(waits).toEqual([]);
  });

  it.each([true, "body"] as const)("times out, twice at most, on a server that hangs (%s)", async (hang) => {
    const { model, plan, waits } = await withModel({ timeoutMs: 200 });
    model.respondWith(() => ({ hang }));
    expect((await failureOf(plan())).message).toMatch(/within 200 milliseconds.*2 times.*HOLDPOINT_MODEL_TIMEOUT/);
    expect(waits).toHaveLength(1);
  });

  it("says when the server cannot be reached", async () => {
    const { model, plan } = await withModel();
    model.respondWith(() => ({ drop: true }));
    expect((await failureOf(plan())).message).toMatch(/connection.*failed \(\w+\).*OPENAI_BASE_URL/);
  });

  it("reports the tokens of replies that it could not use", async () => {
    const { model, plan } = await withModel();
    model.script({ content: "", usage: { input: 9, output: 1 } }, { status: 401 });
    expect((await failureOf(plan())).usage).toEqual({ inputTokens: 9, outputTokens: 1 });
  });
});

describe("faults that stay", () => {
  it.each<[Reply, RegExp]>([
    [{ status: 403, message: "Region not supported" }, /denied access.*Region not supported/],
    [{ status: 429, code: "insufficient_quota" }, /quota or credit is used up/],
    [{ status: 402 }, /quota or credit is used up/],
    [{ status: 404, raw: { error: "model 'llama' not found" } }, /OPENAI_MODEL/],
    [{ status: 400, raw: { object: "error", message: "Tools are off", code: 400 } }, /Tools are off/],
    [{ status: 400, raw: [{ error: { code: 400, message: "Bad field" } }] }, /Bad field/],
    [{ raw: "<!doctype html><p>Welcome" }, /web page.*OPENAI_BASE_URL/],
    [{ status: 404, raw: "<h1>Not found</h1>" }, /\(HTTP 404\)\. Check OPENAI_BASE_URL/],
    [{ status: 307, raw: "", headers: { location: "/v1/chat/completions" } }, /307.*OPENAI_BASE_URL/],
  ])("fails at once on %j", async (fault, message) => {
    const { model, plan } = await withModel();
    model.respondWith(() => fault);
    expect((await failureOf(plan())).message).toMatch(message);
    expect(model.requests).toHaveLength(1);
  });

  it("names the model that the server lacks", async () => {
    const { model, plan } = await withModel({ model: "gpt-typo" });
    expect((await failureOf(plan())).message).toMatch(/no model "gpt-typo".*OPENAI_MODEL/);
    expect(model.rejections).toHaveLength(1);
  });

  it("blames a wrong key without quoting any of it", async () => {
    const { model, plan } = await withModel({ apiKey: "sk-proj-wrongwrongwrongQ7Zx" });
    const { message } = await failureOf(plan());
    expect(message).toMatch(/OPENAI_API_KEY/);
    expect(message).not.toMatch(/sk-|Q7Zx/);
    expect(model.rejections).toMatchObject([{ message: expect.stringContaining("Q7Zx") }]);
  });

  it("takes the key, and pieces of it, out of any other error", async () => {
    const { model, plan } = await withModel();
    const key = model.apiKey;
    model.script({ status: 403, message: `Keys "${key}", ...${key.slice(-4)}, ${key.slice(10, 22)}… are barred` });
    expect((await failureOf(plan())).message).toContain("(HTTP 403: Keys [key] [key] [key] are barred)");
  });
});

describe("aborting", () => {
  const reason = new Error("cancelled");

  it.each<[string, Reply]>([
    ["a request", { hang: true }],
    ["a pause", { status: 429, headers: { "retry-after": "60" } }],
  ])("ends %s with the signal's reason", async (_, reply) => {
    const { model, plan } = await withModel({ wait: undefined });
    const controller = new AbortController();
    model.script(reply);
    const ended = plan(undefined, undefined, controller.signal).catch((error) => error);
    await expect.poll(() => model.requests).toHaveLength(1);
    controller.abort(reason);
    expect(await ended).toBe(reason);
    expect(model.requests).toHaveLength(1);
  });

  it("sends nothing once aborted", async () => {
    const { model, plan } = await withModel();
    await expect(plan(undefined, undefined, AbortSignal.abort(reason))).rejects.toBe(reason);
    expect(model.headers).toEqual([]);
  });
});

describe("servers with demands of their own", () => {
  it.each([
    ["To use function tools, use /v1/responses or set reasoning_effort to 'none'.", '"reasoning_effort":"none"'],
    ["Function call is missing a thought_signature in functionCall parts.", '"thought_signature":'],
    ["The `reasoning_content` in the thinking mode must be passed back to the API.", '"reasoning_content":'],
  ])("meets “%s” and remembers it", async (message, field) => {
    const { model, plan } = await withModel();
    model.respondWith((request) =>
      JSON.stringify(request).includes(field) ? { content: "ok" } : { status: 400, message },
    );
    const history = [task(), calling(call("a")), result("a")];
    expect([(await plan(history)).content, (await plan(history)).content]).toEqual(["ok", "ok"]);
    expect([model.requests.length, model.rejections]).toEqual([3, []]);
  });

  it("fails if the field does not satisfy the server", async () => {
    const { model, plan } = await withModel();
    model.respondWith(() => ({ status: 400, message: "A call is missing a thought_signature." }));
    expect((await failureOf(plan())).message).toMatch(/thought_signature/);
    expect(model.requests).toHaveLength(2);
  });
});

describe("settings", () => {
  it("takes nothing from the environment", async () => {
    onTestFinished(() => void vi.unstubAllEnvs());
    for (const name of ["API_KEY", "ADMIN_KEY", "ORG_ID", "PROJECT_ID"]) vi.stubEnv(`OPENAI_${name}`, "leaked");
    vi.stubEnv("OPENAI_CUSTOM_HEADERS", "X-Extra: leaked");
    const { model, plan } = await withModel({ apiKey: undefined });
    await failureOf(plan());
    expect(model.headers).toHaveLength(1);
    expect(JSON.stringify(model.headers)).not.toContain("leaked");
  });

  it.each(["/", "/chat/completions", "?api-version=1", " \n"])("reaches a URL that ends in %j", async (ending) => {
    const { model, settings } = await withModel();
    model.script({ content: "ok" });
    const planner = createOpenAiPlanner({ ...settings, apiKey: `${model.apiKey}\r\n`, baseUrl: model.url + ending });
    expect((await planner.plan(once())).content).toBe("ok");
  });

  it.each([
    [{ baseUrl: "" }, /OPENAI_BASE_URL/],
    [{ baseUrl: "localhost:11434" }, /http or https/],
    [{ baseUrl: "http://me:pw@127.0.0.1/v1" }, /password/],
    [{ apiKey: "“sk-abc”" }, /OPENAI_API_KEY/],
  ])("refuses %j before any request", (options, message) => {
    const create = () => createOpenAiPlanner({ baseUrl: "http://127.0.0.1/v1", model: "m", ...options });
    expect(create).toThrow(ConfigError);
    expect(create).toThrow(message);
  });
});
