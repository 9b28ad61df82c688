// Another project's agents. It is compiled there, and run twice: each process resumes the same call of each framework.
import * as agents from "@openai/agents";
import * as ai from "ai";
import { withApproval as gateAiTool } from "holdpoint/ai";
import { withApproval as gateLangchainTool } from "holdpoint/langchain";
import { withApproval as gateAgentTool } from "holdpoint/openai-agents";
import { Holdpoint } from "holdpoint/sdk";
import { z } from "zod";

const holdpoint = new Holdpoint({ url: "<url>", apiKey: "<key>" });
const schema = z.object({ service: z.string() });
const execute = async ({ service }: { service: string }) => `Restarted ${service}.`;

const aiTool = gateAiTool(holdpoint, ai.tool({ inputSchema: schema, execute }), {
  action: "restart",
  title: ({ service }) => service.toUpperCase(),
  conversation: ({ toolCallId }) => toolCallId,
});
const plain = agents.tool<typeof schema, { chat: string }>({
  name: "restart",
  description: "",
  parameters: schema,
  execute,
});
const agentTool = gateAgentTool(holdpoint, plain, {
  title: ({ service }) => service.toUpperCase(),
  conversation: ({ context }) => context.chat,
});

const toolCall = { type: "function_call", callId: "1", name: "restart", arguments: '{"service":"b"}' } as const;
for (const outcome of [
  await Promise.resolve(aiTool.execute?.({ service: "a" }, { toolCallId: "1", messages: [] })).catch(
    (error) => error.message,
  ),
  await agentTool.invoke(new agents.RunContext({ chat: "1" }), toolCall.arguments, { toolCall }),
  gateLangchainTool.name,
])
  console.log(`${outcome}`.split(".")[0]);

async function _neverCalled(model: ai.LanguageModel) {
  const { staticToolResults } = await ai.generateText({ model, prompt: "", tools: { restart: aiTool } });
  const _output: string = staticToolResults[0].output;
  // @ts-expect-error: the output keeps its type.
  const _wrong: number = staticToolResults[0].output;
  new agents.Agent<{ chat: string }>({ name: "Operator", tools: [agentTool] });
  // @ts-expect-error: the input has no such field.
  gateAiTool(holdpoint, aiTool, { action: "restart", title: ({ host }) => host });
  // @ts-expect-error: the action is required.
  gateAiTool(holdpoint, aiTool, {});
  // @ts-expect-error: the input has no such field.
  gateAgentTool(holdpoint, plain, { title: ({ host }) => host });
}
