// An agent with a tool that cannot run unapproved, and one with which it asks of its own accord.
// HOLDPOINT_URL=… HOLDPOINT_API_KEY=… node examples/langchain-tools.mjs
import { approvalTool, withApproval } from "holdpoint/langchain";
import { Holdpoint } from "holdpoint/sdk";
import { createAgent, FakeToolCallingModel, tool } from "langchain";
import { z } from "zod";

const refund = tool(({ order }) => `Refunded order ${order}.`, {
  name: "refund",
  description: "Refund an order.",
  schema: z.object({ order: z.number() }),
});

const holdpoint = new Holdpoint();
const agent = createAgent({
  // Scripted, so that the example needs no model. Put your own here.
  model: new FakeToolCallingModel({
    toolCalls: [
      [{ id: "1", name: "refund", args: { order: 1042 } }],
      [{ id: "2", name: "request_approval", args: { action: "offer_discount", title: "Offer 10% off" } }],
      [],
    ],
  }),
  tools: [withApproval(holdpoint, refund, { title: ({ order }) => `Refund order ${order}` }), approvalTool(holdpoint)],
});

const { messages } = await agent.invoke({ messages: "Make up for order 1042." });
for (const { type, content } of messages) if (type === "tool") console.log(content);
