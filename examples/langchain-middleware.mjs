// LangChain's own human-in-the-loop middleware, answered from Slack. It needs the package "langchain".
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/langchain-middleware.mjs
import { MemorySaver } from "@langchain/langgraph";
import { answerInterrupts } from "holdpoint/langchain";
import { Holdpoint } from "holdpoint/sdk";
import { createAgent, FakeToolCallingModel, humanInTheLoopMiddleware, tool } from "langchain";
import { z } from "zod";

const refund = tool(({ order }) => `Refunded order ${order}.`, {
  name: "refund",
  description: "Refund an order.",
  schema: z.object({ order: z.number() }),
});

const agent = createAgent({
  // Scripted, so that the example needs no model. Put your own here.
  model: new FakeToolCallingModel({ toolCalls: [[{ id: "1", name: "refund", args: { order: 1042 } }], []] }),
  tools: [refund],
  middleware: [humanInTheLoopMiddleware({ interruptOn: { refund: true } })],
  checkpointer: new MemorySaver(),
});

const holdpoint = new Holdpoint();
const thread = { configurable: { thread_id: "refunds" } };
let result = await agent.invoke({ messages: "Refund order 1042." }, thread);
while (result.__interrupt__)
  result = await agent.invoke(await answerInterrupts(holdpoint, result.__interrupt__), thread);

console.log(result.messages.findLast(({ type }) => type === "tool").content);
