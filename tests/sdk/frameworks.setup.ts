// One agent in each framework, with a scripted model and the framework's own way to stop and to resume.
import { Command, MemorySaver } from "@langchain/langgraph";
import * as agents from "@openai/agents";
import { assistantMessage, functionCall, ScriptedModel } from "@openai/agents/testing";
import * as ai from "ai";
import { MockLanguageModelV3, simulateReadableStream } from "ai/test";
import * as langchain from "langchain";
import { expect } from "vitest";
import { z } from "zod";
import * as aiAdapter from "../../src/sdk/ai/index.ts";
import * as langchainAdapter from "../../src/sdk/langchain/index.ts";
import * as agentsAdapter from "../../src/sdk/openai-agents/index.ts";

agents.setTracingDisabled(true);

const ORDER = z.object({ order: z.number() });
const USAGE = { inputTokens: { total: 1 }, outputTokens: { total: 1 } };

/** Makes the calls, and has nothing more to say once it has their results. */
export function aiModel(calls) {
  const reply = ({ prompt }) => {
    const parts = calls.map(({ id, args }) => ({ toolCallId: id, toolName: "refund", input: JSON.stringify(args) }));
    const content = prompt.at(-1).role === "tool" ? [] : parts.map((part) => ({ type: "tool-call", ...part }));
    return { content, finishReason: { unified: content.length ? "tool-calls" : "stop" }, usage: USAGE, warnings: [] };
  };
  return new MockLanguageModelV3({
    doGenerate: async (request) => reply(request),
    async doStream(request) {
      const { content, ...end } = reply(request);
      return { stream: simulateReadableStream({ chunks: [...content, { type: "finish", ...end }] }) };
    },
  });
}

export const agentsModel = (calls) =>
  new ScriptedModel([
    ...(calls.length ? [calls.map(({ id, args }) => functionCall("refund", args, { callId: id }))] : []),
    [assistantMessage("Done.")],
  ]);

/** The results that the model was last sent. */
export const toldToAgent = (model) =>
  model.lastCall.request.input.filter(({ type }) => type === "function_call_result").map(({ output }) => output.text);

/**
 * Each runs an agent until its framework stops it for approval, and approves there. It returns `resume`, which goes on
 * from the saved state and gives what the model is told of each call. Without `holdpoint`, the tool is not wrapped.
 */
export const FRAMEWORKS = {
  async ai({ holdpoint, execute, calls, options }) {
    const plain = ai.tool({ inputSchema: ORDER, needsApproval: true, execute });
    const tools = {
      refund: holdpoint ? aiAdapter.withApproval(holdpoint, plain, { action: "refund", ...options }) : plain,
    };
    const asked = { role: "user", content: "Refund it." };
    const { content, response } = await ai.generateText({ model: aiModel(calls), tools, messages: [asked] });
    const answers = content
      .filter(({ type }) => type === "tool-approval-request")
      .map(({ approvalId }) => ({ type: "tool-approval-response", approvalId, approved: true }));
    const saved = JSON.stringify([asked, ...response.messages, { role: "tool", content: answers }]);
    return async (abortSignal?) => {
      const model = aiModel(calls);
      await ai.generateText({ model, tools, messages: JSON.parse(saved), abortSignal });
      return model.doGenerateCalls[0].prompt.at(-1).content.map(({ output }) => output.value);
    };
  },

  async "openai-agents"({ holdpoint, execute, calls, options }) {
    const plain = agents.tool({ name: "refund", description: "", parameters: ORDER, needsApproval: true, execute });
    const tools = [holdpoint ? agentsAdapter.withApproval(holdpoint, plain, options) : plain];
    const agentWith = (model) => new agents.Agent({ name: "Support", model, tools });
    // As a provider does, it gives each item an id of its own beside the call's.
    const items = calls.map(({ id, args }) => functionCall("refund", args, { callId: id, id: crypto.randomUUID() }));
    const { state, interruptions } = await agents.run(agentWith(new ScriptedModel([items])), "Refund it.");
    for (const interruption of interruptions) state.approve(interruption);
    const saved = state.toString();
    return async (signal?) => {
      const model = agentsModel([]);
      const agent = agentWith(model);
      await agents.run(agent, await agents.RunState.fromString(agent, saved), { signal });
      return toldToAgent(model);
    };
  },

  async langchain({ holdpoint, execute, calls, options }) {
    const plain = langchain.tool(execute, { name: "refund", schema: ORDER });
    const toolCalls = [calls.map((call) => ({ name: "refund", ...call }))];
    const agent = langchain.createAgent({
      model: new langchain.FakeToolCallingModel({ toolCalls: [...toolCalls, [], [], [], []] }),
      tools: [holdpoint ? langchainAdapter.withApproval(holdpoint, plain, options) : plain],
      middleware: [langchain.humanInTheLoopMiddleware({ interruptOn: { refund: true } })],
      checkpointer: new MemorySaver(),
    });
    const thread = { configurable: { thread_id: "1" } };
    await agent.invoke({ messages: "Refund it." }, thread);
    const { config: saved } = await agent.graph.getState(thread);
    return async (signal?) => {
      const approval = new Command({ resume: { decisions: calls.map(() => ({ type: "approve" })) } });
      const { messages } = await agent.invoke(approval, { ...saved, signal });
      return messages.filter(({ type }) => type === "tool").map(({ content }) => content);
    };
  },
};

export function refunds() {
  const done = [];
  const execute = async ({ order }) => {
    done.push(order);
    return `Refunded ${order}.`;
  };
  return { done, execute };
}

export const callFor = (order, id = "call_0") => ({ id, args: { order } });
export const NOT_AGAIN = expect.stringContaining("Not run again. This call was approved");
