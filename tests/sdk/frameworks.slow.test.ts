import * as agents from "@openai/agents";
import * as ai from "ai";
import { describe, expect, test } from "vitest";
import { z } from "zod";
import { withApproval as gateAiTool } from "../../src/sdk/ai/index.ts";
import { ApprovalDenied, Holdpoint } from "../../src/sdk/index.ts";
import { withApproval as gateAgentTool } from "../../src/sdk/openai-agents/index.ts";
import { startSdk } from "../support/sdk.ts";
import { agentsModel, aiModel, callFor, NOT_AGAIN, refunds, toldToAgent } from "./frameworks.setup.ts";

const policy = `rules: [{ tool: "no", deny: true }, { tool: refund, auto_approve: true }]`;
const IN_CENTS = z.object({ order: z.number().overwrite((euros) => euros * 100) });

test("what cannot be gated is refused when it is wrapped", () => {
  const holdpoint = new Holdpoint({ url: "http://127.0.0.1:1" });
  const inputSchema = z.object({});
  const runnable = ai.tool({ inputSchema, execute: () => 1 });
  expect(() => gateAiTool(holdpoint, ai.tool({ inputSchema }), { action: "a" })).toThrow(/execute function/);
  expect(() => gateAiTool(holdpoint, runnable)).toThrow(/"action"/);
  expect(() => gateAiTool(holdpoint, runnable, { action: "a", minApproval: 2 })).toThrow(/no option "minApproval"/);
  expect(() => gateAgentTool(holdpoint, agents.webSearchTool())).toThrow(/function tool/);
});

describe("the AI SDK", () => {
  const inputSchema = z.object({ order: z.number() });

  test("a streaming tool streams, a plain one does not start to, and a denial is the call's error", async () => {
    const { holdpoint } = await startSdk({ policy });
    async function* steps() {
      yield "Started.";
      yield "Done.";
    }
    const partsOf = async (prompt, execute, action = "refund") => {
      const tools = { refund: gateAiTool(holdpoint, ai.tool({ inputSchema, execute }), { action }) };
      const parts = [];
      for await (const part of ai.streamText({ model: aiModel([callFor(1)]), tools, prompt }).fullStream)
        if (/^tool-(result|error)/.test(part.type)) parts.push(part.error ?? [part.output, part.preliminary]);
      return parts;
    };
    const done = ["Done.", undefined];
    expect(await partsOf("a", steps)).toEqual([["Started.", true], ["Done.", true], done]);
    expect(await partsOf("b", () => "Done.")).toEqual([done]);
    expect(await partsOf("c", () => steps())).toEqual([done]);
    expect(await partsOf("d", steps, "no")).toMatchObject([
      { message: expect.stringContaining('Not approved. "no" was denied.'), cause: expect.any(ApprovalDenied) },
    ]);
  });

  test("a call is told from another by the conversation before it, whatever the system message says", async () => {
    const { holdpoint } = await startSdk({ policy });
    const { done, execute } = refunds();
    const conversation = ({ experimental_context }) => experimental_context;
    const refund = gateAiTool(holdpoint, ai.tool({ inputSchema, execute }), { action: "refund", conversation });
    const run = (messages, id = "chat 1") =>
      refund
        .execute({ order: 1 }, { toolCallId: "call_0", messages, experimental_context: id })
        .catch(({ message }) => message);
    const asked = { role: "user", content: "Refund it." };
    const called = { role: "assistant", content: [{ type: "tool-call", toolCallId: "call_0" }] };
    const answered = { role: "tool", content: [{ type: "tool-result", toolCallId: "call_0" }] };

    await run([asked]);
    const reshaped = { role: "user", content: [{ type: "text", text: asked.content }] };
    expect(await run([{ role: "system", content: "It is noon." }, reshaped])).toEqual(NOT_AGAIN);
    await run([asked, called, answered]);
    await run([{ role: "user", content: "Refund the other." }]);
    await run([asked], "chat 2");
    expect(done).toHaveLength(4);
  });
});

describe("OpenAI's Agents SDK", () => {
  const toolWith = (fields) =>
    agents.tool({
      name: "refund",
      description: "",
      parameters: IN_CENTS,
      execute: ({ order }) => `${order}`,
      ...fields,
    });
  async function run(gated, calls, options = {}) {
    const model = agentsModel(calls);
    const result = await agents.run(new agents.Agent({ name: "Support", model, tools: [gated] }), "Go.", options);
    await result.completed;
    return result.interruptions.length ? "interrupted" : toldToAgent(model);
  }

  test("people and needsApproval see the input after its schema, and bad input asks nobody", async () => {
    const { holdpoint } = await startSdk({ policy });
    const shown = [];
    const plain = toolWith({ needsApproval: async (_, { order }) => order > 1000 });
    const gated = gateAgentTool(holdpoint, plain, { onApproved: ({ decoded }) => shown.push(decoded.args) });
    expect(await run(gated, [callFor(5)])).toEqual(["500"]);
    expect(await run(gated, [callFor(6)], { stream: true })).toEqual(["600"]);
    expect(await run(gated, [callFor(50)])).toBe("interrupted");
    for (const unwrapped of [plain, toolWith({})]) {
      const wrapped = gateAgentTool(holdpoint, unwrapped, { action: "no" });
      expect(await run(wrapped, [callFor("five")])).toEqual(await run(unwrapped, [callFor("five")]));
    }
    expect(shown).toEqual([{ order: 500 }, { order: 600 }]);
  });

  test("a denial reaches the model past an output schema, and is thrown to code that invokes the tool", async () => {
    const { holdpoint } = await startSdk({ policy });
    const gated = gateAgentTool(holdpoint, toolWith({ outputSchema: z.object({ id: z.number() }) }), { action: "no" });
    expect(await run(gated, [callFor(1)])).toEqual([expect.stringContaining("Not approved.")]);
    await expect(gated.invoke(new agents.RunContext(), '{"order":1}')).rejects.toThrow(ApprovalDenied);
  });

  test("a tool's time limit counts its own work, and not the wait", async () => {
    const { holdpoint } = await startSdk({ policy });
    const gate = (execute) => gateAgentTool(holdpoint, toolWith({ timeoutMs: 1, execute }));
    expect(
      await run(
        gate(() => "In time."),
        [callFor(1)],
      ),
    ).toEqual(["In time."]);
    expect(
      await run(
        gate(() => new Promise(() => {})),
        [callFor(2)],
      ),
    ).toEqual([expect.stringContaining("timed out")]);
  });

  test("`conversation` tells apart calls that are alike in everything else", async () => {
    const { holdpoint } = await startSdk({ policy });
    const gated = gateAgentTool(holdpoint, toolWith({}), { conversation: ({ context }) => context.chat });
    const told = [];
    for (const chat of ["a", "b", "a"]) told.push(...(await run(gated, [callFor(1)], { context: { chat } })));
    expect(told).toEqual(["100", "100", NOT_AGAIN]);
  });

  test("an agent that serves as a tool goes on after an interruption of its own", async () => {
    const { holdpoint } = await startSdk({ policy });
    const { done, execute } = refunds();
    const tools = [toolWith({ needsApproval: true, execute })];
    const clerk = new agents.Agent({ name: "Clerk", model: agentsModel([callFor(1, "inner")]), tools });
    const model = agentsModel([{ id: "outer", args: { input: "Go." } }]);
    const gated = gateAgentTool(holdpoint, clerk.asTool({ toolName: "refund" }));
    const agent = new agents.Agent({ name: "Support", model, tools: [gated] });
    const { state } = await agents.run(agent, "Go.");
    state.approve(state.getInterruptions()[0]);
    await agents.run(agent, state);
    expect([done, toldToAgent(model)]).toEqual([[100], ["Done."]]);
  });
});
